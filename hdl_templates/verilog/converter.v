// Feeds {{ b.name }} as a converter does: each sample is offered for one cycle, whether or not it is taken.
// A line of the capture is an output's number, the samples so far, the cycle within the last, tlast, the flags and tdata.

`timescale 1ns / 1ps

module {{ b.name }}_tb;

  reg aclk = 1'b0, aresetn = 1'b0, sink_ready = 1'b1;
  reg [{{ b.input_width - 1 }}:0] s_axis_tdata = 0, sample;
  reg s_axis_tvalid = 1'b0;
  wire [{{ b.flags.len() }}:0] flags;
  assign flags[{{ b.flags.len() }}] = 1'b0;
{%- for output in b.outputs %}
  wire [{{ output.port.width() - 1 }}:0] m_axis{{ output.suffix }}_tdata;
  wire m_axis{{ output.suffix }}_tvalid, m_axis{{ output.suffix }}_tlast;
{%- endfor %}

  {{ b.name }} dut (
    .aclk (aclk),
    .aresetn (aresetn),
    .s_axis_tdata (s_axis_tdata),
    .s_axis_tvalid (s_axis_tvalid),
    .s_axis_tready (),
    .s_axis_tlast (1'b0),
{%- for output in b.outputs %}
  {%- for signal in ["tdata", "tvalid", "tlast"] %}
    .m_axis{{ output.suffix }}_{{ signal }} (m_axis{{ output.suffix }}_{{ signal }}),
  {%- endfor %}
  {%- if b.back_pressure %}
    .m_axis{{ output.suffix }}_tready (sink_ready),
  {%- endif %}
{%- endfor %}
{%- for flag in b.flags %}
    .{{ flag }} (flags[{{ loop.index0 }}]),
{%- endfor %}
    .tlast_error ()
  );

  reg [8*1024-1:0] capture_name;
  integer stimulus, capture, found = 1, slot = 0, phase = 0, quiet = 0;

  task tick;
    begin
      #5 aclk = 1'b1;
      #5 aclk = 1'b0;
    end
  endtask

  initial begin
    if (!$value$plusargs("capture=%s", capture_name)) $fatal(1, "give +capture=FILE");
    stimulus = $fopen("vectors/stimulus.hex", "r");
    capture = $fopen({"", capture_name}, "w");
    tick;
    aresetn = 1'b1;
    tick;
    while (found == 1 || quiet < {{ b.longest_wait }}) begin
      if (phase == 0 && found == 1) found = $fscanf(stimulus, " %h", sample);
      s_axis_tdata = sample;
      s_axis_tvalid = phase == 0 && found == 1;
      sink_ready = slot < {{ b.stall.start }} || slot >= {{ b.stall.end }};
      quiet = found == 1 || !sink_ready ? 0 : quiet + 1;
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}
      if ({{ m }}_tvalid && sink_ready) begin
        $fwrite(capture, "{{ loop.index0 }} %0d %0d %h %h %h\n", slot, phase, {{ m }}_tlast, {% if loop.first %}{{ m }}_tlast ? flags : 0{% else %}1'b0{% endif %}, {{ m }}_tdata);
        quiet = 0;
      end
{%- endfor %}
      tick;
      phase = (phase + 1) % {{ b.pace }};
      if (phase == 0) slot = slot + 1;
    end
    $fclose(capture);
    $display("PASS: frames=0");
    $finish;
  end

endmodule
