{{ "  " }}// s_axis_{{ r }}: the next beat of the file and its frame, and the beats left of a load that is to end early.
  reg [{{ load.port.width() - 1 }}:0] {{ l }}_word;
  reg {{ l }}_took;
  integer {{ l }}_file = 0, {{ l }}_frame, {{ l }}_sent, {{ l }}_runt, {{ l }}_errors;

  task {{ l }}_next;
    integer found;
    begin
      found = $fscanf({{ l }}_file, " %h ", {{ l }}_frame);
      read_word({{ l }}_file);
      {{ l }}_word = word[{{ load.port.width() - 1 }}:0];
      if (found <= 0 && $feof({{ l }}_file) != 0 && {{ l }}_sent % {{ load.port.beats }} == 0) begin
        {{ l }}_frame = NO_FRAME;
      end else if (found != 1 || !word_found || ^{ {{- l }}_frame, word} === 1'bx || word >> {{ load.port.width() }} != 0 ||
                   {{ l }}_frame < 0 || {{ l }}_frame >= frames) begin
        $display("FAIL: line %0d of %0s is not a frame and a beat", {{ l }}_sent + 1, LOAD_{{ r|upper }});
        fail;
      end
    end
  endtask

  task {{ l }}_start;
    begin
      if ({{ l }}_file != 0) $fclose({{ l }}_file);
      {{ l }}_file = $fopen(LOAD_{{ r|upper }}, "r");
      if ({{ l }}_file == 0) begin
        $display("FAIL: cannot open %0s", LOAD_{{ r|upper }});
        fail;
      end
      {s_axis_{{ r }}_tvalid, {{ l }}_sent, {{ l }}_errors} = 0;
      {{ l }}_runt = run == STALLS ? {{ load.port.beats / 2 }} : 0;
      {{ l }}_next;
{%- if !load.every_frame %}
      if (run == STEADY) {{ l }}_frame = NO_FRAME;
{%- endif %}
    end
  endtask

  task {{ l }}_offer;
    reg due;
    begin
      due = {{ l }}_runt > 0 || {{ l }}_frame < count{% if !load.every_frame %} && {{ l }}_frame <= started{% endif %};
      if (!s_axis_{{ r }}_tvalid) begin
        s_axis_{{ r }}_tvalid = coin(full_rate ? 4 : 2);
        s_axis_{{ r }}_tvalid = s_axis_{{ r }}_tvalid && due;
        s_axis_{{ r }}_tdata = { {{- load.port.width() / 8 }}{random[7:0]}};
        s_axis_{{ r }}_tlast = random[11];
        if (s_axis_{{ r }}_tvalid && {{ l }}_runt > 0) begin
          s_axis_{{ r }}_tlast = {{ l }}_runt == 1;
        end else if (s_axis_{{ r }}_tvalid) begin
          s_axis_{{ r }}_tdata = {{ l }}_word;
          s_axis_{{ r }}_tlast = ({{ l }}_sent + 1) % {{ load.port.beats }} == 0 && !(run == STALLS && {{ l }}_sent == {{ load.port.beats - 1 }});
        end
      end
    end
  endtask

  task {{ l }}_watch(input [1:0] at_start);
    begin
      if (^at_start === 1'bx || at_start !== {s_axis_{{ r }}_tready, {{ r }}_tlast_error}) begin
        $display("FAIL: run %0d, cycle %0d: an output for {{ r }} is X, or changes with no clock edge", run, cycle);
        fail;
      end
      if ({{ r }}_tlast_error) {{ l }}_errors = {{ l }}_errors + 1;
      {{ l }}_took = s_axis_{{ r }}_tvalid && s_axis_{{ r }}_tready;
    end
  endtask

  // Each wrong tlast takes one from the count of errors, which must end at zero.
  task {{ l }}_step;
    if ({{ l }}_took) begin
      s_axis_{{ r }}_tvalid = 1'b0;
      if ({{ l }}_runt > 0) begin
        {{ l }}_runt = {{ l }}_runt - 1;
        if ({{ l }}_runt == 0) {{ l }}_errors = {{ l }}_errors - 1;
      end else begin
        {{ l }}_sent = {{ l }}_sent + 1;
        {{ l }}_next;
        if (run == STALLS && {{ l }}_sent == {{ load.port.beats }}) begin
          {{ l }}_errors = {{ l }}_errors - 1;
          {{ l }}_runt = {{ load.port.beats / 2 }};
        end
      end
    end
  endtask

  task {{ l }}_finish;
    if ({{ l }}_errors != 0) begin
      $display("FAIL: run %0d: {{ r }}_tlast_error was raised %0d times too often", run, {{ l }}_errors);
      fail;
    end
  endtask
