# The clock of {{ f.signature.name }}, for synthesis out of context. Not tested with Vivado.
# {{ f.core.banner()[0] }}

create_clock -name aclk -period 10.000 [get_ports aclk]
