# The clock of {{ f.signature.name }}: `clock_mhz` is {{ f.signature.hdl.clock_mhz }}. It has not met {{ tool }}.
# {{ f.core.banner()[0] }}

create_clock -name aclk -period {{ "{:.3}"|format(f.period_ns()) }} [get_ports aclk]
{%- if tool == "Quartus" %}
derive_clock_uncertainty
{%- endif %}
