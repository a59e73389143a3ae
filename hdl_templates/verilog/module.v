{#- One module of a netlist. Expressions arrive printed; see `ModuleView` for the rest. -#}
{%- macro comment(text) %}{% if !text.is_empty() %}  // {{ text }}{% endif %}{% endmacro -%}
{%- for line in m.header -%}
// {{ line }}
{% endfor %}
`timescale 1ns / 1ps
`default_nettype none

module {{ m.name }} (
{%- for port in m.ports.rows %}
  {% if port.is_input %}input  wire{% else if port.is_register %}output reg {% else %}output wire{% endif %}
  {%- let name %}{{ port.name }}{% if !loop.last %},{% endif %}{% endlet %}
  {{- " {:1$} {2:3$}"|format(port.ty, m.ports.type_width, name.to_string(), m.ports.name_width + 1) }}{{ comment(port.comment) }}
{%- endfor %}
);
{% for net in m.nets.rows %}
  {%- for state in net.states %}
  localparam {{ net.ty }} {{ state }} = {{ net.width }}'d{{ loop.index0 }};
  {%- endfor %}
  {% if net.is_register %}reg {% else %}wire{% endif %}
  {%- let name = format!("{};", net.name) %}
  {{- " {:1$} {2:3$}"|format(net.ty, m.nets.type_width, name, m.nets.name_width + 1) }}{{ comment(net.comment) }}
{%- endfor %}
{%- for memory in m.memories %}

  // {{ memory.comment }}
  {%- for (name, text) in memory.attributes %}
  (* {{ name }} = "{{ text }}" *)
  {%- endfor %}
  {% if memory.lines.is_empty() %}(* no_rw_check *) {% endif %}reg [{{ memory.top_bit }}:0] {{ memory.name }} [0:{{ memory.last }}];
{%- endfor %}
{%- if let Some(switch) = m.fault_switch %}

  integer {{ switch }};
  initial if ($value$plusargs("fault=%d", {{ switch }}) == 0) {{ switch }} = -1;
{%- endif %}
{%- for section in m.sections %}
{% for line in section.comment %}
  // {{ line }}
{%- endfor %}
{%- for assignment in section.assignments %}
  assign {{ assignment.target }} =
  {%- for (condition, value) in assignment.cases %}
    {%- if assignment.cases.len() > 1 %}{{ "\n   " }}{% endif %} {{ condition }} ? {{ value }} :
  {%- endfor %}
  {%- if assignment.cases.len() > 1 %}{{ "\n   " }}{% endif %}
  {%- if let Some(value) = assignment.otherwise %} {{ value|indent(4) }}{% endif %};
{%- endfor %}
{%- for process in section.processes %}
{%- if !loop.first || !section.assignments.is_empty() %}
{% endif %}
  always @(posedge aclk) begin
  {%- let nested = !process.resets.is_empty() || process.enable.is_some() %}
  {%- let pad %}    {% if nested %}  {% endif %}{% endlet %}
  {%- if !process.resets.is_empty() %}
    if (!aresetn) begin
    {%- for (target, value) in process.resets %}
      {{ target }} <= {{ value }};
    {%- endfor %}
    end else {% if let Some(enable) = process.enable %}if ({{ enable }}) {% endif %}begin
  {%- else if let Some(enable) = process.enable %}
    if ({{ enable }}) begin
  {%- endif %}
  {%- for update in process.updates %}
    {%- for (condition, value) in update.cases %}
{{ pad }}{% if !loop.first %}else {% endif %}if ({{ condition }}) {{ update.target }} <= {{ value|indent(8) }};
    {%- endfor %}
    {%- if let Some(value) = update.otherwise %}
{{ pad }}{% if !update.cases.is_empty() %}else {% endif %}{{ update.target }} <= {{ value|indent(8) }};
    {%- endif %}
  {%- endfor %}
  {%- if nested %}
    end
  {%- endif %}
  end
{%- endfor %}
{%- for instance in section.instances %}
{%- if !loop.first || !section.assignments.is_empty() || !section.processes.is_empty() %}
{% endif %}
  {{ instance.module }} {{ instance.label }} (
  {%- for (port, net) in instance.connections %}
    .{{ "{:1$}"|format(port, instance.name_width) }} ({{ net }}){% if !loop.last %},{% endif %}
  {%- endfor %}
  );
{%- endfor %}
{%- endfor %}
{%- if !m.assertions.is_empty() %}

`ifdef FORMAL
  always @(posedge aclk) begin
  {%- for (violated, _) in m.assertions %}
    if (aresetn) assert (!{{ violated }});
  {%- endfor %}
  end
`elsif SYNTHESIS
`else
  always @(posedge aclk) begin
  {%- for (violated, message) in m.assertions %}
    if (aresetn && {{ violated }}) $display("FAIL: %m at %0t: {{ message }}", $time);
  {%- endfor %}
  end
`endif
{%- endif %}
{%- if !m.unread.is_empty() %}

  // Bits that are left out on purpose. Linters know this idiom, and synthesis removes it.
  (* unused *) wire unused_bits;
  assign unused_bits = &{
  {%- for line in m.unread.chunks(4) %}
    {{ line.join(", ") }},
  {%- endfor %}
    1'b0
  };
{%- endif %}
{%- for memory in m.memories %}
{%- for block in memory.lines.chunks(64) %}
{#- Yosys takes time quadratic in the length of an initial block, so a table comes in pieces. #}

  initial begin
  {%- for line in block %}
   {% for (address, word) in line %} {{ memory.name }}[{{ address }}] = {{ word }};{% endfor %}
  {%- endfor %}
  end
{%- endfor %}
{%- endfor %}

endmodule

`default_nettype wire
