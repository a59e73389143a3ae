{{ "    " }}-- s_axis: the beat within its frame, the beats left of a frame that is to end early, and whether tlast is wrong.
    variable beat, runt : natural := 0;
    variable offering, is_last, is_misplaced, error_due : boolean := false;
{%- if !b.any_length() %}

    -- What goes wrong around a frame follows from its number, so that the outputs can know it too.
    impure function mishap(frame : natural) return natural is
      constant MIXED : natural := (frame mod 4093 * 37 + run mod 4093 * 101) mod 4093;
    begin
      if round < 0 then
        return 5;
      elsif round = 1 and frame = 0 then
        return 0;
      end if;
      return MIXED * (MIXED + 7) mod 4093;
    end function;
{%- endif %}
{%- if !b.runts.is_empty() %}

    -- The beats of each short frame, after a 0 for none.
    type runt_table is array (integer range -1 to {{ b.runts.len() - 1 }}) of natural;
    constant RUNT_BEATS : runt_table := (0{% for runt in b.runts %}, {{ runt.beats }}{% endfor %});

    -- Which of them comes before this frame.
    impure function runt_before(frame : natural) return integer is
    begin
      if frame < count and frame mod {{ b.lengths }} = 0 and mishap(frame) mod 4 = 0 then
        return mishap(frame) / 16 mod {{ b.runts.len() }};
      end if;
      return -1;
    end function;
{%- endif %}

    procedure input_start is
    begin
      offering := false;
      error_due := false;
      started := 0;
      ended := 0;
      opened := 0;
      beat := 0;
      runt := {% if b.runts.is_empty() %}0{% else %}RUNT_BEATS(runt_before(0)){% endif %};
      rewind(stimulus_file, STIMULUS);
    end procedure;

    procedure input_offer is
      variable word   : std_logic_vector(IN_WIDTH {% if b.is_marked() %}+ {{ b.tag_width() + 3 }}{% else %}- 1{% endif %} downto 0);
      variable status : integer;
    begin
      if offering then
        return;
      end if;
{%- if b.gap_scale > 1 %}
      offering := (draw({{ 8 * b.gap_scale }}) < in_rate or in_rate = 8) and waits = 0 and ended < count;
{%- else %}
      offering := draw(8) < in_rate and waits = 0 and ended < count;
{%- endif %}
{%- for load in b.loads %}{% if !load.every_frame %}
      offering := offering and (runt > 0 or ended < load_{{ load.role }}_frame);
{%- endif %}{% endfor %}
      s_axis_tvalid <= to_std_logic(offering);
{%- if b.has_tags() %}
      s_axis_tuser <= std_logic_vector(resize(to_unsigned(random, 31), s_axis_tuser'length));
{%- endif %}
      if offering and runt = 0 then
{%- if b.repeats_a_frame() %}
        if is_steady and beat = 0 then
          rewind(stimulus_file, STIMULUS);
        end if;
{%- endif %}
        read_beat(stimulus_file, word, status);
        s_axis_tdata <= word(s_axis_tdata'range);
{%- if b.has_tags() %}
        -- Only that of a frame's first beat counts.
        if beat = 0 then
          s_axis_tuser <= word(IN_WIDTH + {{ b.tag_bits() - 1 }} downto IN_WIDTH);
        end if;
{%- endif %}
        is_last := {% if b.is_marked() %}word(IN_WIDTH + {{ b.tag_width() }}) = '1'{% else %}beat = IN_BEATS - 1{% endif %};
        is_misplaced := {% if b.any_length() %}false{% else %}is_last and mishap(ended) / 4 mod 4 = 0{% endif %};
        s_axis_tlast <= to_std_logic(is_last and not is_misplaced);
      else
        is_misplaced := runt = 1;
        s_axis_tdata <= junk(IN_WIDTH);
        s_axis_tlast <= to_std_logic((offering and runt = 1) or (not offering and random / 2048 mod 2 = 1));
      end if;
    end procedure;

    procedure input_step is
    begin
      error_due := took_input and is_misplaced;
      if took_input then
        offering := false;
        opened := ended + 1;
      end if;
      if took_input and runt > 0 then
        runt := runt - 1;
      elsif took_input then
        started := started + boolean'pos(beat = 0);
        beat := beat + 1;
        if is_last then
          if ended = first_cause then
            first_in := cycle;
          end if;
          ended := ended + 1;
          beat := 0;
{%- if !b.runts.is_empty() %}
          runt := RUNT_BEATS(runt_before(ended));
{%- endif %}
        end if;
      end if;
    end procedure;
