{%- let beats = load.port.beats -%}
{{ "    " }}-- s_axis_{{ r }}: the next beat of the file and its frame, and the beats left of a load of junk.
    file {{ l }}_file : text;
    variable {{ l }}_word : std_logic_vector({{ load.port.width() + 31 }} downto 0);
    variable {{ l }}_offering, {{ l }}_took, {{ l }}_is_misplaced, {{ l }}_error_due : boolean := false;
    variable {{ l }}_sent, {{ l }}_beat, {{ l }}_junk : natural := 0;

    procedure {{ l }}_next is
      variable status : integer;
      variable frame  : unsigned(31 downto 0);
    begin
      read_beat({{ l }}_file, {{ l }}_word, status);
      frame := unsigned({{ l }}_word({{ load.port.width() + 31 }} downto {{ load.port.width() }}));
      if status = 0 and {{ l }}_sent mod {{ beats }} = 0 then
        {{ l }}_frame := NO_FRAME;
      elsif status = 1 and frame(31) = '0' and to_integer(frame(30 downto 0)) < frames then
        {{ l }}_frame := to_integer(frame);
      else
        fail("line " & image({{ l }}_sent + 1) & " of " & LOAD_{{ r|upper }} & " is not a frame and a beat");
      end if;
{%- if !load.every_frame %}
      if is_steady and {{ l }}_frame > 0 then
{%- if !b.repeats_a_frame() %}
        compared := lesser(compared, {{ l }}_frame);
{%- endif %}
        {{ l }}_frame := NO_FRAME;
      end if;
{%- endif %}
    end procedure;

    -- Junk ends early{% if !load.every_frame %}, or is whole and is replaced before any frame can use it{% endif %}.
    procedure {{ l }}_choose_junk is
      constant KIND : natural := draw(6);
    begin
      {{ l }}_junk := draw({{ beats }});
{%- if !load.every_frame %}
      if KIND = 0 and {{ l }}_frame < count then
        {{ l }}_junk := {{ beats }};
      end if;
{%- endif %}
      if KIND > 2 or round < 0 then
        {{ l }}_junk := 0;
      end if;
{%- if !load.every_frame %}
      if count = 0 then
        {{ l }}_junk := {{ beats }};
      end if;
{%- endif %}
    end procedure;

    procedure {{ l }}_start is
    begin
      rewind({{ l }}_file, LOAD_{{ r|upper }});
      {{ l }}_offering := false;
      {{ l }}_error_due := false;
      {{ l }}_sent := 0;
      {{ l }}_beat := 0;
      {{ l }}_next;
      {{ l }}_choose_junk;
    end procedure;

    procedure {{ l }}_offer is
      constant COMPLETES : boolean := {{ l }}_beat = {{ beats - 1 }};
      variable has_tlast : boolean;
    begin
      if {{ l }}_offering then
        return;
      end if;
      {{ l }}_offering := draw(8) < load_rate and ({{ l }}_junk > 0 or {{ l }}_frame < count){% if load.every_frame %} and waits = 0{% endif %};
{%- if !load.every_frame %}
      -- The last beat may come with the first of the frame before, and no sooner.
      if COMPLETES and count > 0 and {{ l }}_frame > started + boolean'pos(offering and s_axis_tready = '1' and runt + beat = 0) then
        {{ l }}_offering := false;
      end if;
{%- endif %}
      has_tlast := random / 2048 mod 2 = 1;
      if {{ l }}_offering and COMPLETES then
        has_tlast := round < 0 or random / 4096 mod 4 /= 0;
      elsif {{ l }}_offering then
        has_tlast := {{ l }}_junk = 1;
      end if;
      {{ l }}_is_misplaced := has_tlast /= COMPLETES;
      s_axis_{{ r }}_tvalid <= to_std_logic({{ l }}_offering);
      s_axis_{{ r }}_tlast <= to_std_logic(has_tlast);
      if {{ l }}_offering and {{ l }}_junk = 0 then
        s_axis_{{ r }}_tdata <= {{ l }}_word({{ load.port.width() - 1 }} downto 0);
      else
        s_axis_{{ r }}_tdata <= junk({{ load.port.width() }});
      end if;
    end procedure;

    procedure {{ l }}_watch(at_start : std_logic_vector(1 downto 0)) is
    begin
      if is_x(at_start) or at_start(1) /= s_axis_{{ r }}_tready or at_start(0) /= {{ r }}_tlast_error then
        fail_now("an output for {{ r }} is X, or changes with no clock edge");
      elsif {{ r }}_tlast_error /= to_std_logic({{ l }}_error_due) then
        fail_now("{{ r }}_tlast_error is wrong");
      elsif was_reset and s_axis_{{ r }}_tready = '1' then
        fail_now("s_axis_{{ r }}_tready is high in reset");
      end if;
      {{ l }}_took := (s_axis_{{ r }}_tvalid and s_axis_{{ r }}_tready) = '1';
    end procedure;

    procedure {{ l }}_step is
      constant ENDS : boolean := {{ l }}_junk = 1 or {{ l }}_beat = {{ beats - 1 }};
    begin
      {{ l }}_error_due := {{ l }}_took and {{ l }}_is_misplaced;
      if {{ l }}_took then
        {{ l }}_offering := false;
        {{ l }}_beat := {{ l }}_beat + 1;
        if {{ l }}_junk > 0 then
          {{ l }}_junk := {{ l }}_junk - 1;
        else
          {{ l }}_sent := {{ l }}_sent + 1;
          {{ l }}_next;
        end if;
        if ENDS then
          {{ l }}_beat := 0;
          {{ l }}_choose_junk;
        end if;
      end if;
    end procedure;
