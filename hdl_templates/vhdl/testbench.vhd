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
{%- for output in b.outputs %}
    EXPECTED{{ output.suffix|upper }} : string := "vectors/expected{{ output.suffix }}.hex";
{%- endfor %}
{%- for load in b.loads %}
    LOAD_{{ load.role|upper }} : string := "vectors/load_{{ load.role }}.hex";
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
  constant LATENCY      : natural := {{ b.latency }};
  constant INTERVAL     : natural := {{ b.interval }};
  constant PERIOD       : natural := {{ b.period() }};
  constant STALL_FRAMES : natural := {{ b.stall_frames() }};
  constant HOLD         : natural := LATENCY + 3 * INTERVAL;
  constant TIMEOUT      : natural := 4 * HOLD + 1000;
  constant CHECKING     : boolean := CAPTURE'length = 0;

  type run_kind is (FULL_RATE, INTERRUPTED, STALLS, STEADY);

  signal aclk          : std_logic := '0';
  signal aresetn       : std_logic := '0';
  signal s_axis_tdata  : std_logic_vector(IN_WIDTH - 1 downto 0) := (others => '0');
  signal s_axis_tvalid : std_logic := '0';
  signal s_axis_tready : std_logic;
  signal s_axis_tlast  : std_logic := '0';
  signal tlast_error   : std_logic;
{%- if b.has_tags() %}
  signal s_axis_tuser  : std_logic_vector({{ b.tag_bits() - 1 }} downto 0) := (others => '0');
{%- endif %}
{%- if !b.flags.is_empty() %}
  signal flags         : std_logic_vector({{ b.status_width() - 1 }} downto 0) := (others => '0');
{%- endif %}
{%- for load in b.loads %}
{%- let r = load.role.as_str() %}

  signal s_axis_{{ r }}_tdata : std_logic_vector({{ load.port.width() - 1 }} downto 0) := (others => '0');
  signal s_axis_{{ r }}_tvalid, s_axis_{{ r }}_tlast : std_logic := '0';
  signal s_axis_{{ r }}_tready, {{ r }}_tlast_error : std_logic;
{%- endfor %}
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}

  signal {{ m }}_tdata : std_logic_vector({{ output.port.width() - 1 }} downto 0);
  signal {{ m }}_tvalid, {{ m }}_tlast : std_logic;
  signal {{ m }}_tready : std_logic := '0';
{%- if b.has_tags() %}
  signal {{ m }}_tuser : std_logic_vector({{ b.tag_bits() - 1 }} downto 0);
{%- endif %}
  -- What the next beat should be. It is here to be seen in a waveform.
  signal expected{{ output.suffix }}_tdata : std_logic_vector({{ m }}_tdata'range) := (others => '0');
{%- endfor %}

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
      aclk => aclk,
      aresetn => aresetn,
      s_axis_tdata => s_axis_tdata,
      s_axis_tvalid => s_axis_tvalid,
      s_axis_tready => s_axis_tready,
      s_axis_tlast => s_axis_tlast,
{%- if b.has_tags() %}
      s_axis_tuser => s_axis_tuser,
{%- endif %}
{%- for load in b.loads %}
{%- let r = load.role.as_str() %}
  {%- for signal in ["tdata", "tvalid", "tready", "tlast"] %}
      s_axis_{{ r }}_{{ signal }} => s_axis_{{ r }}_{{ signal }},
  {%- endfor %}
      {{ r }}_tlast_error => {{ r }}_tlast_error,
{%- endfor %}
{%- for flag in b.flags %}
      {{ flag }} => flags({{ loop.index0 }}),
{%- endfor %}
{%- for output in b.outputs %}
  {%- for signal in ["tdata", "tvalid", "tready", "tlast"] %}
      m_axis{{ output.suffix }}_{{ signal }} => m_axis{{ output.suffix }}_{{ signal }},
  {%- endfor %}
  {%- if b.has_tags() %}
      m_axis{{ output.suffix }}_tuser => m_axis{{ output.suffix }}_tuser,
  {%- endif %}
{%- endfor %}
      tlast_error => tlast_error
    );

  process
    file stimulus_file : text;
    variable frames, outputs, run, cycle, measured_latency, measured_interval : natural := 0;
    variable random : unsigned(31 downto 0) := x"2545f491";
    variable checks_values, full_speed, took_input : boolean := false;

    -- The frames that this run sends, those that have started and ended, and those whose output may appear.
    variable count, started, ended, due, errors : natural := 0;
    -- The cycle in which the input frame behind the first output frame ended, and the ends of earlier output frames.
    variable first_cause, first_in, mark, {% if b.is_marked() %}mark_cause, last_cause{% else %}earlier_mark{% endif %} : natural := 0;
{%- if !b.flags.is_empty() %}
    variable seen_flags : std_logic_vector(flags'range);
    file status_file : text;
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

    -- Also counts the lines that have the bit `last` set.
    procedure count_beats(name : string; width, last : natural; beats, marked : inout natural) is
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
        marked := marked + boolean'pos(word(last) = '1');
        if status < 0 then
          fail("line " & image(beats) & " of " & name & " is not a beat");
        end if;
      end loop;
      file_close(source);
    end procedure;

    procedure compare(place, field, wanted, got : string) is
    begin
      if wanted /= got then
        print("FAIL: run " & image(run) & ", " & place & ", field " & field & ": expected " & wanted & ", got " & got);
      end if;
    end procedure;

    -- At the end of an output frame. Two buffers can make frames alternate in length, so the interval is taken over two.
    procedure measure(kind : run_kind; cause : natural; is_first : boolean) is
    begin
      if is_first and first_in /= 0 then
        measured_latency := cycle - first_in;
      end if;
{%- if b.is_marked() %}
      if cause /= last_cause and cause >= 2 * PERIOD and (mark = 0 or (cause - mark_cause) mod (2 * PERIOD) = 0) then
        if mark /= 0 then
          measured_interval := (cycle - mark - 1) / (cause - mark_cause) + 1;
        end if;
        mark := cycle;
        mark_cause := cause;
      end if;
      last_cause := cause;
{%- else %}
      if earlier_mark /= 0{% if !b.loads.is_empty() %} and kind = STEADY{% endif %} then
        measured_interval := (cycle - earlier_mark + 1) / 2;
      end if;
      earlier_mark := mark;
      mark := cycle;
{%- endif %}
    end procedure;

{% for load in b.loads -%}
{% let r = load.role.as_str() -%}
{% let l = format!("load_{r}") -%}
{% include "vhdl/bench_load.vhd" %}

{% endfor -%}
{% for output in b.outputs -%}
{% let m = format!("m_axis{}", output.suffix) -%}
{% let e = format!("expected{}", output.suffix) -%}
{% let has_flags = output.suffix.is_empty() && !b.flags.is_empty() -%}
{% let label %}{% if !output.suffix.is_empty() %}{{ m }}, {% endif %}{% endlet -%}
{% include "vhdl/bench_output.vhd" %}

{% endfor -%}
{{ "    " }}procedure check_vectors is
      variable beats : natural := 0;
    begin
{%- if b.is_marked() %}
      count_beats(STIMULUS, IN_WIDTH + {{ b.tag_width() + 4 }}, IN_WIDTH + {{ b.tag_width() }}, beats, frames);
      if frames = 0 then
        fail(STIMULUS & " has " & image(beats) & " beats, and none with tlast");
      end if;
{%- else %}
      count_beats(STIMULUS, IN_WIDTH, 0, beats, frames);
      frames := beats / IN_BEATS;
      if frames = 0 or beats /= frames * IN_BEATS then
        fail(STIMULUS & " has " & image(beats) & " beats, not one or more frames of " & image(IN_BEATS));
      end if;
{%- endif %}
      if CHECKING then
{%- for output in b.outputs %}
        expected{{ output.suffix }}_count;
{%- endfor %}
      end if;
    end procedure;

    impure function driven return std_logic_vector is
    begin
      return s_axis_tready & {% for output in b.outputs %}expected{{ output.suffix }}_offered & m_axis{{ output.suffix }}_tvalid & {% endfor %}tlast_error;
    end function;

    -- One clock cycle. Inputs change at the falling edge, and outputs are read just before the rising one.
    procedure tick is
      constant AT_START : std_logic_vector := driven;
{%- for load in b.loads %}
      constant LOAD_{{ load.role|upper }}_AT_START : std_logic_vector(1 downto 0) := s_axis_{{ load.role }}_tready & {{ load.role }}_tlast_error;
{%- endfor %}
    begin
      wait for 4 ns;
      if aresetn = '1' then
        if driven /= AT_START then
          fail_now("an output follows an input with no clock edge between");
        end if;
        if is_x(s_axis_tready) or is_x(tlast_error) then
          fail_now("an output is X or U");
        end if;
{%- for output in b.outputs %}
        expected{{ output.suffix }}_watch;
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_watch(LOAD_{{ load.role|upper }}_AT_START);
{%- endfor %}
        errors := errors + boolean'pos(tlast_error = '1');
      end if;
      took_input := (aresetn and s_axis_tvalid and s_axis_tready) = '1';
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}
      expected{{ output.suffix }}_took := (aresetn and {{ m }}_tvalid and {{ m }}_tready) = '1';
      expected{{ output.suffix }}_waiting := (aresetn and {{ m }}_tvalid and not {{ m }}_tready) = '1';
      expected{{ output.suffix }}_seen := expected{{ output.suffix }}_offered;
{%- endfor %}
{%- if !b.flags.is_empty() %}
      seen_flags := flags;
{%- endif %}
      wait for 1 ns;
      aclk <= '1';
      wait for 5 ns;
      aclk <= '0';
      cycle := cycle + 1;
    end procedure;

    procedure play(kind : run_kind; frames_to_send : natural) is
      -- It counts down the beats of the frame that is cut short.
      variable runt : natural := {% if b.any_length() %}0{% else %}IN_BEATS / 2 * boolean'pos(kind = STALLS){% endif %};
      variable beat, quiet, held, lingered, eagerness : natural := 0;
      variable offering, is_last, wanted, holding, finished : boolean := false;
      variable word   : std_logic_vector(IN_WIDTH {% if b.is_marked() %}+ {{ b.tag_width() + 3 }}{% else %}- 1{% endif %} downto 0);
      variable status : integer;
    begin
      run := run_kind'pos(kind) + 1;
      count := frames_to_send;
      full_speed := kind = FULL_RATE or kind = STEADY;
      checks_values := kind /= STEADY;
      started := 0;
      ended := 0;
      errors := 0;
      first_in := 0;
      mark := 0;
      {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %} := 0;
      file_open(stimulus_file, STIMULUS, read_mode);
{%- for load in b.loads %}
      load_{{ load.role }}_start(kind);
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if CHECKING then
        open_status;
      end if;
{%- endif %}
{%- for output in b.outputs %}
      expected{{ output.suffix }}_start(kind);
{%- endfor %}
      first_cause := expected_cause;
      aresetn <= '0';
      s_axis_tvalid <= '0';
      tick;
      aresetn <= '1';

      -- After the last beat, the bench lingers to see that no more follow.
      while lingered < 32 loop
{%- for load in b.loads %}
        load_{{ load.role }}_offer(kind);
{%- endfor %}
        if not offering then
          for byte in 0 to IN_WIDTH / 8 - 1 loop
            word(8 * byte + 7 downto 8 * byte) := std_logic_vector(random(7 downto 0));
          end loop;
          s_axis_tlast <= random(11);
{%- if b.has_tags() %}
          s_axis_tuser <= std_logic_vector(random(s_axis_tuser'range));
{%- endif %}
          wanted := ended < count and not (kind = INTERRUPTED and ended = count - 1 and 2 * beat >= IN_BEATS);
{%- for load in b.loads %}{% if !load.every_frame %}
          wanted := wanted and ended < load_{{ load.role }}_frame;
{%- endif %}{% endfor %}
          offering := coin(3 + boolean'pos(full_speed)) and (runt > 0 or wanted);
          if offering and runt > 0 then
            s_axis_tlast <= to_std_logic(runt = 1);
          elsif offering then
            read_beat(stimulus_file, word, status);
{%- if b.has_tags() %}
            -- Only that of a frame's first beat counts.
            if beat = 0 then
              s_axis_tuser <= word(IN_WIDTH + {{ b.tag_bits() - 1 }} downto IN_WIDTH);
            end if;
{%- endif %}
            is_last := {% if b.is_marked() %}word(IN_WIDTH + {{ b.tag_width() }}) = '1'{% else %}beat = IN_BEATS - 1{% endif %};
            s_axis_tlast <= to_std_logic(is_last{% if !b.any_length() %} and not (kind = STALLS and ended = 0){% endif %});
          end if;
          s_axis_tdata <= word(s_axis_tdata'range);
          s_axis_tvalid <= to_std_logic(offering);
        end if;
        holding := kind = STALLS and held < HOLD and (held > 0 or m_axis_tvalid = '1');
        held := held + boolean'pos(holding);
{%- for output in b.outputs %}
        eagerness := (1 + 2 * ((cycle + {{ 128 * loop.index0 }}) / 256 mod 2)) * boolean'pos(kind = STALLS{% if loop.first %} and not holding{% endif %});
        m_axis{{ output.suffix }}_tready <= to_std_logic(coin(eagerness + 4 * boolean'pos(full_speed)));
{%- endfor %}

        due := {% if b.outputs_run_ahead() %}count{% else if b.cuts_through %}started{% else %}ended{% endif %};
        tick;

        offering := offering and not took_input;
        if took_input and runt > 0 then
          runt := runt - 1;
        elsif took_input then
          started := started + boolean'pos(beat = 0);
          if is_last and ended = first_cause then
            first_in := cycle;
          end if;
          ended := ended + boolean'pos(is_last);
          beat := (beat + 1) * boolean'pos(not is_last);
        end if;
{%- for output in b.outputs %}
        expected{{ output.suffix }}_step(kind);
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_step(kind);
{%- endfor %}
        quiet := (quiet + 1) * boolean'pos(not (took_input{% for output in b.outputs %} or expected{{ output.suffix }}_took{% endfor %}{% for load in b.loads %} or load_{{ load.role }}_took{% endfor %}));
        if quiet > TIMEOUT then
          fail_now("time-out after " & image(expected_given) & " output frames");
        end if;
        finished := ended = count{% for output in b.outputs %} and expected{{ output.suffix }}_cause >= count{% endfor %}{% for load in b.loads %} and load_{{ load.role }}_runt = 0{% endfor %};
        if kind = INTERRUPTED then
          finished := quiet > 0 and ({% for output in b.outputs %}{% if !loop.first %} or {% endif %}expected{{ output.suffix }}_waiting{% endfor %});
        end if;
{%- if b.is_marked() %}
        -- Where nothing says how much output is to come, silence does.
        finished := finished or (quiet > HOLD and (kind = INTERRUPTED or (not CHECKING and ended = count)));
{%- endif %}
        lingered := lingered + boolean'pos(finished);
      end loop;

      if errors /= {% if b.any_length() %}0{% else %}boolean'pos(kind = STALLS) * lesser(IN_BEATS, 2){% endif %} then
        fail("run " & image(run) & ": tlast_error was raised " & image(errors) & " times");
      end if;
{%- for load in b.loads %}
      load_{{ load.role }}_finish;
{%- endfor %}
      file_close(stimulus_file);
{%- for output in b.outputs %}
      file_close(expected{{ output.suffix }}_file);
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if CHECKING then
        file_close(status_file);
      end if;
{%- endif %}
    end procedure;

  begin
    check_vectors;
    play(FULL_RATE, frames);
    if CHECKING then
{%- if b.is_marked() %}
      play(INTERRUPTED, lesser(frames, PERIOD + 1));
{%- else %}
      play(INTERRUPTED, 2);  -- no output is taken, so the second frame need not exist
{%- endif %}
      play(STALLS, lesser(frames, STALL_FRAMES));
{%- if !b.loads.is_empty() %}
      play(STEADY, lesser(frames, 6 * PERIOD));
{%- endif %}
    end if;
    print("PASS: frames=" & image(frames) & " outputs=" & image(outputs) &
          " latency=" & image(measured_latency) & " interval=" & image(measured_interval));
    wait;
  end process;

end architecture;
