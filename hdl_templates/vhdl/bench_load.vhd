{{ "    " }}-- s_axis_{{ r }}: the next beat of the file and its frame, and the beats left of a load that is to end early.
    file {{ r }}_file : text;
    variable {{ r }}_word : std_logic_vector({{ port.width() + 31 }} downto 0);
    variable {{ r }}_offering, {{ r }}_took : boolean := false;
    variable {{ r }}_frame, {{ r }}_sent, {{ r }}_runt, {{ r }}_errors : integer := 0;

    procedure {{ r }}_next is
      variable status : integer;
      variable frame  : unsigned(31 downto 0);
    begin
      read_beat({{ r }}_file, {{ r }}_word, status);
      frame := unsigned({{ r }}_word({{ port.width() + 31 }} downto {{ port.width() }}));
      if status = 0 and {{ r }}_sent mod {{ port.beats }} = 0 then
        {{ r }}_frame := integer'high;
      elsif status = 1 and frame < frames then
        {{ r }}_frame := to_integer(frame);
      else
        fail("line " & image({{ r }}_sent + 1) & " of " & LOAD_{{ r|upper }} & " is not a frame and a beat");
      end if;
    end procedure;

    procedure {{ r }}_start(kind : run_kind) is
      variable opened : file_open_status;
    begin
      file_open(opened, {{ r }}_file, LOAD_{{ r|upper }}, read_mode);
      if opened /= open_ok then
        fail("cannot open " & LOAD_{{ r|upper }});
      end if;
      s_axis_{{ r }}_tvalid <= '0';
      {{ r }}_offering := false;
      {{ r }}_sent := 0;
      {{ r }}_errors := 0;
      {{ r }}_runt := {{ port.beats / 2 }} * boolean'pos(kind = STALLS);
      {{ r }}_next;
      if kind = STEADY then
        {{ r }}_frame := integer'high;
      end if;
    end procedure;

    procedure {{ r }}_offer(kind : run_kind; count : natural) is
      constant DUE : boolean :=
        {{ r }}_runt > 0 or ({{ r }}_frame < count and {{ r }}_frame <= (sent + IN_BEATS - 1) / IN_BEATS);
    begin
      if not {{ r }}_offering then
        {{ r }}_offering := coin(2 + 2 * boolean'pos(kind = FULL_RATE)) and DUE;
        s_axis_{{ r }}_tvalid <= to_std_logic({{ r }}_offering);
        for byte in 0 to {{ port.width() / 8 - 1 }} loop
          s_axis_{{ r }}_tdata(8 * byte + 7 downto 8 * byte) <= std_logic_vector(random(7 downto 0));
        end loop;
        s_axis_{{ r }}_tlast <= random(11);
        if {{ r }}_offering and {{ r }}_runt > 0 then
          s_axis_{{ r }}_tlast <= to_std_logic({{ r }}_runt = 1);
        elsif {{ r }}_offering then
          s_axis_{{ r }}_tdata <= {{ r }}_word({{ port.width() - 1 }} downto 0);
          s_axis_{{ r }}_tlast <=
            to_std_logic(({{ r }}_sent + 1) mod {{ port.beats }} = 0 and not (kind = STALLS and {{ r }}_sent = {{ port.beats - 1 }}));
        end if;
      end if;
    end procedure;

    procedure {{ r }}_watch(at_start : std_logic_vector(1 downto 0)) is
    begin
      if is_x(at_start) or at_start(1) /= s_axis_{{ r }}_tready or at_start(0) /= {{ r }}_tlast_error then
        fail_now("an output for {{ r }} is X, or changes with no clock edge");
      end if;
      {{ r }}_errors := {{ r }}_errors + boolean'pos({{ r }}_tlast_error = '1');
      {{ r }}_took := (s_axis_{{ r }}_tvalid and s_axis_{{ r }}_tready) = '1';
    end procedure;

    -- Each wrong tlast takes one from the count of errors, which must end at zero.
    procedure {{ r }}_step(kind : run_kind) is
    begin
      {{ r }}_offering := {{ r }}_offering and not {{ r }}_took;
      if {{ r }}_took and {{ r }}_runt > 0 then
        {{ r }}_runt := {{ r }}_runt - 1;
        {{ r }}_errors := {{ r }}_errors - boolean'pos({{ r }}_runt = 0);
      elsif {{ r }}_took then
        {{ r }}_sent := {{ r }}_sent + 1;
        {{ r }}_next;
        if kind = STALLS and {{ r }}_sent = {{ port.beats }} then
          {{ r }}_errors := {{ r }}_errors - 1;
          {{ r }}_runt := {{ port.beats / 2 }};
        end if;
      end if;
    end procedure;

    procedure {{ r }}_finish is
    begin
      if {{ r }}_errors /= 0 then
        fail("run " & image(run) & ": {{ r }}_tlast_error was raised " & image({{ r }}_errors) & " times too often");
      end if;
      file_close({{ r }}_file);
    end procedure;
