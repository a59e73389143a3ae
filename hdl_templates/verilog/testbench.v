{%- let plan = b.plan() -%}
{%- for line in plan.lines() -%}
// {{ line }}
{% endfor -%}
//
// Options: +stimulus=FILE +expected=FILE +capture=FILE +vcd=FILE

`timescale 1ns / 1ps

module {{ b.name }}_tb #(
  parameter STIMULUS = "vectors/stimulus.hex",
{%- for (r, port) in b.loads %}
  parameter LOAD_{{ r|upper }} = "vectors/load_{{ r }}.hex",
{%- endfor %}
{%- if !b.flags.is_empty() %}
  parameter STATUS = "vectors/status.hex",
{%- endif %}
  parameter EXPECTED = "vectors/expected.hex"
);

  localparam IN_WIDTH     = {{ b.input.width() }};
  localparam IN_BEATS     = {{ b.input.beats }};
  localparam OUT_WIDTH    = {{ b.output.width() }};
  localparam OUT_BEATS    = {{ b.output.beats }};
  localparam WORD_WIDTH   = {{ b.word_width() }};
  localparam LATENCY      = {{ b.latency }};
  localparam INTERVAL     = {{ b.interval }};
  localparam STALL_FRAMES = {{ b.stall_frames() }};
  localparam HOLD         = LATENCY + 3 * INTERVAL;
  localparam TIMEOUT      = 4 * HOLD + 1000;
  localparam FULL_RATE = 1, INTERRUPTED = 2, STALLS = 3{% if !b.loads.is_empty() %}, STEADY = 4{% endif %};
{%- if !b.loads.is_empty() %}
  localparam NO_FRAME = 32'h7fffffff;
{%- endif %}

  reg                  aclk = 1'b0;
  reg                  aresetn = 1'b0;
  reg  [IN_WIDTH-1:0]  s_axis_tdata = 0;
  reg                  s_axis_tvalid = 1'b0;
  wire                 s_axis_tready;
  reg                  s_axis_tlast = 1'b0;
  wire [OUT_WIDTH-1:0] m_axis_tdata;
  wire                 m_axis_tvalid;
  reg                  m_axis_tready = 1'b0;
  wire                 m_axis_tlast;
  wire                 tlast_error;
{%- for flag in b.flags %}
  wire                 {{ flag }};
{%- endfor %}
{%- for (r, port) in b.loads %}

  reg  [{{ port.width() - 1 }}:0] s_axis_{{ r }}_tdata = 0;
  reg  s_axis_{{ r }}_tvalid = 1'b0, s_axis_{{ r }}_tlast = 1'b0;
  wire s_axis_{{ r }}_tready, {{ r }}_tlast_error;
{%- endfor %}

  // What the next output beat should be. It is here to be seen in a waveform.
  reg  [OUT_WIDTH-1:0] expected_tdata = 0;

  {{ b.name }} dut (
    .aclk          (aclk),
    .aresetn       (aresetn),
    .s_axis_tdata  (s_axis_tdata),
    .s_axis_tvalid (s_axis_tvalid),
    .s_axis_tready (s_axis_tready),
    .s_axis_tlast  (s_axis_tlast),
{%- for (r, port) in b.loads %}
    .s_axis_{{ r }}_tdata (s_axis_{{ r }}_tdata),
    .s_axis_{{ r }}_tvalid (s_axis_{{ r }}_tvalid),
    .s_axis_{{ r }}_tready (s_axis_{{ r }}_tready),
    .s_axis_{{ r }}_tlast (s_axis_{{ r }}_tlast),
    .{{ r }}_tlast_error ({{ r }}_tlast_error),
{%- endfor %}
{%- for flag in b.flags %}
    .{{ flag }} ({{ flag }}),
{%- endfor %}
    .m_axis_tdata  (m_axis_tdata),
    .m_axis_tvalid (m_axis_tvalid),
    .m_axis_tready (m_axis_tready),
    .m_axis_tlast  (m_axis_tlast),
    .tlast_error   (tlast_error)
  );

  // A name is passed as {"", name}, which SystemVerilog tools take as a string and Verilog tools as it was.
  reg [8*1024-1:0] stimulus_name, expected_name, capture_name, vcd_name;
  integer stimulus_file = 0, expected_file = 0, capture_file = 0;
  integer frames, run = 0, cycle = 0, latency = 0, interval = 0;
  reg [31:0] random = 32'h2545f491;

  // What the last clock edge saw.
  reg                 took_input, took_output, waiting;
  reg [OUT_WIDTH-1:0] seen_tdata;
  reg                 seen_tlast;
  integer             sent, received, errors;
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

  function coin(input integer in_four);
    begin
      random = random ^ (random << 13);
      random = random ^ (random >> 17);
      random = random ^ (random << 5);
      coin = {30'b0, random[9:8]} < in_four;
    end
  endfunction

{% include "verilog/bench_words.v" %}

  task count_beats(input [8*1024-1:0] name, output integer file, output integer beats);
    begin
      file = $fopen({"", name}, "r");
      if (file == 0) begin
        $display("FAIL: cannot open %0s", name);
        fail;
      end
      beats = 0;
      read_word(file);
      while (word_found) begin
        beats = beats + 1;
        if (^word === 1'bx || word >> (name == stimulus_name ? IN_WIDTH : OUT_WIDTH) != 0) begin
          $display("FAIL: line %0d of %0s is not a beat", beats, name);
          fail;
        end
        read_word(file);
      end
      if ($feof(file) == 0) begin
        $display("FAIL: line %0d of %0s is not a beat", beats + 1, name);
        fail;
      end
    end
  endtask

{% for (r, port) in b.loads -%}
{% include "verilog/bench_load.v" %}

{% endfor -%}
{% if !b.flags.is_empty() -%}
{% include "verilog/bench_status.v" %}

{% endif -%}
{{ "  " }}task open_vectors;
    integer in_beats, out_beats;
    begin
      if (!$value$plusargs("stimulus=%s", stimulus_name)) $sformat(stimulus_name, "%0s", STIMULUS);
      if (!$value$plusargs("expected=%s", expected_name)) $sformat(expected_name, "%0s", EXPECTED);
      count_beats(stimulus_name, stimulus_file, in_beats);
      frames = in_beats / IN_BEATS;
      if (frames == 0 || in_beats != frames * IN_BEATS) begin
        $display("FAIL: %0s has %0d beats, not one or more frames of %0d", stimulus_name, in_beats, IN_BEATS);
        fail;
      end
      if ($value$plusargs("capture=%s", capture_name)) begin
        capture_file = $fopen({"", capture_name}, "w");
        if (capture_file == 0) begin
          $display("FAIL: cannot write %0s", capture_name);
          fail;
        end
      end else begin
        count_beats(expected_name, expected_file, out_beats);
        if (out_beats != frames * OUT_BEATS) begin
          $display("FAIL: %0s has %0d beats, not %0d", expected_name, out_beats, frames * OUT_BEATS);
          fail;
        end
      end
    end
  endtask

  task next_expected;
    begin
      if (capture_file == 0) begin
        read_word(expected_file);
        if (word_found) expected_tdata = word[OUT_WIDTH-1:0];
      end
    end
  endtask

  task check_beat;
    integer frame, beat;
    begin
      frame = received / OUT_BEATS;
      beat = received % OUT_BEATS;
      if (capture_file == 0 && {% if !b.loads.is_empty() %}run != STEADY && {% endif %}m_axis_tdata !== expected_tdata) begin
      {%- for field in b.output.fields %}
        {%- let bits = format!("[{}:{}]", field.low + field.width - 1, field.low) %}
        {%- let cast %}{% if field.signed %}$signed{% else %}$unsigned{% endif %}{% endlet %}
        if (m_axis_tdata{{ bits }} !== expected_tdata{{ bits }})
          $display("FAIL: run %0d, frame %0d, beat %0d, field {{ field.name }}: expected %0d, got %0d", run, frame, beat,
                   {{ cast }}(expected_tdata{{ bits }}), {{ cast }}(m_axis_tdata{{ bits }}));
      {%- endfor %}
        fail;
      end
      if (m_axis_tlast !== (beat == OUT_BEATS - 1)) begin
        $display("FAIL: run %0d, frame %0d, beat %0d, field tlast: expected %0d, got %0d", run, frame, beat,
                 beat == OUT_BEATS - 1, m_axis_tlast);
        fail;
      end
{%- if !b.flags.is_empty() %}
      if (m_axis_tlast && capture_file == 0{% if !b.loads.is_empty() %} && run != STEADY{% endif %}) check_flags;
{%- endif %}
      if (capture_file != 0) begin
        write_beat;
{%- if !b.flags.is_empty() %}
        if (m_axis_tlast) $fwrite(capture_file, " %h", flags);
{%- endif %}
        $fwrite(capture_file, "\n");
      end
    end
  endtask

  task check_stream_rules(input integer beats_due);
    begin
      if (^{s_axis_tready, m_axis_tvalid, tlast_error} === 1'bx || (m_axis_tvalid && ^m_axis_tdata === 1'bx)) begin
        $display("FAIL: run %0d, cycle %0d: an output is X or Z", run, cycle);
        fail;
      end
      if (waiting && (!m_axis_tvalid || m_axis_tdata !== seen_tdata || m_axis_tlast !== seen_tlast{% if !b.flags.is_empty() %} ||
                      m_axis_tlast && flags !== seen_flags{% endif %})) begin
        $display("FAIL: run %0d, cycle %0d: a beat changed or was withdrawn before it was taken", run, cycle);
        fail;
      end
      if (m_axis_tvalid && received >= beats_due) begin
        $display("FAIL: run %0d, cycle %0d: an output beat that no input frame asked for", run, cycle);
        fail;
      end
    end
  endtask

  // One clock cycle. Inputs change at the falling edge, and outputs are read just before the rising one.
  task tick(input integer beats_due);
    reg [OUT_WIDTH+3:0] outputs;
{%- for (r, port) in b.loads %}
    reg [1:0] {{ r }}_outputs;
{%- endfor %}
    begin
{%- for (r, port) in b.loads %}
      {{ r }}_outputs = {s_axis_{{ r }}_tready, {{ r }}_tlast_error};
{%- endfor %}
      outputs = {s_axis_tready, m_axis_tvalid, m_axis_tlast, tlast_error, m_axis_tdata};
      #4;
      if (aresetn) begin
        if (outputs !== {s_axis_tready, m_axis_tvalid, m_axis_tlast, tlast_error, m_axis_tdata}) begin
          $display("FAIL: run %0d, cycle %0d: an output follows an input with no clock edge between", run, cycle);
          fail;
        end
        check_stream_rules(beats_due);
{%- if b.cut_through.is_some() %}
        if (m_axis_tvalid && received < 0 && m_axis_tlast !== (received == -1)) begin
          $display("FAIL: run %0d, cycle %0d: tlast is misplaced in the frame that was cut short", run, cycle);
          fail;
        end
{%- endif %}
        if (m_axis_tvalid && m_axis_tready{% if b.cut_through.is_some() %} && received >= 0{% endif %}) check_beat;
{%- for (r, port) in b.loads %}
        {{ r }}_watch({{ r }}_outputs);
{%- endfor %}
        if (tlast_error) errors = errors + 1;
      end
      took_input = aresetn && s_axis_tvalid && s_axis_tready;
      took_output = aresetn && m_axis_tvalid && m_axis_tready;
      waiting = aresetn && m_axis_tvalid && !m_axis_tready;
      seen_tdata = m_axis_tdata;
      seen_tlast = m_axis_tlast;
{%- if !b.flags.is_empty() %}
      seen_flags = flags;
{%- endif %}
      #1 aclk = 1'b1;
      #5 aclk = 1'b0;
      cycle = cycle + 1;
    end
  endtask

  task play(input integer kind, input integer count);
    // Beats before `sent` reaches zero belong to the short frame.
    integer runt, beats, quiet, held, lingered, first_in, first_out, second_out, status;
    begin
      run = kind;
{%- for (r, port) in b.loads %}
      {{ r }}_start;
{%- endfor %}
{%- if !b.flags.is_empty() %}
      if (capture_file == 0) open_status;
{%- endif %}
      {aresetn, s_axis_tvalid, m_axis_tready} = 0;
      tick(0);
      aresetn = 1'b1;
      runt = kind == STALLS ? IN_BEATS / 2 : 0;
      beats = count * IN_BEATS - (kind == INTERRUPTED ? IN_BEATS / 2 : 0);
      sent = -runt;
      {received, errors, quiet, held, lingered, first_in, first_out, second_out} = 0;
{%- if let Some(beats) = b.cut_through %}
      if (kind == STALLS) received = -{{ beats }};
{%- endif %}
      status = $fseek(stimulus_file, 0, 0);
      if (capture_file == 0) status = status | $fseek(expected_file, 0, 0);
      if (status != 0) begin
        $display("FAIL: cannot rewind the vector files");
        fail;
      end
      next_expected;

      // After the last beat, the bench lingers to see that no more follow.
      while (lingered < 32) begin
{%- for (r, port) in b.loads %}
        {{ r }}_offer(count);
{%- endfor %}
        if (!s_axis_tvalid) begin
          s_axis_tdata = {(IN_WIDTH / 8){random[7:0]}};
          s_axis_tlast = random[11];
          if (sent < beats && (coin(3) || kind == FULL_RATE{% if !b.loads.is_empty() %} || kind == STEADY{% endif %}){% for (r, _) in b.loads %} &&
              (sent < 0 || sent / IN_BEATS < {{ r }}_frame){% endfor %}) begin
            s_axis_tvalid = 1'b1;
            if (sent >= 0) begin
              read_word(stimulus_file);
              if (word_found) s_axis_tdata = word[IN_WIDTH-1:0];
            end
            s_axis_tlast = (sent + 1) % IN_BEATS == 0 && !(kind == STALLS && sent == IN_BEATS - 1);
          end
        end
        if (kind == STALLS && held < HOLD && (held > 0 || m_axis_tvalid)) begin
          held = held + 1;
          m_axis_tready = 1'b0;
        end else begin
          m_axis_tready = kind == FULL_RATE ||{% if !b.loads.is_empty() %} kind == STEADY ||{% endif %} (kind == STALLS && coin(cycle % 512 < 256 ? 1 : 3));
        end

        tick(sent < 0 ? 0 : {% if b.cut_through.is_some() %}(sent + IN_BEATS - 1){% else %}sent{% endif %} / IN_BEATS * OUT_BEATS);

        if (took_input) begin
          s_axis_tvalid = 1'b0;
          sent = sent + 1;
          if (sent == IN_BEATS) first_in = cycle;
        end
        if (took_output) begin
          received = received + 1;
          {% if b.cut_through.is_some() %}if (received > 0) {% endif %}next_expected;
          if ({% if !b.loads.is_empty() %}(kind == FULL_RATE || kind == STEADY){% else %}kind == FULL_RATE{% endif %} && received == OUT_BEATS) latency = cycle - first_in;
          // Two buffers can make frames alternate in length, so the interval is taken over two.
          if (kind == {% if !b.loads.is_empty() %}STEADY{% else %}FULL_RATE{% endif %} && received % OUT_BEATS == 0) begin
            if (first_out != 0) interval = (cycle - first_out + 1) / 2;
            first_out = second_out;
            second_out = cycle;
          end
        end
{%- for (r, port) in b.loads %}
        {{ r }}_step;
{%- endfor %}
        quiet = took_input || took_output{% for (r, _) in b.loads %} || {{ r }}_took{% endfor %} ? 0 : quiet + 1;
        if (quiet > TIMEOUT) begin
          $display("FAIL: run %0d, cycle %0d: time-out after %0d output beats", run, cycle, received);
          fail;
        end
        if (kind == INTERRUPTED ? waiting && quiet > 0 : received == count * OUT_BEATS{% for (r, _) in b.loads %} && {{ r }}_runt == 0{% endfor %}) lingered = lingered + 1;
      end

{% for (r, _) in b.loads %}      {{ r }}_finish;
{% endfor %}      if (errors != (kind != STALLS ? 0 : runt > 0 ? 2 : 1)) begin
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
    if (capture_file == 0) begin
      play(INTERRUPTED, 2);  // no output is taken, so the second frame need not exist
      play(STALLS, frames < STALL_FRAMES ? frames : STALL_FRAMES);
{%- if !b.loads.is_empty() %}
      play(STEADY, frames < 6 ? frames : 6);
{%- endif %}
    end else begin
      $fclose(capture_file);
    end
    $display("PASS: frames=%0d outputs=%0d latency=%0d interval=%0d", frames, frames * OUT_BEATS, latency, interval);
    $finish;
  end

endmodule
