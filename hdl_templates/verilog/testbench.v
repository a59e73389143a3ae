{%- let plan = b.plan() -%}
{%- for line in plan.lines() -%}
// {{ line }}
{% endfor -%}
//
// Options: +stimulus=FILE +expected=FILE +capture=FILE +vcd=FILE +rounds=N

`timescale 1ns / 1ps

module {{ b.name }}_tb #(
  parameter ROUNDS = {{ b.rounds }},
  parameter CYCLE_EXACT = 1,
  parameter STIMULUS = "vectors/stimulus.hex",
{%- for load in b.loads %}
  parameter LOAD_{{ load.role|upper }} = "vectors/load_{{ load.role }}.hex",
{%- endfor %}
{%- if !b.flags.is_empty() %}
  parameter STATUS = "vectors/status.hex",
{%- endif %}
{%- for output in b.outputs %}
  parameter EXPECTED{{ output.suffix|upper }} = "vectors/expected{{ output.suffix }}.hex"{% if !loop.last %},{% endif %}
{%- endfor %}
);

  localparam IN_WIDTH     = {{ b.input.width() }};
  localparam IN_BEATS     = {{ b.input.beats }};
  localparam WORD_WIDTH   = {{ b.word_width() }};
  localparam LATENCY      = {{ b.latency }};
  localparam INTERVAL     = {{ b.interval }};
  localparam PERIOD       = {{ b.period() }};
  localparam STALL_FRAMES = {{ b.stall_frames() }};
  localparam STALL_CYCLES = {{ Bench::STALL_CYCLES }};
  localparam SPAN         = LATENCY + PERIOD * INTERVAL + 8;  // every phase of the core comes round in it
  localparam TIMEOUT      = 4 * (LATENCY + 3 * INTERVAL) + 1000;
  localparam NO_FRAME     = 32'h7fffffff;

  reg                 aclk = 1'b0;
  reg                 aresetn = 1'b0;
  reg  [IN_WIDTH-1:0] s_axis_tdata = 0;
  reg                 s_axis_tvalid = 1'b0, s_axis_tlast = 1'b0;
  wire                s_axis_tready, tlast_error;
{%- if b.has_tags() %}
  reg  [{{ b.tag_bits() - 1 }}:0] s_axis_tuser = 0;
{%- endif %}
{%- for flag in b.flags %}
  wire                {{ flag }};
{%- endfor %}
{%- for load in b.loads %}
{%- let r = load.role.as_str() %}

  reg  [{{ load.port.width() - 1 }}:0] s_axis_{{ r }}_tdata = 0;
  reg  s_axis_{{ r }}_tvalid = 1'b0, s_axis_{{ r }}_tlast = 1'b0;
  wire s_axis_{{ r }}_tready, {{ r }}_tlast_error;
{%- endfor %}
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}

  wire [{{ output.port.width() - 1 }}:0] {{ m }}_tdata;
  wire {{ m }}_tvalid, {{ m }}_tlast;
  reg  {{ m }}_tready = 1'b1;
{%- if b.has_tags() %}
  wire [{{ b.tag_bits() - 1 }}:0] {{ m }}_tuser;
{%- endif %}
  // What the next beat should be. It is here to be seen in a waveform.
  reg  [{{ output.port.width() - 1 }}:0] expected{{ output.suffix }}_tdata = 0;
{%- endfor %}

  {{ b.name }} dut (
    .aclk (aclk),
    .aresetn (aresetn),
    .s_axis_tdata (s_axis_tdata),
    .s_axis_tvalid (s_axis_tvalid),
    .s_axis_tready (s_axis_tready),
    .s_axis_tlast (s_axis_tlast),
{%- if b.has_tags() %}
    .s_axis_tuser (s_axis_tuser),
{%- endif %}
{%- for load in b.loads %}
{%- let r = load.role.as_str() %}
  {%- for signal in ["tdata", "tvalid", "tready", "tlast"] %}
    .s_axis_{{ r }}_{{ signal }} (s_axis_{{ r }}_{{ signal }}),
  {%- endfor %}
    .{{ r }}_tlast_error ({{ r }}_tlast_error),
{%- endfor %}
{%- for flag in b.flags %}
    .{{ flag }} ({{ flag }}),
{%- endfor %}
{%- for output in b.outputs %}
  {%- for signal in b.output_signals() %}
    .m_axis{{ output.suffix }}_{{ signal }} (m_axis{{ output.suffix }}_{{ signal }}),
  {%- endfor %}
  {%- if b.has_tags() %}
    .m_axis{{ output.suffix }}_tuser (m_axis{{ output.suffix }}_tuser),
  {%- endif %}
{%- endfor %}
    .tlast_error (tlast_error)
  );

  wire [{{ b.handshakes().len() - 1 }}:0] twin_handshakes;
  wire [{{ b.handshakes().len() - 1 }}:0] handshakes = { {%- for port in b.handshakes().into_iter().rev() %}{{ port }}{% if !loop.last %}, {% endif %}{% endfor -%} };
  // Which of the twin's registers differ from their values after reset, and which have done so at some reset.
  wire [{{ b.awake_width() - 1 }}:0] awake;
  reg  [{{ b.awake_width() - 1 }}:0] tested_by_reset = 0;
  {{ b.name }}_tb_twin twin (
{%- for port in b.twin.ports() %}{% if port.is_input %}
    .{{ port.name }} ({{ port.name }}),
{%- endif %}{% endfor %}
    .{{ AWAKE }} (awake),
{%- for port in b.handshakes() %}
    .{{ port }} (twin_handshakes[{{ loop.index0 }}]){% if !loop.last %},{% endif %}
{%- endfor %}
  );
  // The first cycle in which the two differed. It is reported last, since any other failure says more.
  integer out_of_step = 0;

  // A name is passed as {"", name}, which SystemVerilog tools take as a string and Verilog tools as it was.
  reg [8*1024-1:0] stimulus_name, capture_name, vcd_name;
  integer stimulus_file = 0;
  integer frames, marked_frames, outputs = 0, run = 0, cycle = 0, latency = 0, interval = 0, random = 1;
  reg checking, was_reset;

  // The run: its number among the random ones or else -1, how eager each port is, and the cycles left to idle.
  integer rounds, round = -1, in_rate, load_rate, out_rate, waits;
  reg is_steady = 1'b0;
  // The frames that it sends; those that have started, ended, and had a short frame before them; those whose output
  // may appear; and the first whose values the files do not give.
  integer count, started, ended, opened, due, compared;
  // The cycle in which the input frame behind the first output frame ended, and the ends of earlier output frames.
  integer first_cause, first_in, mark, mark_cause, {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %};
  reg took_input;
{%- for load in b.loads %}
  integer load_{{ load.role }}_frame;  // the first that the next load applies to
{%- endfor %}
{%- if !b.flags.is_empty() %}
  reg [{{ b.flags.len() - 1 }}:0] seen_flags;
  wire [{{ b.flags.len() - 1 }}:0] flags = { {%- for flag in b.flags.iter().rev() %}{{ flag }}{% if !loop.last %}, {% endif %}{% endfor -%} };
  integer status_file = 0;
{%- endif %}

  task fail;
    begin
      // One more edge, so that a waveform shows the failure.
      #5 aclk = 1'b1;
      #1 $fatal(1, "the testbench failed");
    end
  endtask

  task fail_now(input [8*256-1:0] message);
    begin
      $display("FAIL: run %0d, cycle %0d: %0s", run, cycle, message);
      fail;
    end
  endtask

  // A number below `limit`, from Park and Miller's generator.
  function integer draw(input integer limit);
    begin
      random = 16807 * (random % 127773) - 2836 * (random / 127773);
      if (random < 0) random = random + 2147483647;
      draw = random / 256 % limit;
    end
  endfunction

  // What a port carries while it has no beat. Its period is no whole number of bytes, so that the fields differ.
  reg [31*{{ b.word_width().div_ceil(31) }}-1:0] junk;

  task draw_junk;
    integer low;
    for (low = 0; low < WORD_WIDTH; low = low + 31) junk[low+:31] = random[30:0];
  endtask

{% include "verilog/bench_words.v" %}

  // Also counts the lines with tlast, in `marked_frames`.
  task count_beats(input [8*1024-1:0] name, input integer width, input integer marks, output integer file,
                   output integer beats);
    begin
      file = $fopen({"", name}, "r");
      if (file == 0) begin
        $display("FAIL: cannot open %0s", name);
        fail;
      end
      {beats, marked_frames} = 0;
      read_line(file, marks);
      while (word_found) begin
        beats = beats + 1;
        marked_frames = marked_frames + line_last;
        if (^{word, line_last} === 1'bx || word >> width != 0 || line_last > 1) begin
          $display("FAIL: line %0d of %0s is not a beat", beats, name);
          fail;
        end
        read_line(file, marks);
      end
      if ($feof(file) == 0) begin
        $display("FAIL: line %0d of %0s is not a beat", beats + 1, name);
        fail;
      end
    end
  endtask

  task rewind(input integer file);
    if ($fseek(file, 0, 0) != 0) fail_now("cannot rewind the vector files");
  endtask

  // At the end of an output frame. Two buffers can make frames alternate in length, so the interval is taken over two.
  task measure(input integer cause, input is_first);
    begin
      if (is_first && first_in != 0) latency = cycle - first_in;
{%- if b.is_marked() %}
      if (cause != last_cause && cause >= 2 * PERIOD && (mark == 0 || (cause - mark_cause) % (2 * PERIOD) == 0)) begin
        if (mark != 0) interval = (cycle - mark - 1) / (cause - mark_cause) + 1;
        mark = cycle;
        mark_cause = cause;
      end
      last_cause = cause;
{%- else %}
      if (earlier_mark != 0) interval = (cycle - earlier_mark + 1) / 2;
      earlier_mark = mark;
      mark = cycle;
{%- endif %}
    end
  endtask

{% include "verilog/bench_input.v" %}

{% for load in b.loads -%}
{% let r = load.role.as_str() -%}
{% let l = format!("load_{r}") -%}
{% include "verilog/bench_load.v" %}

{% endfor -%}
{% for output in b.outputs -%}
{% let m = format!("m_axis{}", output.suffix) -%}
{% let e = format!("expected{}", output.suffix) -%}
{% let number = loop.index0 -%}
{% let has_flags = output.suffix.is_empty() && !b.flags.is_empty() -%}
{% let label %}{% if !output.suffix.is_empty() %}{{ m }}, {% endif %}{% endlet -%}
{% include "verilog/bench_output.v" %}

{% endfor -%}
{% if !b.flags.is_empty() -%}
{% include "verilog/bench_status.v" %}

{% endif -%}
{{ "  " }}task open_vectors;
    integer beats;
    begin
      if (!$value$plusargs("stimulus=%s", stimulus_name)) $sformat(stimulus_name, "%0s", STIMULUS);
      checking = $value$plusargs("capture=%s", capture_name) == 0;
      count_beats(stimulus_name, IN_WIDTH, {{ usize::from(b.is_marked()) }}, stimulus_file, beats);
{%- if b.is_marked() %}
      frames = marked_frames;
      if (frames == 0) begin
        $display("FAIL: %0s has %0d beats, and none with tlast", stimulus_name, beats);
        fail;
      end
{%- else %}
      frames = beats / IN_BEATS;
      if (frames == 0 || beats != frames * IN_BEATS) begin
        $display("FAIL: %0s has %0d beats, not one or more frames of %0d", stimulus_name, beats, IN_BEATS);
        fail;
      end
{%- endif %}
{%- for output in b.outputs %}
      expected{{ output.suffix }}_open;
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if (checking) open_status;
{%- endif %}
    end
  endtask

  // One clock cycle. Inputs change at the falling edge, and outputs are read just before the rising one.
  task tick;
    reg [1:0] input_side;
{%- for load in b.loads %}
    reg [1:0] load_{{ load.role }}_side;
{%- endfor %}
{%- for output in b.outputs %}
    reg [{{ output.port.width() + b.tag_bits() + 1 }}:0] output{{ output.suffix }}_side;
{%- endfor %}
    begin
      input_side = {s_axis_tready, tlast_error};
{%- for load in b.loads %}
      load_{{ load.role }}_side = {s_axis_{{ load.role }}_tready, {{ load.role }}_tlast_error};
{%- endfor %}
{%- for output in b.outputs %}
      output{{ output.suffix }}_side = {m_axis{{ output.suffix }}_tvalid, expected{{ output.suffix }}_offered};
{%- endfor %}
      #4;
      if (aresetn) begin
        if (input_side !== {s_axis_tready, tlast_error}{% for output in b.outputs %} ||
            output{{ output.suffix }}_side !== {m_axis{{ output.suffix }}_tvalid, expected{{ output.suffix }}_offered}{% endfor %})
          fail_now("an output follows an input with no clock edge between");
        if (^input_side === 1'bx) fail_now("an output is X or Z");
{%- for output in b.outputs %}
        expected{{ output.suffix }}_watch;
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_watch(load_{{ load.role }}_side);
{%- endfor %}
        if (handshakes !== twin_handshakes && out_of_step == 0) out_of_step = cycle;
        if (tlast_error !== error_due) fail_now("tlast_error is wrong");
{%- if b.back_pressure %}
        if (was_reset && s_axis_tready) fail_now("s_axis_tready is high in reset");
{%- endif %}
      end
      was_reset = !aresetn;
      took_input = aresetn && s_axis_tvalid && s_axis_tready;
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}
      expected{{ output.suffix }}_took = aresetn && {{ m }}_tvalid && {{ m }}_tready;
      expected{{ output.suffix }}_waiting = aresetn && {{ m }}_tvalid && !{{ m }}_tready;
      expected{{ output.suffix }}_seen = expected{{ output.suffix }}_offered;
{%- endfor %}
{%- if !b.flags.is_empty() %}
      seen_flags = flags;
{%- endif %}
      #1 aclk = 1'b1;
      #5 aclk = 1'b0;
      cycle = cycle + 1;
    end
  endtask

{% include "verilog/bench_runs.v" %}

  initial begin
    if ($value$plusargs("vcd=%s", vcd_name)) begin
      $dumpfile({"", vcd_name});
      $dumpvars;
    end
    open_vectors;
    if (!$value$plusargs("rounds=%d", rounds)) rounds = ROUNDS;
    play(frames);
    if (checking) begin
{%- if b.has_steady_run() %}
      is_steady = 1'b1;
      interval = 0;
      play(frames < 6 * PERIOD ? frames : 6 * PERIOD);
      is_steady = 1'b0;
{%- endif %}
{%- if let Some(exact) = b.exact_latency %}
      if (CYCLE_EXACT != 0 && (latency != {{ exact }} || (count >= 5 * PERIOD && interval != INTERVAL))) begin
        $display("FAIL: the latency is %0d and the interval %0d, where the data sheet has {{ exact }} and {{ b.interval }}", latency, interval);
        fail;
      end
{%- endif %}
      for (round = 0; round < rounds; round = round + 1) begin
{%- if b.has_port_loads() %}
        // Loads alone, with no frame since reset.
        if (round % 16 == 1) play(0);
{%- endif %}
        play(frames < STALL_FRAMES ? frames : STALL_FRAMES);
      end
      if (CYCLE_EXACT != 0 && out_of_step != 0) begin
        $display("FAIL: cycle %0d: a handshake is early or late, though no beat is wrong", out_of_step);
        fail;
      end
    end else begin
{%- for output in b.outputs %}
      $fclose(expected{{ output.suffix }}_capture);
{%- endfor %}
    end
    $display("PASS: frames=%0d outputs=%0d latency=%0d interval=%0d", frames, outputs, latency, interval);
    $finish;
  end

endmodule
