{{ "  " }}// s_axis_{{ r }}: the next beat of the file and its frame, and the beats left of a load that is to end early.
  reg [{{ port.width() - 1 }}:0] {{ r }}_word;
  reg {{ r }}_took;
  integer {{ r }}_file = 0, {{ r }}_frame, {{ r }}_sent, {{ r }}_runt, {{ r }}_errors;

  task {{ r }}_next;
    integer found;
    begin
      found = $fscanf({{ r }}_file, " %h ", {{ r }}_frame);
      read_word({{ r }}_file);
      {{ r }}_word = word[{{ port.width() - 1 }}:0];
      if (found <= 0 && $feof({{ r }}_file) != 0 && {{ r }}_sent % {{ port.beats }} == 0) begin
        {{ r }}_frame = NO_FRAME;
      end else if (found != 1 || !word_found || ^{ {{- r }}_frame, word} === 1'bx || word >> {{ port.width() }} != 0 ||
                   {{ r }}_frame < 0 || {{ r }}_frame >= frames) begin
        $display("FAIL: line %0d of %0s is not a frame and a beat", {{ r }}_sent + 1, LOAD_{{ r|upper }});
        fail;
      end
    end
  endtask

  task {{ r }}_start;
    begin
      if ({{ r }}_file != 0) $fclose({{ r }}_file);
      {{ r }}_file = $fopen(LOAD_{{ r|upper }}, "r");
      if ({{ r }}_file == 0) begin
        $display("FAIL: cannot open %0s", LOAD_{{ r|upper }});
        fail;
      end
      {s_axis_{{ r }}_tvalid, {{ r }}_sent, {{ r }}_errors} = 0;
      {{ r }}_runt = run == STALLS ? {{ port.beats / 2 }} : 0;
      {{ r }}_next;
      if (run == STEADY) {{ r }}_frame = NO_FRAME;
    end
  endtask

  task {{ r }}_offer(input integer count);
    reg due;
    begin
      due = {{ r }}_runt > 0 || {{ r }}_frame < count && {{ r }}_frame <= (sent + IN_BEATS - 1) / IN_BEATS;
      if (!s_axis_{{ r }}_tvalid) begin
        s_axis_{{ r }}_tvalid = coin(run == FULL_RATE ? 4 : 2);
        s_axis_{{ r }}_tvalid = s_axis_{{ r }}_tvalid && due;
        s_axis_{{ r }}_tdata = { {{- port.width() / 8 }}{random[7:0]}};
        s_axis_{{ r }}_tlast = random[11];
        if (s_axis_{{ r }}_tvalid && {{ r }}_runt > 0) begin
          s_axis_{{ r }}_tlast = {{ r }}_runt == 1;
        end else if (s_axis_{{ r }}_tvalid) begin
          s_axis_{{ r }}_tdata = {{ r }}_word;
          s_axis_{{ r }}_tlast = ({{ r }}_sent + 1) % {{ port.beats }} == 0 && !(run == STALLS && {{ r }}_sent == {{ port.beats - 1 }});
        end
      end
    end
  endtask

  task {{ r }}_watch(input [1:0] at_start);
    begin
      if (^at_start === 1'bx || at_start !== {s_axis_{{ r }}_tready, {{ r }}_tlast_error}) begin
        $display("FAIL: run %0d, cycle %0d: an output for {{ r }} is X, or changes with no clock edge", run, cycle);
        fail;
      end
      if ({{ r }}_tlast_error) {{ r }}_errors = {{ r }}_errors + 1;
      {{ r }}_took = s_axis_{{ r }}_tvalid && s_axis_{{ r }}_tready;
    end
  endtask

  // Each wrong tlast takes one from the count of errors, which must end at zero.
  task {{ r }}_step;
    if ({{ r }}_took) begin
      s_axis_{{ r }}_tvalid = 1'b0;
      if ({{ r }}_runt > 0) begin
        {{ r }}_runt = {{ r }}_runt - 1;
        if ({{ r }}_runt == 0) {{ r }}_errors = {{ r }}_errors - 1;
      end else begin
        {{ r }}_sent = {{ r }}_sent + 1;
        {{ r }}_next;
        if (run == STALLS && {{ r }}_sent == {{ port.beats }}) begin
          {{ r }}_errors = {{ r }}_errors - 1;
          {{ r }}_runt = {{ port.beats / 2 }};
        end
      end
    end
  endtask

  task {{ r }}_finish;
    if ({{ r }}_errors != 0) begin
      $display("FAIL: run %0d: {{ r }}_tlast_error was raised %0d times too often", run, {{ r }}_errors);
      fail;
    end
  endtask
