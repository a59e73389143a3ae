# Synthesises, places and routes {{ f.signature.name }} out of context, and fails on negative slack. It has not met Vivado.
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

# Vivado itself ends with status 0 when timing is missed.
foreach check {setup hold} {
  set slack [get_property SLACK [get_timing_paths -$check -max_paths 1 -nworst 1]]
  if {$slack eq "" || $slack < 0} {
    puts "FAIL: the worst $check slack at {{ f.signature.hdl.clock_mhz }} MHz is '$slack' ns"
    exit 1
  }
}
puts "PASS: timing is met at {{ f.signature.hdl.clock_mhz }} MHz"
