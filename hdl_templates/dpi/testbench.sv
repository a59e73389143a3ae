// {{ f.name }} beside its scoreboard, on random bits with gaps and stalls. It ends with a line that starts with PASS or FAIL.
//
// {{ f.banner }}

`timescale 1ns / 1ps

module {{ f.name }}_scoreboard_tb #(
  parameter string DESIGN = "design.toml",
  parameter int    FRAMES = {{ f.frames }}
);
  // Nothing more will come once no beat has moved for so many cycles.
  localparam int PATIENCE = {{ f.patience }};
{% for port in f.ports %}
  {% if port.is_input %}bit {% else %}wire{% endif %} {% if port.width > 1 %}[{{ port.width - 1 }}:0] {% endif %}{{ port.name }};
{%- endfor %}
  int  beats_checked, beats_wrong;
  bit  settled;

  {{ f.name }} core (.*);
  {{ f.name }}_scoreboard #(.DESIGN(DESIGN)) scoreboard (.*);

  always #5 aclk = !aclk;
  always @(posedge aclk) aresetn <= 1'b1;

  // True in one of so many cycles.
  function automatic bit one_in(int unsigned cycles);
    return $urandom % cycles == 0;
  endfunction
{%- for axis in f.inputs %}

{% if !axis.has_any_length %}  localparam int {{ axis.name|upper }}_BEATS[{{ axis.lengths.len() }}] = '{ {{- axis.lengths|join(", ") -}} };
{% endif %}  int {{ axis.name }}_frames, {{ axis.name }}_beats_left;
  always @(posedge aclk) if (aresetn && (!{{ axis.name }}_tvalid || {{ axis.name }}_tready)) begin
    {{ axis.name }}_tvalid <= 1'b0;
    if ({{ axis.name }}_beats_left == 0) begin
{%- if axis.is_load %}
      if (s_axis_frames < FRAMES && one_in({{ 4 * f.signature.input.beats }})) begin
{%- else %}
      if ({{ axis.name }}_frames < FRAMES) begin
{%- endif %}
        {{ axis.name }}_beats_left = {% if axis.has_any_length %}1 + $urandom % {{ 2 * axis.lengths[0] }}{% else %}{{ axis.name|upper }}_BEATS[{{ axis.name }}_frames % {{ axis.lengths.len() }}]{% endif %};
        {{ axis.name }}_frames++;
{%- if axis.has_tag %}
        // Routing tables are short, so half of the tags are small.
        {{ axis.name }}_tuser <= {{ f.signature.tag_bits }}'(one_in(2) ? $urandom % 4 : $urandom);
{%- endif %}
      end
    end
    if ({{ axis.name }}_beats_left > 0 && !one_in(4)) begin
      bit [{{ axis.width - 1 }}:0] tdata;
      for (int low = 0; low < {{ axis.width }}; low += 8) tdata[low +: 8] = 8'($urandom);
      {{ axis.name }}_beats_left--;
      {{ axis.name }}_tdata <= tdata;
      {{ axis.name }}_tlast <= {{ axis.name }}_beats_left == 0;
      {{ axis.name }}_tvalid <= 1'b1;
    end
  end
{%- endfor %}
{% if f.signature.hdl.back_pressure %}{% for axis in f.outputs %}
  always @(posedge aclk) {{ axis.name }}_tready <= !one_in(4);
{%- endfor %}
{% endif %}
  // Stray beats are no progress, so a core that gives them without end still fails.
  int still, checked_before;
  always @(posedge aclk) begin
    still <= beats_checked == checked_before ? still + 1 : 0;
    checked_before <= beats_checked;
{%- for axis in f.inputs %}{% if !axis.is_load %}
    if ({{ axis.moves }}) still <= 0;
{%- endif %}{% endfor %}
  end

  always @(negedge aclk) if (still > PATIENCE) begin
    if (s_axis_frames < FRAMES || s_axis_tvalid) $fatal(1, "FAIL: the core has stopped taking beats");
    else if (!settled) $fatal(1, "FAIL: the core and the model have not given the same frames");
    else if (beats_wrong > 0 || beats_checked == 0) $fatal(1, "FAIL: %0d of %0d beats differ", beats_wrong, beats_checked);
    else $display("PASS: %0d beats equal the model", beats_checked);
    $finish;
  end

endmodule
