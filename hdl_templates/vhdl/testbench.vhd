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
    ROUNDS   : natural := {{ b.rounds }};
    CYCLE_EXACT : boolean := true;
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
  constant STALL_CYCLES : natural := {{ Bench::STALL_CYCLES }};
  constant SPAN         : natural := LATENCY + PERIOD * INTERVAL + 8;  -- every phase of the core comes round in it
  constant TIMEOUT      : natural := 4 * (LATENCY + 3 * INTERVAL) + 1000;
  constant NO_FRAME     : natural := integer'high;
  constant CHECKING     : boolean := CAPTURE'length = 0;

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
  signal {{ m }}_tready : std_logic := '1';
{%- if b.has_tags() %}
  signal {{ m }}_tuser : std_logic_vector({{ b.tag_bits() - 1 }} downto 0);
{%- endif %}
  -- What the next beat should be. It is here to be seen in a waveform.
  signal expected{{ output.suffix }}_tdata : std_logic_vector({{ m }}_tdata'range) := (others => '0');
{%- endfor %}

  -- Which of the twin's registers differ from their values after reset.
  signal awake : std_logic_vector({{ b.awake_width() - 1 }} downto 0);
  signal twin_handshakes : std_logic_vector(0 to {{ b.handshakes().len() - 1 }});

{% include "vhdl/bench_words.vhd" %}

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
  {%- for signal in b.output_signals() %}
      m_axis{{ output.suffix }}_{{ signal }} => m_axis{{ output.suffix }}_{{ signal }},
  {%- endfor %}
  {%- if b.has_tags() %}
      m_axis{{ output.suffix }}_tuser => m_axis{{ output.suffix }}_tuser,
  {%- endif %}
{%- endfor %}
      tlast_error => tlast_error
    );

  twin : entity work.{{ b.name }}_tb_twin
    port map (
{%- for port in b.twin.ports() %}{% if port.is_input %}
      {{ port.name }} => {{ port.name }},
{%- endif %}{% endfor %}
      {{ AWAKE }} => awake,
{%- for port in b.handshakes() %}
      {{ port }} => twin_handshakes({{ loop.index0 }}){% if !loop.last %},{% endif %}
{%- endfor %}
    );

  process
    -- The first cycle in which the two differed. It is reported last, since any other failure says more.
    variable out_of_step : natural := 0;
    file stimulus_file : text;
    variable frames, outputs, run, cycle, measured_latency, measured_interval : natural := 0;
    variable random : integer := 1;
    variable took_input, was_reset : boolean := false;

    -- The run: its number among the random ones or else -1, how eager each port is, and the cycles left to idle.
    variable round : integer := -1;
    variable in_rate, load_rate, out_rate, waits : natural := 0;
    variable is_steady : boolean := false;
    -- The frames that it sends; those that have started, ended, and had a short frame before them; those whose output
    -- may appear; and the first whose values the files do not give.
    variable count, started, ended, opened, due, compared : natural := 0;
{%- for load in b.loads %}
    variable load_{{ load.role }}_frame : natural := 0;
{%- endfor %}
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

    -- A number below `limit`, from Park and Miller's generator.
    impure function draw(limit : positive) return natural is
    begin
      random := 16807 * (random mod 127773) - 2836 * (random / 127773);
      if random < 0 then
        random := random + 2147483647;
      end if;
      return random / 256 mod limit;
    end function;

    -- What a port carries while it has no beat. Its period is no whole number of bytes, so that the fields differ.
    impure function junk(width : natural) return std_logic_vector is
      constant BITS : std_logic_vector(30 downto 0) := std_logic_vector(to_unsigned(random, 31));
      variable word : std_logic_vector(width + 30 downto 0);
    begin
      for i in 0 to (width - 1) / 31 loop
        word(31 * i + 30 downto 31 * i) := BITS;
      end loop;
      return word(width - 1 downto 0);
    end function;

    procedure rewind(file source : text; name : string) is
      variable outcome : file_open_status;
    begin
      file_close(source);
      file_open(outcome, source, name, read_mode);
      if outcome /= open_ok then
        fail("cannot open " & name);
      end if;
    end procedure;

    -- Also counts the lines that have the bit `last` set.
    procedure count_beats(name : string; width, last : natural; beats, marked : inout natural) is
      file source     : text;
      variable word   : std_logic_vector(width - 1 downto 0);
      variable status : integer;
    begin
      rewind(source, name);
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
    procedure measure(cause : natural; is_first : boolean) is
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
      if earlier_mark /= 0 then
        measured_interval := (cycle - earlier_mark + 1) / 2;
      end if;
      earlier_mark := mark;
      mark := cycle;
{%- endif %}
    end procedure;

{% include "vhdl/bench_input.vhd" %}

{% for load in b.loads -%}
{% let r = load.role.as_str() -%}
{% let l = format!("load_{r}") -%}
{% include "vhdl/bench_load.vhd" %}

{% endfor -%}
{% for output in b.outputs -%}
{% let m = format!("m_axis{}", output.suffix) -%}
{% let e = format!("expected{}", output.suffix) -%}
{% let number = loop.index0 -%}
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
{%- if !b.flags.is_empty() %}
        count_status;
{%- endif %}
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
        if out_of_step = 0 and twin_handshakes /= ({{ b.handshakes().join(" & ") }}) then
          out_of_step := cycle;
        end if;
        if tlast_error /= to_std_logic(error_due) then
          fail_now("tlast_error is wrong");
        end if;
{%- if b.back_pressure %}
        if was_reset and s_axis_tready = '1' then
          fail_now("s_axis_tready is high in reset");
        end if;
{%- endif %}
      end if;
      was_reset := aresetn = '0';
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

{% include "vhdl/bench_runs.vhd" %}

  begin
    check_vectors;
    play(frames);
    if CHECKING then
{%- if b.has_steady_run() %}
      is_steady := true;
      measured_interval := 0;
      play(lesser(frames, 6 * PERIOD));
      is_steady := false;
{%- endif %}
{%- if let Some(exact) = b.exact_latency %}
      if CYCLE_EXACT and (measured_latency /= {{ exact }} or (count >= 5 * PERIOD and measured_interval /= INTERVAL)) then
        fail("the latency is " & image(measured_latency) & " and the interval " & image(measured_interval) &
             ", where the data sheet has {{ exact }} and {{ b.interval }}");
      end if;
{%- endif %}
      for number in 0 to ROUNDS - 1 loop
        round := number;
{%- if b.has_port_loads() %}
        -- Loads alone, with no frame since reset.
        if round mod 16 = 1 then
          play(0);
        end if;
{%- endif %}
        play(lesser(frames, STALL_FRAMES));
      end loop;
      if CYCLE_EXACT and out_of_step /= 0 then
        fail("cycle " & image(out_of_step) & ": a handshake is early or late, though no beat is wrong");
      end if;
    end if;
{%- for output in b.outputs %}
    file_close(expected{{ output.suffix }}_file);
{%- endfor %}
    print("PASS: frames=" & image(frames) & " outputs=" & image(outputs) &
          " latency=" & image(measured_latency) & " interval=" & image(measured_interval));
    wait;
  end process;

end architecture;
