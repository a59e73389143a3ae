{#- One entity of a netlist. Expressions arrive printed; see `ModuleView` for the rest. -#}
{#- Signals start at zero only to keep numeric_std from warning of metavalues. The logic relies on reset alone. -#}
{%- macro comment(text) %}{% if !text.is_empty() %}  -- {{ text }}{% endif %}{% endmacro -%}
{%- macro zero(net) %}{% if net.is_flag %}'0'{% else if let Some(first) = net.states.first() %}{{ first }}{% else %}(others => '0'){% endif %}{% endmacro -%}
{%- for line in m.header -%}
-- {{ line }}
{% endfor %}
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity {{ m.name }} is
  port (
  {%- for port in m.ports.rows %}
    {%- let start %}{% if !port.is_input %} := {{ zero(port) }}{% endif %}{% if !loop.last %};{% endif %}{% endlet %}
    {%- let ty = format!("{}{}", port.ty, start) %}
    {{ "{:1$}"|format(port.name, m.ports.name_width) }} : {% if port.is_input %}in {% else %}out{% endif %}
    {{- " {:1$}"|format(ty, m.ports.type_width + 20) }}{{ comment(port.comment) }}
  {%- endfor %}
  );
end entity;

architecture rtl of {{ m.name }} is
{%- if m.converts_conditions %}

  function to_std_logic(condition : boolean) return std_logic is
  begin
    if condition then
      return '1';
    end if;
    return '0';
  end function;
{%- endif %}
{% for net in m.nets.rows %}
  {%- if !net.states.is_empty() %}
  type {{ net.ty }} is ({{ net.states.join(", ") }});
  {%- endif %}
  {%- let start %}{{ net.ty }} := {{ zero(net) }};{% endlet %}
  signal {{ "{:1$} : {2:3$}"|format(net.name, m.nets.name_width, start.to_string(), m.nets.type_width + 20) }}{{ comment(net.comment) }}
{%- endfor %}
{%- for name in m.attributes %}
{%- if loop.first %}
{% endif %}
  attribute {{ name }} : string;
{%- endfor %}
{%- for memory in m.memories %}

  -- {{ memory.comment }}
  type {{ memory.name }}_type is array (0 to {{ memory.last }}) of std_logic_vector({{ memory.top_bit }} downto 0);
  {%- if memory.lines.is_empty() %}
  signal {{ memory.name }} : {{ memory.name }}_type := (others => (others => '0'));
  {%- else %}
  {#- The vendors take attributes on signals only. #}
  {% if memory.attributes.is_empty() %}constant{% else %}signal{% endif %} {{ memory.name }} : {{ memory.name }}_type := (
  {%- for line in memory.lines %}
   {% for (address, word) in line %} {% if memory.last == 0 %}0 => {% endif %}{{ word }}{% if *address != memory.last %},{% endif %}{% endfor %}
  {%- endfor %}
  );
  {%- endif %}
  {%- for (name, text) in memory.attributes %}
  attribute {{ name }} of {{ memory.name }} : signal is "{{ text }}";
  {%- endfor %}
{%- endfor %}

begin
{%- for section in m.sections %}
{% for line in section.comment %}
  -- {{ line }}
{%- endfor %}
{%- for assignment in section.assignments %}
  {{ assignment.target }} <=
  {%- for (condition, value) in assignment.cases %}
    {%- if assignment.cases.len() > 1 %}{{ "\n   " }}{% endif %} {{ value }} when {{ condition }} else
  {%- endfor %}
  {%- if assignment.cases.len() > 1 %}{{ "\n   " }}{% endif %}
  {%- if let Some(value) = assignment.otherwise %} {{ value|indent(4) }}{% endif %};
{%- endfor %}
{%- for process in section.processes %}
{%- if !loop.first || !section.assignments.is_empty() %}
{% endif %}
  process (aclk)
  begin
    if rising_edge(aclk) then
  {%- let nested = !process.resets.is_empty() || process.enable.is_some() %}
  {%- let pad %}      {% if nested %}  {% endif %}{% endlet %}
  {%- if !process.resets.is_empty() %}
      if aresetn = '0' then
    {%- for (target, value) in process.resets %}
        {{ target }} <= {{ value }};
    {%- endfor %}
      {% if let Some(enable) = process.enable %}elsif {{ enable }} then{% else %}else{% endif %}
  {%- else if let Some(enable) = process.enable %}
      if {{ enable }} then
  {%- endif %}
  {%- for update in process.updates %}
    {%- for (condition, value) in update.cases %}
{{ pad }}{% if loop.first %}if{% else %}elsif{% endif %} {{ condition }} then
{{ pad }}  {{ update.target }} <= {{ value|indent(12) }};
    {%- endfor %}
    {%- if let Some(value) = update.otherwise %}
      {%- if !update.cases.is_empty() %}
{{ pad }}else
      {%- endif %}
{{ pad }}{% if !update.cases.is_empty() %}  {% endif %}{{ update.target }} <= {{ value|indent(12) }};
    {%- endif %}
    {%- if !update.cases.is_empty() %}
{{ pad }}end if;
    {%- endif %}
  {%- endfor %}
  {%- if nested %}
      end if;
  {%- endif %}
    end if;
  end process;
{%- endfor %}
{%- if let Some(first) = section.instances.first() %}
{%- if !section.assignments.is_empty() || !section.processes.is_empty() %}
{% endif %}
{#- Components let the files compile in any order, but strict VHDL-93 binds them only to entities that are visible. #}
{#- Any unit of the library could hide a name from `ieee`, so it is opened only in a block that spells those out. #}
  {{ first.label }}_scope : block
    use work.all;  -- for VHDL-93 to bind the components; it hides nothing outside this block
{%- for (name, ports) in m.components %}
{%- if section.places(name) %}

    component {{ name }} is
      port (
    {%- for port in ports.rows %}
        {{ "{:1$}"|format(port.name, ports.name_width) }} : {% if port.is_input %}in {% else %}out{% endif %} ieee.
      {%- if port.ty.starts_with("std_logic") %}std_logic_1164{% else %}numeric_std{% endif %}.{{ port.ty }}
      {%- if !port.is_input %} := {{ zero(port) }}{% endif %}{% if !loop.last %};{% endif %}
    {%- endfor %}
      );
    end component;
{%- endif %}
{%- endfor %}
  begin
{%- for instance in section.instances %}
{%- if !loop.first %}
{% endif %}
    {{ instance.label }} : {{ instance.module }}
      port map (
  {%- for (port, net) in instance.connections %}
        {{ "{:1$}"|format(port, instance.name_width) }} => {{ net }}{% if !loop.last %},{% endif %}
  {%- endfor %}
      );
{%- endfor %}
  end block;
{%- endif %}
{%- endfor %}
{%- if !m.assertions.is_empty() %}

  process (aclk)
  begin
    if rising_edge(aclk) and aresetn = '1' then
  {%- for (violated, message) in m.assertions %}
      assert {{ violated }} /= '1' report "FAIL: {{ message }}" severity error;
  {%- endfor %}
    end if;
  end process;
{%- endif %}
{%- if !m.shadows.is_empty() %}

  -- VHDL-93 cannot read an output port.
  {%- for (port, net) in m.shadows %}
  {{ port }} <= {{ net }};
  {%- endfor %}
{%- endif %}

end architecture;
