{%- let beats = load.port.beats -%}
{{ "  " }}// s_axis_{{ r }}: the next beat of the file, and the beats left of a load of junk.
  reg [{{ load.port.width() - 1 }}:0] {{ l }}_word;
  reg {{ l }}_took, {{ l }}_is_misplaced, {{ l }}_error_due;
  integer {{ l }}_file = 0, {{ l }}_sent, {{ l }}_beat, {{ l }}_junk;

  task {{ l }}_next;
    integer found;
    begin
      found = $fscanf({{ l }}_file, " %h ", {{ l }}_frame);
      read_word({{ l }}_file);
      {{ l }}_word = word[{{ load.port.width() - 1 }}:0];
      if (found <= 0 && $feof({{ l }}_file) != 0 && {{ l }}_sent % {{ beats }} == 0) begin
        {{ l }}_frame = NO_FRAME;
      end else if (found != 1 || !word_found || ^{ {{- l }}_frame, word} === 1'bx || word >> {{ load.port.width() }} != 0 ||
                   {{ l }}_frame < 0 || {{ l }}_frame >= frames) begin
        $display("FAIL: line %0d of %0s is not a frame and a beat", {{ l }}_sent + 1, LOAD_{{ r|upper }});
        fail;
      end
{%- if !load.every_frame %}
      if (is_steady && {{ l }}_frame > 0) begin
{%- if !b.repeats_a_frame() %}
        if ({{ l }}_frame < compared) compared = {{ l }}_frame;
{%- endif %}
        {{ l }}_frame = NO_FRAME;
      end
{%- endif %}
    end
  endtask

  // Junk ends early{% if !load.every_frame %}, or is whole and is replaced before any frame can use it{% endif %}.
  task {{ l }}_choose_junk;
    integer kind;
    begin
      kind = draw(6);
      {{ l }}_junk = draw({{ beats }});
{%- if !load.every_frame %}
      if (kind == 0 && {{ l }}_frame < count) {{ l }}_junk = {{ beats }};
{%- endif %}
      if (kind > 2 || round < 0) {{ l }}_junk = 0;
{%- if !load.every_frame %}
      if (count == 0) {{ l }}_junk = {{ beats }};
{%- endif %}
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
      {s_axis_{{ r }}_tvalid, {{ l }}_sent, {{ l }}_beat, {{ l }}_error_due} = 0;
      {{ l }}_next;
      {{ l }}_choose_junk;
    end
  endtask

  task {{ l }}_offer;
    reg wanted, completes;
    if (!s_axis_{{ r }}_tvalid) begin
      wanted = draw(8) < load_rate;
      draw_junk;
      s_axis_{{ r }}_tdata = junk[{{ load.port.width() - 1 }}:0];
      s_axis_{{ r }}_tlast = random[11];
      completes = {{ l }}_beat == {{ beats - 1 }};
      wanted = wanted && ({{ l }}_junk > 0 || {{ l }}_frame < count);
{%- if load.every_frame %}
      wanted = wanted && waits == 0;
{%- else %}
      // The last beat may come with the first of the frame before, and no sooner.
      if (completes && count > 0 && {{ l }}_frame > started + (s_axis_tvalid && s_axis_tready && runt + beat == 0 ? 1 : 0)) wanted = 1'b0;
{%- endif %}
      s_axis_{{ r }}_tvalid = wanted;
      if (wanted) begin
        if ({{ l }}_junk == 0) s_axis_{{ r }}_tdata = {{ l }}_word;
        s_axis_{{ r }}_tlast = completes ? round < 0 || random[13:12] != 0 : {{ l }}_junk == 1;
        {{ l }}_is_misplaced = s_axis_{{ r }}_tlast != completes;
      end
    end
  endtask

  task {{ l }}_watch(input [1:0] at_start);
    begin
      if (^at_start === 1'bx || at_start !== {s_axis_{{ r }}_tready, {{ r }}_tlast_error})
        fail_now("an output for {{ r }} is X, or changes with no clock edge");
      if ({{ r }}_tlast_error !== {{ l }}_error_due) fail_now("{{ r }}_tlast_error is wrong");
      if (was_reset && s_axis_{{ r }}_tready) fail_now("s_axis_{{ r }}_tready is high in reset");
      {{ l }}_took = s_axis_{{ r }}_tvalid && s_axis_{{ r }}_tready;
    end
  endtask

  task {{ l }}_step;
    reg ends;
    begin
      {{ l }}_error_due = {{ l }}_took && {{ l }}_is_misplaced;
      if ({{ l }}_took) begin
        s_axis_{{ r }}_tvalid = 1'b0;
        ends = {{ l }}_junk == 1 || {{ l }}_beat == {{ beats - 1 }};
        {{ l }}_beat = ends ? 0 : {{ l }}_beat + 1;
        if ({{ l }}_junk > 0) begin
          {{ l }}_junk = {{ l }}_junk - 1;
        end else begin
          {{ l }}_sent = {{ l }}_sent + 1;
          {{ l }}_next;
        end
        if (ends) {{ l }}_choose_junk;
      end
    end
  endtask
