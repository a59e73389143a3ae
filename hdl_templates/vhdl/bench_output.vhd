{%- let width = output.port.width() -%}
{%- let top = width + b.tag_width() -%}
{{ "    " }}-- {{ m }}: the beat that is due, the input frame that it waits for, and what the last clock edge saw.
    file {{ e }}_file : text;
    variable {{ e }}_frames, {{ e }}_cause, {{ e }}_given, {{ e }}_beat, {{ e }}_runt : natural := 0;
    variable {{ e }}_took, {{ e }}_waiting : boolean := false;
    variable {{ e }}_tlast : std_logic;
{%- if b.has_tags() %}
    variable {{ e }}_tuser : std_logic_vector({{ m }}_tuser'range);
{%- endif %}
    variable {{ e }}_seen : std_logic_vector({{ width + b.tag_bits() }} downto 0);

    impure function {{ e }}_offered return std_logic_vector is
    begin
      return {{ m }}_tlast & {% if b.has_tags() %}{{ m }}_tuser & {% endif %}{{ m }}_tdata;
    end function;

    impure function {{ e }}_place return string is
    begin
      return "{{ label }}frame " & image({{ e }}_given) & ", beat " & image({{ e }}_beat);
    end function;

    procedure {{ e }}_count is
      variable beats : natural := 0;
    begin
{%- if b.is_marked() %}
      count_beats({{ e|upper }}, {{ top + 36 }}, {{ top }}, beats, {{ e }}_frames);
{%- else %}
      count_beats({{ e|upper }}, {{ width }}, 0, beats, {{ e }}_frames);
      {{ e }}_frames := frames;
      if beats /= frames * {{ output.port.beats }} then
        fail({{ e|upper }} & " has " & image(beats) & " beats, not " & image(frames * {{ output.port.beats }}));
      end if;
{%- endif %}
    end procedure;

    procedure {{ e }}_next is
      variable word   : std_logic_vector({% if b.is_marked() %}{{ top + 35 }}{% else %}{{ width - 1 }}{% endif %} downto 0);
      variable status : integer;
    begin
      if CHECKING then
        read_beat({{ e }}_file, word, status);
        {{ e }}_tdata <= word({{ width - 1 }} downto 0);
{%- if b.is_marked() %}
        {{ e }}_cause := to_integer(unsigned(word({{ top + 34 }} downto {{ top + 4 }})));
        {{ e }}_tlast := word({{ top }});
{%- if b.has_tags() %}
        {{ e }}_tuser := word({{ width + b.tag_bits() - 1 }} downto {{ width }});
{%- endif %}
        if status /= 1 then
          {{ e }}_cause := NO_FRAME;
        end if;
      end if;
{%- else %}
      end if;
      {{ e }}_cause := {{ e }}_given;
      {{ e }}_tlast := to_std_logic({{ e }}_beat = {{ output.port.beats - 1 }});
{%- endif %}
    end procedure;

    procedure {{ e }}_rewind is
    begin
      rewind({{ e }}_file, {{ e|upper }});
{%- if has_flags %}
      rewind(status_file, STATUS_NAME);
{%- endif %}
    end procedure;

    -- Finds the beats that it gives of the short frame before its next.
    procedure {{ e }}_find_runt is
{%- if b.passes_runts() %}
      constant GIVEN : runt_table := (0{% for runt in b.runts %}, {{ runt.outputs[*number] }}{% endfor %});
{%- endif %}
    begin
      {{ e }}_runt := {% if b.passes_runts() %}GIVEN(runt_before({{ e }}_cause)){% else %}0{% endif %};
    end procedure;

    procedure {{ e }}_start is
    begin
      {{ e }}_given := 0;
      {{ e }}_beat := 0;
      if CHECKING then
        {{ e }}_rewind;
      else
        file_open({{ e }}_file, CAPTURE & "{{ output.suffix }}", write_mode);
      end if;
      {{ e }}_next;
      {{ e }}_find_runt;
    end procedure;
{%- if has_flags %}

{% include "vhdl/bench_status.vhd" %}
{%- endif %}

    procedure {{ e }}_compare is
    begin
      if {{ e }}_cause < compared and {{ m }}_tdata /= {{ e }}_tdata then
      {%- for field in output.port.fields %}
        {%- let bits = format!("({} downto {})", field.low + field.width - 1, field.low) %}
        {%- let cast %}{% if field.signed %}signed{% else %}unsigned{% endif %}{% endlet %}
        compare({{ e }}_place, "{{ field.name }}", image({{ cast }}({{ e }}_tdata{{ bits }})), image({{ cast }}({{ m }}_tdata{{ bits }})));
      {%- endfor %}
        stop;
      end if;
      if {{ m }}_tlast /= {{ e }}_tlast then
        compare({{ e }}_place, "tlast", image(boolean'pos({{ e }}_tlast = '1')), image(boolean'pos({{ m }}_tlast = '1')));
        stop;
      end if;
{%- if b.has_tags() %}
      if {{ m }}_tuser /= {{ e }}_tuser then
        compare({{ e }}_place, "tuser", image(resize(unsigned({{ e }}_tuser), 32)), image(resize(unsigned({{ m }}_tuser), 32)));
        stop;
      end if;
{%- endif %}
{%- if has_flags %}
      if {{ m }}_tlast = '1' and {{ e }}_cause < compared then
        check_flags;
      end if;
{%- endif %}
    end procedure;

    procedure {{ e }}_write is
      variable row : line;
    begin
{%- if b.is_marked() %}
      write(row, image(boolean'pos({{ m }}_tlast = '1')) & ' ');
{%- endif %}
{%- if b.has_tags() %}
      write(row, hexadecimal(std_logic_vector(resize(unsigned({{ m }}_tuser), {{ b.tag_width() }}))) & ' ');
{%- endif %}
      write(row, hexadecimal({{ m }}_tdata));
{%- if has_flags %}
      if {{ m }}_tlast = '1' then
        write(row, ' ' & hexadecimal(flags));
      end if;
{%- endif %}
      writeline({{ e }}_file, row);
    end procedure;

    procedure {{ e }}_watch is
    begin
      if is_x({{ m }}_tvalid) or ({{ m }}_tvalid = '1' and is_x({{ e }}_offered)) then
        fail_now("an output is X or U");
      end if;
      if {{ e }}_waiting and ({{ m }}_tvalid = '0' or {{ e }}_offered /= {{ e }}_seen{% if has_flags %} or ({{ m }}_tlast = '1' and flags /= seen_flags){% endif %}) then
        fail_now("a beat changed or was withdrawn before it was taken");
      end if;
      if {{ m }}_tvalid = '1' and {{ e }}_runt > 0 and {{ e }}_cause < opened then
        if {{ m }}_tlast /= to_std_logic({{ e }}_runt = 1) then
          fail_now("tlast is misplaced in the frame that was cut short");
        end if;
      elsif {{ m }}_tvalid = '1' and ({{ e }}_cause >= due or {{ e }}_runt > 0) then
{%- if b.starts_early() %}
        if {{ m }}_tlast = '1' or waits > 0 then
          fail_now("an output beat that no input frame asked for");
        end if;
{%- else %}
        fail_now("an output beat that no input frame asked for");
{%- endif %}
      elsif {{ m }}_tvalid = '1' and {{ m }}_tready = '1' and CHECKING then
        {{ e }}_compare;
      elsif {{ m }}_tvalid = '1' and {{ m }}_tready = '1' then
        {{ e }}_write;
      end if;
    end procedure;

    procedure {{ e }}_step is
    begin
      if {{ e }}_took and {{ e }}_runt > 0 then
        {{ e }}_runt := {{ e }}_runt - 1;
      elsif {{ e }}_took and {{ e }}_cause < due then
        outputs := outputs + boolean'pos(run = 1);
        {{ e }}_beat := {{ e }}_beat + 1;
        if {{ e }}_seen({{ e }}_seen'high) = '1' then
{%- if output.suffix.is_empty() %}
          if round < 0 then
            measure({{ e }}_cause, {{ e }}_given = 0);
          end if;
{%- endif %}
          {{ e }}_given := {{ e }}_given + 1;
          {{ e }}_beat := 0;
{%- if b.repeats_a_frame() %}
          if is_steady then
            {{ e }}_rewind;
          end if;
{%- endif %}
        end if;
        {{ e }}_next;
        if {{ e }}_beat = 0 then
          {{ e }}_find_runt;
        end if;
      end if;
    end procedure;
