{%- let name = f.signature.name.as_str() -%}
{%- let ports = f.core.netlist().ports() -%}
// {{ name }} beside its assertions, for a model checker. Every input is free, but the first cycle is a reset.
// `ofdmgen verify --formal` proves that each output stays low. Under FORMAL they are also `assert` statements.
//
// {{ f.core.banner()[0] }}

`timescale 1ns / 1ps
`default_nettype none

module {{ name }}_formal (
  input  wire aclk,
  input  wire resets,
{%- for port in ports.iter() %}{% if port.is_input && port.name != "aclk" && port.name != "aresetn" %}
  input  wire [{{ port.width - 1 }}:0] {{ port.name }},
{%- endif %}{% endfor %}
{%- for rule in rules.iter() %}
  output wire {{ rule.name }}{% if !loop.last %},{% endif %}  // {{ rule.comment }}
{%- endfor %}
);

  reg  has_started = 1'b0;
  wire aresetn = has_started && !resets;
  always @(posedge aclk) has_started <= 1'b1;
{% for port in ports.iter() %}{% if !port.is_input %}
  wire [{{ port.width - 1 }}:0] {{ port.name }};
{%- endif %}{% endfor %}

  {{ name }} core (
{%- for port in ports.iter() %}
    .{{ port.name }} ({{ port.name }}){% if !loop.last %},{% endif %}
{%- endfor %}
  );

  wire [{{ rules.len() - 1 }}:0] broken;
  {{ name }}_protocol_checker rules (
{%- for port in ports.iter() %}
    .{{ port.name }} ({{ port.name }}),
{%- endfor %}
{%- for rule in rules.iter() %}
    .{{ rule.name }} (broken[{{ loop.index0 }}]){% if !loop.last %},{% endif %}
{%- endfor %}
  );
{% for rule in rules.iter() %}
  assign {{ rule.name }} = aresetn && broken[{{ loop.index0 }}];
{%- endfor %}

endmodule

`default_nettype wire
