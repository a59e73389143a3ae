{{ "    " }}-- s_axis_{{ r }}: the next beat of the file and its frame, and the beats left of a load that is to end early.
    file {{ l }}_file : text;
    variable {{ l }}_word : std_logic_vector({{ load.port.width() + 31 }} downto 0);
    variable {{ l }}_offering, {{ l }}_took : boolean := false;
    variable {{ l }}_frame, {{ l }}_sent, {{ l }}_runt, {{ l }}_errors : integer := 0;

    procedure {{ l }}_next is
      variable status : integer;
      variable frame  : unsigned(31 downto 0);
    begin
      read_beat({{ l }}_file, {{ l }}_word, status);
      frame := unsigned({{ l }}_word({{ load.port.width() + 31 }} downto {{ load.port.width() }}));
      if status = 0 and {{ l }}_sent mod {{ load.port.beats }} = 0 then
        {{ l }}_frame := integer'high;
      elsif status = 1 and frame < frames then
        {{ l }}_frame := to_integer(frame);
      else
        fail("line " & image({{ l }}_sent + 1) & " of " & LOAD_{{ r|upper }} & " is not a frame and a beat");
      end if;
    end procedure;

    procedure {{ l }}_start(kind : run_kind) is
      variable opened : file_open_status;
    begin
      file_open(opened, {{ l }}_file, LOAD_{{ r|upper }}, read_mode);
      if opened /= open_ok then
        fail("cannot open " & LOAD_{{ r|upper }});
      end if;
      s_axis_{{ r }}_tvalid <= '0';
      {{ l }}_offering := false;
      {{ l }}_sent := 0;
      {{ l }}_errors := 0;
      {{ l }}_runt := {{ load.port.beats / 2 }} * boolean'pos(kind = STALLS);
      {{ l }}_next;
{%- if !load.every_frame %}
      if kind = STEADY then
        {{ l }}_frame := integer'high;
      end if;
{%- endif %}
    end procedure;

    procedure {{ l }}_offer(kind : run_kind) is
      constant IS_DUE : boolean :=
        {{ l }}_runt > 0 or ({{ l }}_frame < count{% if !load.every_frame %} and {{ l }}_frame <= started{% endif %});
    begin
      if not {{ l }}_offering then
        {{ l }}_offering := coin(2 + 2 * boolean'pos(full_speed)) and IS_DUE;
        s_axis_{{ r }}_tvalid <= to_std_logic({{ l }}_offering);
        for byte in 0 to {{ load.port.width() / 8 - 1 }} loop
          s_axis_{{ r }}_tdata(8 * byte + 7 downto 8 * byte) <= std_logic_vector(random(7 downto 0));
        end loop;
        s_axis_{{ r }}_tlast <= random(11);
        if {{ l }}_offering and {{ l }}_runt > 0 then
          s_axis_{{ r }}_tlast <= to_std_logic({{ l }}_runt = 1);
        elsif {{ l }}_offering then
          s_axis_{{ r }}_tdata <= {{ l }}_word({{ load.port.width() - 1 }} downto 0);
          s_axis_{{ r }}_tlast <=
            to_std_logic(({{ l }}_sent + 1) mod {{ load.port.beats }} = 0 and not (kind = STALLS and {{ l }}_sent = {{ load.port.beats - 1 }}));
        end if;
      end if;
    end procedure;

    procedure {{ l }}_watch(at_start : std_logic_vector(1 downto 0)) is
    begin
      if is_x(at_start) or at_start(1) /= s_axis_{{ r }}_tready or at_start(0) /= {{ r }}_tlast_error then
        fail_now("an output for {{ r }} is X, or changes with no clock edge");
      end if;
      {{ l }}_errors := {{ l }}_errors + boolean'pos({{ r }}_tlast_error = '1');
      {{ l }}_took := (s_axis_{{ r }}_tvalid and s_axis_{{ r }}_tready) = '1';
    end procedure;

    -- Each wrong tlast takes one from the count of errors, which must end at zero.
    procedure {{ l }}_step(kind : run_kind) is
    begin
      {{ l }}_offering := {{ l }}_offering and not {{ l }}_took;
      if {{ l }}_took and {{ l }}_runt > 0 then
        {{ l }}_runt := {{ l }}_runt - 1;
        {{ l }}_errors := {{ l }}_errors - boolean'pos({{ l }}_runt = 0);
      elsif {{ l }}_took then
        {{ l }}_sent := {{ l }}_sent + 1;
        {{ l }}_next;
        if kind = STALLS and {{ l }}_sent = {{ load.port.beats }} then
          {{ l }}_errors := {{ l }}_errors - 1;
          {{ l }}_runt := {{ load.port.beats / 2 }};
        end if;
      end if;
    end procedure;

    procedure {{ l }}_finish is
    begin
      if {{ l }}_errors /= 0 then
        fail("run " & image(run) & ": {{ r }}_tlast_error was raised " & image({{ l }}_errors) & " times too often");
      end if;
      file_close({{ l }}_file);
    end procedure;
