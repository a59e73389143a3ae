{%- let plan = b.plan() -%}
{%- let has_loads = !b.loads.is_empty() -%}
{%- for line in plan.lines() -%}
// {{ line }}
{% endfor -%}
//
// Options: +stimulus=FILE +expected=FILE +capture=FILE +vcd=FILE

`timescale 1ns / 1ps

module {{ b.name }}_tb #(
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
  localparam HOLD         = LATENCY + 3 * INTERVAL;
  localparam TIMEOUT      = 4 * HOLD + 1000;
  localparam NO_FRAME     = 32'h7fffffff;
  localparam FULL_RATE = 1, INTERRUPTED = 2, STALLS = 3, STEADY = 4;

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
  reg  {{ m }}_tready = 1'b0;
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
  {%- for signal in ["tdata", "tvalid", "tready", "tlast"] %}
    .m_axis{{ output.suffix }}_{{ signal }} (m_axis{{ output.suffix }}_{{ signal }}),
  {%- endfor %}
  {%- if b.has_tags() %}
    .m_axis{{ output.suffix }}_tuser (m_axis{{ output.suffix }}_tuser),
  {%- endif %}
{%- endfor %}
    .tlast_error (tlast_error)
  );

  // A name is passed as {"", name}, which SystemVerilog tools take as a string and Verilog tools as it was.
  reg [8*1024-1:0] stimulus_name, capture_name, vcd_name;
  integer stimulus_file = 0;
  integer frames, marked_frames, outputs = 0, run = 0, cycle = 0, latency = 0, interval = 0;
  reg [31:0] random = 32'h2545f491;
  reg checking, checks_values, full_rate;

  // The frames that this run sends, those that have started and ended, and those whose output may appear.
  integer count, started, ended, due, errors;
  // The cycle in which the input frame behind the first output frame ended, and the ends of earlier output frames.
  integer first_cause, first_in, mark, mark_cause, {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %};
  reg took_input;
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

  task fail_now(input [8*64-1:0] message);
    begin
      $display("FAIL: run %0d, cycle %0d: %0s", run, cycle, message);
      fail;
    end
  endtask

  function coin(input integer in_four);
    begin
      random = random ^ (random << 13);
      random = random ^ (random >> 17);
      random = random ^ (random << 5);
      coin = {30'b0, random[9:8]} < in_four;
    end
  endfunction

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
      if (earlier_mark != 0{% if has_loads %} && run == STEADY{% endif %}) interval = (cycle - earlier_mark + 1) / 2;
      earlier_mark = mark;
      mark = cycle;
{%- endif %}
    end
  endtask

{% for load in b.loads -%}
{% let r = load.role.as_str() -%}
{% let l = format!("load_{r}") -%}
{% include "verilog/bench_load.v" %}

{% endfor -%}
{% for output in b.outputs -%}
{% let m = format!("m_axis{}", output.suffix) -%}
{% let e = format!("expected{}", output.suffix) -%}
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
        if (tlast_error) errors = errors + 1;
      end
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

  task play(input integer kind, input integer frames_to_send);
    // `runt` counts down the beats of the frame that is cut short.
    integer runt, beat, quiet, held, lingered;
    reg is_last, wanted, holding, finished;
    begin
      run = kind;
      count = frames_to_send;
      full_rate = kind == FULL_RATE || kind == STEADY;
      checks_values = kind != STEADY;
      {started, ended, due, errors, beat, quiet, held, lingered, is_last} = 0;
      {first_in, mark, mark_cause, {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %}} = 0;
      runt = kind == STALLS ? {% if b.any_length() %}0{% else %}IN_BEATS / 2{% endif %} : 0;
      rewind(stimulus_file);
{%- for load in b.loads %}
      load_{{ load.role }}_start;
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if (checking) open_status;
{%- endif %}
{%- for output in b.outputs %}
      expected{{ output.suffix }}_start;
{%- endfor %}
      first_cause = expected_cause;
      {aresetn, s_axis_tvalid} = 0;
      tick;
      aresetn = 1'b1;

      // After the last beat, the bench lingers to see that no more follow.
      while (lingered < 32) begin
{%- for load in b.loads %}
        load_{{ load.role }}_offer;
{%- endfor %}
        if (!s_axis_tvalid) begin
          s_axis_tdata = {(IN_WIDTH / 8){random[7:0]}};
          s_axis_tlast = random[11];
{%- if b.has_tags() %}
          s_axis_tuser = random[{{ b.tag_bits() - 1 }}:0];
{%- endif %}
          wanted = ended < count && !(kind == INTERRUPTED && ended == count - 1 && 2 * beat >= IN_BEATS);
{%- for load in b.loads %}{% if !load.every_frame %}
          wanted = wanted && ended < load_{{ load.role }}_frame;
{%- endif %}{% endfor %}
          s_axis_tvalid = coin(full_rate ? 4 : 3);
          s_axis_tvalid = s_axis_tvalid && (runt > 0 || wanted);
          if (s_axis_tvalid && runt > 0) begin
            s_axis_tlast = runt == 1;
          end else if (s_axis_tvalid) begin
            read_line(stimulus_file, {{ usize::from(b.is_marked()) }});
            if (word_found) s_axis_tdata = word[IN_WIDTH-1:0];
{%- if b.has_tags() %}
            // Only that of a frame's first beat counts.
            if (beat == 0) s_axis_tuser = line_tag;
{%- endif %}
            is_last = {% if b.is_marked() %}line_last != 0{% else %}beat == IN_BEATS - 1{% endif %};
            s_axis_tlast = is_last{% if !b.any_length() %} && !(kind == STALLS && ended == 0){% endif %};
          end
        end
        holding = kind == STALLS && held < HOLD && (held > 0 || m_axis_tvalid);
        if (holding) held = held + 1;
{%- for output in b.outputs %}
        m_axis{{ output.suffix }}_tready = coin(full_rate ? 4 : kind == INTERRUPTED{% if loop.first %} || holding{% endif %} ? 0 : (cycle + {{ 128 * loop.index0 }}) % 512 < 256 ? 1 : 3);
{%- endfor %}

        due = {% if b.outputs_run_ahead() %}count{% else if b.cuts_through %}started{% else %}ended{% endif %};
        tick;

        if (took_input) begin
          s_axis_tvalid = 1'b0;
          if (runt > 0) begin
            runt = runt - 1;
          end else begin
            if (beat == 0) started = started + 1;
            if (is_last && ended == first_cause) first_in = cycle;
            if (is_last) ended = ended + 1;
            beat = is_last ? 0 : beat + 1;
          end
        end
{%- for output in b.outputs %}
        expected{{ output.suffix }}_step;
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_step;
{%- endfor %}
        quiet = took_input{% for output in b.outputs %} || expected{{ output.suffix }}_took{% endfor %}{% for load in b.loads %} || load_{{ load.role }}_took{% endfor %} ? 0 : quiet + 1;
        if (quiet > TIMEOUT) begin
          $display("FAIL: run %0d, cycle %0d: time-out after %0d output frames", run, cycle, expected_given);
          fail;
        end
        finished = ended == count{% for output in b.outputs %} && expected{{ output.suffix }}_cause >= count{% endfor %}{% for load in b.loads %} && load_{{ load.role }}_runt == 0{% endfor %};
        if (kind == INTERRUPTED) finished = quiet > 0 && ({% for output in b.outputs %}{% if !loop.first %} || {% endif %}expected{{ output.suffix }}_waiting{% endfor %});
{%- if b.is_marked() %}
        // Where nothing says how much output is to come, silence does.
        if (kind == INTERRUPTED || !checking && ended == count) finished = finished || quiet > HOLD;
{%- endif %}
        if (finished) lingered = lingered + 1;
      end

{% for load in b.loads %}      load_{{ load.role }}_finish;
{% endfor %}      if (errors != {% if b.any_length() %}0{% else %}(kind != STALLS ? 0 : IN_BEATS > 1 ? 2 : 1){% endif %}) begin
        $display("FAIL: run %0d: tlast_error was raised %0d times", run, errors);
        fail;
      end
    end
  endtask

  initial begin
    if ($value$plusargs("vcd=%s", vcd_name)) begin
      $dumpfile({"", vcd_name});
      $dumpvars;
    end
    open_vectors;
    play(FULL_RATE, frames);
    if (checking) begin
{%- if b.is_marked() %}
      play(INTERRUPTED, frames <= PERIOD ? frames : PERIOD + 1);
{%- else %}
      play(INTERRUPTED, 2);  // no output is taken, so the second frame need not exist
{%- endif %}
      play(STALLS, frames < STALL_FRAMES ? frames : STALL_FRAMES);
{%- if has_loads %}
      play(STEADY, frames < 6 * PERIOD ? frames : 6 * PERIOD);
{%- endif %}
    end else begin
{%- for output in b.outputs %}
      $fclose(expected{{ output.suffix }}_capture);
{%- endfor %}
    end
    $display("PASS: frames=%0d outputs=%0d latency=%0d interval=%0d", frames, outputs, latency, interval);
    $finish;
  end

endmodule
