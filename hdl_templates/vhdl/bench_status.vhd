{{ "    " }}procedure count_status is
      variable lines, unused : natural := 0;
    begin
      count_beats(STATUS_NAME, flags'length, 0, lines, unused);
      if lines /= expected_frames then
        fail(STATUS_NAME & " has " & image(lines) & " lines, not " & image(expected_frames));
      end if;
    end procedure;

    procedure check_flags is
      variable wanted : std_logic_vector(flags'range);
      variable status : integer;
    begin
      read_beat(status_file, wanted, status);
      if flags /= wanted then
      {%- for flag in b.flags %}
        compare(expected_place, "{{ flag }}", image(boolean'pos(wanted({{ loop.index0 }}) = '1')), image(boolean'pos(flags({{ loop.index0 }}) = '1')));
      {%- endfor %}
        stop;
      end if;
    end procedure;
