{{ "  " }}// s_axis: the beat within its frame, the beats left of a frame that is to end early, and whether tlast is wrong.
  integer beat, runt;
  reg is_last, is_misplaced, error_due;
{%- if !b.any_length() %}

  // What goes wrong around a frame follows from its number, so that the outputs can know it too.
  function integer mishap(input integer frame);
    integer mixed;
    begin
      mixed = (frame % 4093 * 37 + run % 4093 * 101) % 4093;
      mishap = round < 0 ? 5 : round == 1 && frame == 0 ? 0 : mixed * (mixed + 7) % 4093;
    end
  endfunction
{%- endif %}
{%- if !b.runts.is_empty() %}

  // Which of the short frames comes before this one, if any does.
  function integer runt_before(input integer frame);
    runt_before = frame < count && frame % {{ b.lengths }} == 0 && mishap(frame) % 4 == 0 ? mishap(frame) / 16 % {{ b.runts.len() }} : -1;
  endfunction

  function integer runt_beats(input integer which);
    case (which)
    {%- for runt in b.runts %}
      {{ loop.index0 }}: runt_beats = {{ runt.beats }};
    {%- endfor %}
      default: runt_beats = 0;
    endcase
  endfunction
{%- endif %}

  task input_start;
    begin
      {s_axis_tvalid, started, ended, opened, beat, error_due} = 0;
      runt = {% if b.runts.is_empty() %}0{% else %}runt_beats(runt_before(0)){% endif %};
      rewind(stimulus_file);
    end
  endtask

  task input_offer;
    reg wanted;
    if (!s_axis_tvalid) begin
      wanted = draw({{ 8 * b.gap_scale }}) < in_rate{% if b.gap_scale > 1 %} || in_rate == 8{% endif %};
      draw_junk;
      s_axis_tdata = junk[IN_WIDTH-1:0];
      s_axis_tlast = random[11];
{%- if b.has_tags() %}
      s_axis_tuser = random[{{ b.tag_bits() - 1 }}:0];
{%- endif %}
      wanted = wanted && waits == 0 && ended < count;
{%- for load in b.loads %}{% if !load.every_frame %}
      wanted = wanted && (runt > 0 || ended < load_{{ load.role }}_frame);
{%- endif %}{% endfor %}
      s_axis_tvalid = wanted;
      if (wanted && runt > 0) begin
        s_axis_tlast = runt == 1;
        is_misplaced = runt == 1;
      end else if (wanted) begin
{%- if b.repeats_a_frame() %}
        if (is_steady && beat == 0) rewind(stimulus_file);
{%- endif %}
        read_line(stimulus_file, {{ usize::from(b.is_marked()) }});
        s_axis_tdata = word[IN_WIDTH-1:0];
{%- if b.has_tags() %}
        // Only that of a frame's first beat counts.
        if (beat == 0) s_axis_tuser = line_tag;
{%- endif %}
        is_last = {% if b.is_marked() %}line_last != 0{% else %}beat == IN_BEATS - 1{% endif %};
        is_misplaced = {% if b.any_length() %}1'b0{% else %}is_last && mishap(ended) / 4 % 4 == 0{% endif %};
        s_axis_tlast = is_last && !is_misplaced;
      end
    end
  endtask

  task input_step;
    begin
      error_due = took_input && is_misplaced;
      if (took_input) begin
        s_axis_tvalid = 1'b0;
        opened = ended + 1;
      end
      if (took_input && runt > 0) begin
        runt = runt - 1;
      end else if (took_input) begin
        if (beat == 0) started = started + 1;
        if (is_last && ended == first_cause) first_in = cycle;
        if (is_last) ended = ended + 1;
        beat = is_last ? 0 : beat + 1;
{%- if !b.runts.is_empty() %}
        if (is_last) runt = runt_beats(runt_before(ended));
{%- endif %}
      end
    end
  endtask
