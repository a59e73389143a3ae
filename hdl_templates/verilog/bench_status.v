{{ "  " }}task open_status;
    reg [8*1024-1:0] name;
    integer lines;
    begin
      $sformat(name, "%0s", STATUS);
      count_beats(name, {{ b.status_width() }}, 0, status_file, lines);
      if (lines != expected_frames) begin
        $display("FAIL: %0s has %0d lines, not %0d", name, lines, expected_frames);
        fail;
      end
    end
  endtask

  task check_flags;
    reg [{{ b.flags.len() - 1 }}:0] wanted;
    integer found;
    begin
      found = $fscanf(status_file, " %h ", wanted);
      if (found != 1 || flags !== wanted) begin
      {%- for flag in b.flags %}
        if ({{ flag }} !== wanted[{{ loop.index0 }}])
          $display("FAIL: run %0d, frame %0d, beat %0d, field {{ flag }}: expected %0d, got %0d", run,
                   expected_given, expected_beat, wanted[{{ loop.index0 }}], {{ flag }});
      {%- endfor %}
        fail;
      end
    end
  endtask
