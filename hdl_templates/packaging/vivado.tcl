# Synthesises, places and routes {{ f.signature.name }} out of context. Not tested with Vivado.
# {{ f.core.banner()[0] }}
#
#   vivado -mode batch -source vivado/out_of_context.tcl -tclargs xc7a100tcsg324-1

set part [expr {$argc > 0 ? [lindex $argv 0] : "xc7a100tcsg324-1"}]
set folder [file dirname [file dirname [file normalize [info script]]]]
{% let sources = f.sources[0] %}
{%- for path in sources.rtl %}
read_{{ sources.language.name() }} [list $folder/{{ path }}]
{%- endfor %}
read_xdc -mode out_of_context [list $folder/vivado/clock.xdc]

synth_design -mode out_of_context -top {{ f.signature.name }} -part $part
opt_design
place_design
route_design

report_utilization -file {{ f.signature.name }}_utilization.rpt
report_timing_summary -file {{ f.signature.name }}_timing.rpt
write_checkpoint -force {{ f.signature.name }}.dcp
