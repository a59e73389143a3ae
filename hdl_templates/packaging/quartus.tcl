{%- let name = f.signature.name.as_str() -%}
# Compiles {{ name }} with virtual pins, and fails on negative slack. It has not met Quartus.
# {{ f.core.banner()[0] }}
#
#   quartus_sh -t quartus/compile.tcl "Cyclone V" 5CSEMA5F31C6

load_package flow
set family [expr {$argc > 0 ? [lindex $argv 0] : "Cyclone V"}]
set device [expr {$argc > 1 ? [lindex $argv 1] : $argc > 0 ? "AUTO" : "5CSEMA5F31C6"}]
set folder [file dirname [file dirname [file normalize [info script]]]]

project_new {{ name }} -overwrite
set_global_assignment -name FAMILY $family
set_global_assignment -name DEVICE $device
set_global_assignment -name TOP_LEVEL_ENTITY {{ name }}
set_global_assignment -name PROJECT_OUTPUT_DIRECTORY output_files
{%- let sources = f.sources[0] %}
{%- for path in sources.rtl %}
set_global_assignment -name {{ sources.language.name()|upper }}_FILE $folder/{{ path }}
{%- endfor %}
set_global_assignment -name SDC_FILE $folder/quartus/clock.sdc
foreach port { {%- for port in f.core.netlist().ports() %}{% if port.name != "aclk" %} {{ port.name }}{% endif %}{% endfor %} } {
  set_instance_assignment -name VIRTUAL_PIN ON -to $port
}
execute_flow -compile
project_close

# Quartus itself ends with status 0 when timing is missed. The summary has a slack for each check and corner.
set summary [open output_files/{{ name }}.sta.summary]
set slacks [regexp -all -inline {Slack\s*:\s*\S+} [read $summary]]
close $summary
if {[llength $slacks] == 0 || [string match *-* $slacks]} {
  puts "FAIL: timing is not met at {{ f.signature.hdl.clock_mhz }} MHz; see output_files/{{ name }}.sta.summary"
  exit 1
}
puts "PASS: timing is met at {{ f.signature.hdl.clock_mhz }} MHz"
