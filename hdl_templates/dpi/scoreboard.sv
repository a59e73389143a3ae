// Watches the ports of {{ f.name }}, and holds every output beat against the bit-exact model. It drives nothing.
// A beat that differs is an $error. An input frame that tlast cuts short is a $fatal, since the model has no result for it.
//
// {{ f.banner }}

`timescale 1ns / 1ps

module {{ f.name }}_scoreboard #(
  parameter string DESIGN = "design.toml"
) (
{%- for port in f.ports %}{% if !port.name.ends_with("tlast_error") %}
  input  wire {% if port.width > 1 %}[{{ port.width - 1 }}:0] {% endif %}{{ port.name }},
{%- endif %}{% endfor %}
  output int  beats_checked,
  output int  beats_wrong,
  output bit  settled  // the core has given every beat that the model has, and no frame beyond them
);
  import {{ f.name }}_dpi::*;

  chandle model;
  initial model = open_model(DESIGN);
  final ofdmgen_close(model);

  // Either may be ahead: the core can answer before its input frame is whole, and the model has no latency.
{%- for axis in f.outputs %}
  {{ axis.name }}_beat_t {{ axis.name }}_given[$], {{ axis.name }}_due[$];
  int {{ axis.name }}_frames_given, {{ axis.name }}_frame, {{ axis.name }}_beat;
{%- endfor %}
{%- for axis in f.outputs %}

  task automatic check_{{ axis.name }};
    {{ axis.name }}_beat_t expected, got;
    string difference;
    if ({{ axis.moves }}) begin
      got = '0;
      got.tdata = {{ axis.name }}_tdata;
      got.marks.tlast = {{ axis.name }}_tlast;
{%- if axis.has_tag %}
      got.marks.tuser = 32'({{ axis.name }}_tuser);
{%- endif %}
{%- if loop.first %}{% for flag in f.signature.flags %}
      got.marks.flags[{{ loop.index0 }}] = m_axis_tlast && {{ flag.name }};
{%- endfor %}{% endif %}
      {{ axis.name }}_given.push_back(got);
      if ({{ axis.name }}_tlast) {{ axis.name }}_frames_given++;
    end
    forever begin
      if (!receive_{{ axis.name }}(model, expected)) break;
{%- if !loop.first %}
      expected.marks.flags = '0;  // only m_axis has ports for them
{%- endif %}
      {{ axis.name }}_due.push_back(expected);
    end
    while ({{ axis.name }}_given.size() > 0 && {{ axis.name }}_due.size() > 0) begin
      expected = {{ axis.name }}_due.pop_front();
      got = {{ axis.name }}_given.pop_front();
      difference = {{ axis.name }}_difference(expected, got);
      if (difference != "") begin
        beats_wrong++;
        $error("{{ axis.name }}, frame %0d, beat %0d, %s", {{ axis.name }}_frame, {{ axis.name }}_beat, difference);
      end
      beats_checked++;
      {{ axis.name }}_beat = expected.marks.tlast ? 0 : {{ axis.name }}_beat + 1;
      if (expected.marks.tlast) {{ axis.name }}_frame++;
    end
    if ({{ axis.name }}_due.size() > 0 || {{ axis.name }}_frames_given != {{ axis.name }}_frame) settled = 1'b0;
  endtask
{%- endfor %}

  always @(posedge aclk) begin
    settled = 1'b1;
    if (aresetn !== 1'b1) begin
      reset_model(model);
{%- for axis in f.outputs %}
      {{ axis.name }}_given.delete();
      {{ axis.name }}_due.delete();
      {{ axis.name }}_frames_given = 0;
      {{ axis.name }}_frame = 0;
      {{ axis.name }}_beat = 0;
{%- endfor %}
    end else begin
{%- if f.inputs.len() > 1 %}
      // s_axis goes first, since a load does not apply to a frame that starts in the cycle of its last beat.
{%- endif %}
{%- for axis in f.inputs %}
      if ({{ axis.moves }})
        send_{{ axis.name }}(model, {{ axis.name }}_tdata, {% if axis.has_tag %}32'({{ axis.name }}_tuser){% else %}0{% endif %}, {{ axis.name }}_tlast);
{%- endfor %}
{%- for axis in f.outputs %}
      check_{{ axis.name }}();
{%- endfor %}
    end
  end

endmodule
