{%- let plan = b.plan() -%}
{%- for line in plan.lines() -%}
-- {{ line }}
{% endfor %}
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;

entity {{ b.name }}_tb is
  generic (
    STIMULUS : string := "vectors/stimulus.hex";
    EXPECTED : string := "vectors/expected.hex";
{%- for (r, port) in b.loads %}
    LOAD_{{ r|upper }} : string := "vectors/load_{{ r }}.hex";
{%- endfor %}
{%- if !b.flags.is_empty() %}
    STATUS_NAME : string := "vectors/status.hex";
{%- endif %}
    CAPTURE  : string := ""
  );
end entity;

architecture bench of {{ b.name }}_tb is

  constant IN_WIDTH     : natural := {{ b.input.width() }};
  constant IN_BEATS     : natural := {{ b.input.beats }};
  constant OUT_WIDTH    : natural := {{ b.output.width() }};
  constant OUT_BEATS    : natural := {{ b.output.beats }};
  constant LATENCY      : natural := {{ b.latency }};
  constant INTERVAL     : natural := {{ b.interval }};
  constant STALL_FRAMES : natural := {{ b.stall_frames() }};
  constant HOLD         : natural := LATENCY + 3 * INTERVAL;
  constant TIMEOUT      : natural := 4 * HOLD + 1000;
  constant CHECKING     : boolean := CAPTURE'length = 0;

  type run_kind is (FULL_RATE, INTERRUPTED, STALLS{% if !b.loads.is_empty() %}, STEADY{% endif %});

  signal aclk          : std_logic := '0';
  signal aresetn       : std_logic := '0';
  signal s_axis_tdata  : std_logic_vector(IN_WIDTH - 1 downto 0) := (others => '0');
  signal s_axis_tvalid : std_logic := '0';
  signal s_axis_tready : std_logic;
  signal s_axis_tlast  : std_logic := '0';
  signal m_axis_tdata  : std_logic_vector(OUT_WIDTH - 1 downto 0);
  signal m_axis_tvalid : std_logic;
  signal m_axis_tready : std_logic := '0';
  signal m_axis_tlast  : std_logic;
  signal tlast_error   : std_logic;
{%- if !b.flags.is_empty() %}
  signal flags         : std_logic_vector({{ b.status_width() - 1 }} downto 0) := (others => '0');
{%- endif %}
{%- for (r, port) in b.loads %}

  signal s_axis_{{ r }}_tdata : std_logic_vector({{ port.width() - 1 }} downto 0) := (others => '0');
  signal s_axis_{{ r }}_tvalid, s_axis_{{ r }}_tlast : std_logic := '0';
  signal s_axis_{{ r }}_tready, {{ r }}_tlast_error : std_logic;
{%- endfor %}

  -- What the next output beat should be. It is here to be seen in a waveform.
  signal expected_tdata : std_logic_vector(OUT_WIDTH - 1 downto 0) := (others => '0');

  constant DIGITS : string(1 to 22) := "0123456789abcdefABCDEF";

  function to_std_logic(condition : boolean) return std_logic is
  begin
    if condition then
      return '1';
    end if;
    return '0';
  end function;

  function lesser(a, b : integer) return integer is
  begin
    if a < b then
      return a;
    end if;
    return b;
  end function;

  function image(value : integer) return string is
  begin
    return integer'image(value);
  end function;

  -- A field may be wider than an integer.
  function image(value : unsigned) return string is
  begin
    if value < 10 then
      return image(to_integer(value));
    end if;
    return image(value / 10) & image(to_integer(value mod 10));
  end function;

  function image(value : signed) return string is
  begin
    if value < 0 then
      return "-" & image(unsigned(-value));
    end if;
    return image(unsigned(value));
  end function;

  function hexadecimal(word : std_logic_vector) return string is
    variable result : string(1 to word'length / 4);
  begin
    for i in result'range loop
      result(i) := DIGITS(to_integer(unsigned(word(word'high - 4 * i + 4 downto word'high - 4 * i + 1))) + 1);
    end loop;
    return result;
  end function;

  procedure print(message : string) is
    variable buffered : line;
  begin
    write(buffered, message);
    writeline(output, buffered);
  end procedure;

  -- Reads the next line that is not blank. `status` is 1 for a beat, 0 at the end and -1 for anything else.
  procedure read_beat(file source : text; word : out std_logic_vector; status : out integer) is
    variable row    : line;
    variable value  : unsigned(word'length + 3 downto 0) := (others => '0');
    variable digit  : integer;
    variable result : integer := 0;
  begin
    while result = 0 and not endfile(source) loop
      readline(source, row);
      for i in row'range loop
        digit := -1;
        for d in DIGITS'range loop
          if row(i) = DIGITS(d) then
            digit := d - 1 - 6 * (d / 17);
          end if;
        end loop;
        if digit >= 0 and result >= 0 then
          value := value(word'length - 1 downto 0) & to_unsigned(digit, 4);
          result := 1 - 2 * lesser(to_integer(value(value'high downto word'length)), 1);
        elsif row(i) > ' ' then
          result := -1;
        end if;
      end loop;
      deallocate(row);
    end loop;
    word := std_logic_vector(value(word'length - 1 downto 0));
    status := result;
  end procedure;

begin

  dut : entity work.{{ b.name }}
    port map (
      aclk          => aclk,
      aresetn       => aresetn,
      s_axis_tdata  => s_axis_tdata,
      s_axis_tvalid => s_axis_tvalid,
      s_axis_tready => s_axis_tready,
      s_axis_tlast  => s_axis_tlast,
{%- for (r, port) in b.loads %}
      s_axis_{{ r }}_tdata => s_axis_{{ r }}_tdata,
      s_axis_{{ r }}_tvalid => s_axis_{{ r }}_tvalid,
      s_axis_{{ r }}_tready => s_axis_{{ r }}_tready,
      s_axis_{{ r }}_tlast => s_axis_{{ r }}_tlast,
      {{ r }}_tlast_error => {{ r }}_tlast_error,
{%- endfor %}
{%- for flag in b.flags %}
      {{ flag }} => flags({{ loop.index0 }}),
{%- endfor %}
      m_axis_tdata  => m_axis_tdata,
      m_axis_tvalid => m_axis_tvalid,
      m_axis_tready => m_axis_tready,
      m_axis_tlast  => m_axis_tlast,
      tlast_error   => tlast_error
    );

  process
    file stimulus_file, expected_file, capture_file : text;
    variable frames, run, cycle, measured_latency, measured_interval : natural := 0;
    variable random : unsigned(31 downto 0) := x"2545f491";

    -- What the last clock edge saw.
    variable took_input, took_output, waiting : boolean := false;
    variable seen_tdata : std_logic_vector(m_axis_tdata'range);
    variable seen_tlast : std_logic;
    variable sent, received, errors : integer := 0;
{%- if !b.flags.is_empty() %}
    variable seen_flags : std_logic_vector(flags'range);
    file status_file : text;
{%- endif %}
{%- if !b.loads.is_empty() %}
    variable checks_values : boolean;
{%- endif %}

    procedure stop is
    begin
      -- One more edge, so that a waveform shows the failure.
      wait for 5 ns;
      aclk <= '1';
      wait for 1 ns;
      report "the testbench failed" severity failure;
      wait;
    end procedure;

    procedure fail(message : string) is
    begin
      print("FAIL: " & message);
      stop;
    end procedure;

    procedure fail_now(message : string) is
    begin
      fail("run " & image(run) & ", cycle " & image(cycle) & ": " & message);
    end procedure;

    impure function coin(in_four : natural) return boolean is
    begin
      random := random xor shift_left(random, 13);
      random := random xor shift_right(random, 17);
      random := random xor shift_left(random, 5);
      return random(9 downto 8) < in_four;
    end function;

    procedure count_beats(name : string; width : natural; beats : inout natural) is
      file source     : text;
      variable opened : file_open_status;
      variable word   : std_logic_vector(width - 1 downto 0);
      variable status : integer;
    begin
      file_open(opened, source, name, read_mode);
      if opened /= open_ok then
        fail("cannot open " & name);
      end if;
      loop
        read_beat(source, word, status);
        exit when status = 0;
        beats := beats + 1;
        if status < 0 then
          fail("line " & image(beats) & " of " & name & " is not a beat");
        end if;
      end loop;
      file_close(source);
    end procedure;

    procedure check_vectors is
      variable beats_in, beats_out : natural := 0;
    begin
      count_beats(STIMULUS, IN_WIDTH, beats_in);
      frames := beats_in / IN_BEATS;
      if frames = 0 or beats_in /= frames * IN_BEATS then
        fail(STIMULUS & " has " & image(beats_in) & " beats, not one or more frames of " & image(IN_BEATS));
      end if;
      if CHECKING then
        count_beats(EXPECTED, OUT_WIDTH, beats_out);
        if beats_out /= frames * OUT_BEATS then
          fail(EXPECTED & " has " & image(beats_out) & " beats, not " & image(frames * OUT_BEATS));
        end if;
      end if;
    end procedure;

    procedure next_expected is
      variable word   : std_logic_vector(expected_tdata'range);
      variable status : integer;
    begin
      if CHECKING then
        read_beat(expected_file, word, status);
        expected_tdata <= word;
      end if;
    end procedure;

    procedure compare(field, wanted, got : string) is
    begin
      if wanted /= got then
        print("FAIL: run " & image(run) & ", frame " & image(received / OUT_BEATS) & ", beat " &
              image(received mod OUT_BEATS) & ", field " & field & ": expected " & wanted & ", got " & got);
      end if;
    end procedure;

{% for (r, port) in b.loads -%}
{% include "vhdl/bench_load.vhd" %}

{% endfor -%}
{% if !b.flags.is_empty() -%}
{% include "vhdl/bench_status.vhd" %}

{% endif -%}
{{ "    " }}procedure check_beat is
      constant LAST : boolean := received mod OUT_BEATS = OUT_BEATS - 1;
      variable row  : line;
    begin
      if {% if !b.loads.is_empty() %}checks_values{% else %}CHECKING{% endif %} and m_axis_tdata /= expected_tdata then
      {%- for field in b.output.fields %}
        {%- let bits = format!("({} downto {})", field.low + field.width - 1, field.low) %}
        {%- let cast %}{% if field.signed %}signed{% else %}unsigned{% endif %}{% endlet %}
        compare("{{ field.name }}", image({{ cast }}(expected_tdata{{ bits }})), image({{ cast }}(m_axis_tdata{{ bits }})));
      {%- endfor %}
        stop;
      end if;
      if m_axis_tlast /= to_std_logic(LAST) then
        compare("tlast", image(boolean'pos(LAST)), image(boolean'pos(not LAST)));
        stop;
      end if;
{%- if !b.flags.is_empty() %}
      if LAST and {% if !b.loads.is_empty() %}checks_values{% else %}CHECKING{% endif %} then
        check_flags;
      end if;
{%- endif %}
      if not CHECKING then
        write(row, hexadecimal(m_axis_tdata));
{%- if !b.flags.is_empty() %}
        if LAST then
          write(row, ' ' & hexadecimal(flags));
        end if;
{%- endif %}
        writeline(capture_file, row);
      end if;
    end procedure;

    procedure check_stream_rules(beats_due : natural) is
    begin
      if is_x(s_axis_tready) or is_x(m_axis_tvalid) or is_x(tlast_error) or
         (m_axis_tvalid = '1' and is_x(m_axis_tdata)) then
        fail_now("an output is X or U");
      end if;
      if waiting and (m_axis_tvalid = '0' or m_axis_tdata /= seen_tdata or m_axis_tlast /= seen_tlast{% if !b.flags.is_empty() %} or
                      (m_axis_tlast = '1' and flags /= seen_flags){% endif %}) then
        fail_now("a beat changed or was withdrawn before it was taken");
      end if;
      if m_axis_tvalid = '1' and received >= beats_due then
        fail_now("an output beat that no input frame asked for");
      end if;
    end procedure;

    impure function outputs return std_logic_vector is
    begin
      return m_axis_tdata & s_axis_tready & m_axis_tvalid & m_axis_tlast & tlast_error;
    end function;

    -- One clock cycle. Inputs change at the falling edge, and outputs are read just before the rising one.
    procedure tick(beats_due : natural) is
      constant AT_START : std_logic_vector(OUT_WIDTH + 3 downto 0) := outputs;
{%- for (r, port) in b.loads %}
      constant {{ r|upper }}_AT_START : std_logic_vector(1 downto 0) := s_axis_{{ r }}_tready & {{ r }}_tlast_error;
{%- endfor %}
    begin
      wait for 4 ns;
      if aresetn = '1' then
        if outputs /= AT_START then
          fail_now("an output follows an input with no clock edge between");
        end if;
        check_stream_rules(beats_due);
{%- for (r, port) in b.loads %}
        {{ r }}_watch({{ r|upper }}_AT_START);
{%- endfor %}
{%- if b.cut_through.is_some() %}
        if m_axis_tvalid = '1' and received < 0 and m_axis_tlast /= to_std_logic(received = -1) then
          fail_now("tlast is misplaced in the frame that was cut short");
        end if;
{%- endif %}
        if m_axis_tvalid = '1' and m_axis_tready = '1'{% if b.cut_through.is_some() %} and received >= 0{% endif %} then
          check_beat;
        end if;
        errors := errors + boolean'pos(tlast_error = '1');
      end if;
      took_input := (aresetn and s_axis_tvalid and s_axis_tready) = '1';
      took_output := (aresetn and m_axis_tvalid and m_axis_tready) = '1';
      waiting := (aresetn and m_axis_tvalid and not m_axis_tready) = '1';
      seen_tdata := m_axis_tdata;
      seen_tlast := m_axis_tlast;
{%- if !b.flags.is_empty() %}
      seen_flags := flags;
{%- endif %}
      wait for 1 ns;
      aclk <= '1';
      wait for 5 ns;
      aclk <= '0';
      cycle := cycle + 1;
    end procedure;

    procedure play(kind : run_kind; count : natural) is
      -- Beats before `sent` reaches zero belong to the short frame.
      constant RUNT  : natural := IN_BEATS / 2 * boolean'pos(kind = STALLS);
      constant BEATS : natural := count * IN_BEATS - IN_BEATS / 2 * boolean'pos(kind = INTERRUPTED);
      variable quiet, held, lingered, first_in, first_out, second_out : natural := 0;
      variable offering : boolean := false;
      variable word     : std_logic_vector(s_axis_tdata'range);
      variable status   : integer;
    begin
      run := run_kind'pos(kind) + 1;
{%- if !b.loads.is_empty() %}
      checks_values := CHECKING and kind /= STEADY;
{%- endif %}
{%- for (r, port) in b.loads %}
      {{ r }}_start(kind);
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if CHECKING then
        open_status;
      end if;
{%- endif %}
      aresetn <= '0';
      s_axis_tvalid <= '0';
      m_axis_tready <= '0';
      tick(0);
      aresetn <= '1';
      sent := -RUNT;
      received := {% if let Some(beats) = b.cut_through %}-{{ beats }} * boolean'pos(kind = STALLS){% else %}0{% endif %};
      errors := 0;
      file_open(stimulus_file, STIMULUS, read_mode);
      if CHECKING then
        file_open(expected_file, EXPECTED, read_mode);
      end if;
      next_expected;

      -- After the last beat, the bench lingers to see that no more follow.
      while lingered < 32 loop
{%- for (r, port) in b.loads %}
        {{ r }}_offer(kind, count);
{%- endfor %}
        if not offering then
          for byte in 0 to IN_WIDTH / 8 - 1 loop
            word(8 * byte + 7 downto 8 * byte) := std_logic_vector(random(7 downto 0));
          end loop;
          s_axis_tlast <= random(11);
          offering := sent < BEATS and (coin(3) or kind = FULL_RATE{% if !b.loads.is_empty() %} or kind = STEADY{% endif %}){% for (r, _) in b.loads %} and
                      (sent < 0 or sent / IN_BEATS < {{ r }}_frame){% endfor %};
          if offering then
            if sent >= 0 then
              read_beat(stimulus_file, word, status);
            end if;
            s_axis_tlast <= to_std_logic((sent + 1) mod IN_BEATS = 0 and not (kind = STALLS and sent = IN_BEATS - 1));
          end if;
          s_axis_tdata <= word;
          s_axis_tvalid <= to_std_logic(offering);
        end if;
        if kind = STALLS and held < HOLD and (held > 0 or m_axis_tvalid = '1') then
          held := held + 1;
          m_axis_tready <= '0';
        else
          m_axis_tready <= to_std_logic(kind = FULL_RATE or{% if !b.loads.is_empty() %} kind = STEADY or{% endif %} (kind = STALLS and coin(1 + 2 * (cycle / 256 mod 2))));
        end if;

        tick({% if b.cut_through.is_some() %}(sent + IN_BEATS - 1){% else %}sent{% endif %} / IN_BEATS * OUT_BEATS);

        if took_input then
          offering := false;
          sent := sent + 1;
          if sent = IN_BEATS then
            first_in := cycle;
          end if;
        end if;
        if took_output then
          received := received + 1;
          {% if b.cut_through.is_some() %}if received > 0 then
            next_expected;
          end if;{% else %}next_expected;{% endif %}
          if {% if !b.loads.is_empty() %}(kind = FULL_RATE or kind = STEADY){% else %}kind = FULL_RATE{% endif %} and received = OUT_BEATS then
            measured_latency := cycle - first_in;
          end if;
          -- Two buffers can make frames alternate in length, so the interval is taken over two.
          if kind = {% if !b.loads.is_empty() %}STEADY{% else %}FULL_RATE{% endif %} and received mod OUT_BEATS = 0 then
            if first_out /= 0 then
              measured_interval := (cycle - first_out + 1) / 2;
            end if;
            first_out := second_out;
            second_out := cycle;
          end if;
        end if;
{%- for (r, port) in b.loads %}
        {{ r }}_step(kind);
{%- endfor %}
        quiet := (quiet + 1) * boolean'pos(not (took_input or took_output{% for (r, _) in b.loads %} or {{ r }}_took{% endfor %}));
        if quiet > TIMEOUT then
          fail_now("time-out after " & image(received) & " output beats");
        end if;
        if (kind = INTERRUPTED and waiting and quiet > 0) or {% if !b.loads.is_empty() %}({% endif %}received = count * OUT_BEATS{% for (r, _) in b.loads %} and {{ r }}_runt = 0{% endfor %}{% if !b.loads.is_empty() %}){% endif %} then
          lingered := lingered + 1;
        end if;
      end loop;

      if errors /= boolean'pos(kind = STALLS) + lesser(RUNT, 1) then
        fail("run " & image(run) & ": tlast_error was raised " & image(errors) & " times");
      end if;
{%- for (r, port) in b.loads %}
      {{ r }}_finish;
{%- endfor %}
      file_close(stimulus_file);
      if CHECKING then
{%- if !b.flags.is_empty() %}
        file_close(status_file);
{%- endif %}
        file_close(expected_file);
      end if;
    end procedure;

  begin
    check_vectors;
    if not CHECKING then
      file_open(capture_file, CAPTURE, write_mode);
    end if;
    play(FULL_RATE, frames);
    if CHECKING then
      play(INTERRUPTED, 2);  -- no output is taken, so the second frame need not exist
      play(STALLS, lesser(frames, STALL_FRAMES));
{%- if !b.loads.is_empty() %}
      play(STEADY, lesser(frames, 6));
{%- endif %}
    else
      file_close(capture_file);
    end if;
    print("PASS: frames=" & image(frames) & " outputs=" & image(frames * OUT_BEATS) &
          " latency=" & image(measured_latency) & " interval=" & image(measured_interval));
    wait;
  end process;

end architecture;
