//! The keys that fit a core to a project: back-pressure, the overflow flag, memory styles and the vendors' scripts.

use std::process::Command;

use ofdmgen_cores::{Core, cores, preset};
use ofdmgen_model::{Design, SignalKind};
use ofdmgen_rtl::Language;
use ofdmgen_stress::random;
use ofdmgen_verify::{Simulator, Target};

use crate::checks;

crate::trials!(
    without_back_pressure_only_queues_have_an_enable,
    a_receiver_without_back_pressure_keeps_its_pace,
    parts_that_wait_for_each_other_lose_nothing_without_back_pressure,
    every_core_that_computes_can_flag_overflows,
    an_overflow_is_flagged_though_its_value_is_scaled_to_zero,
    memory_styles_reach_synthesis,
    the_vendor_scripts_fail_on_negative_slack,
);

fn with(design: Design, settings: &[&str]) -> Core {
    Core::new(&settings.iter().fold(design, |design, setting| design.with(setting).unwrap())).unwrap()
}

fn without_back_pressure_only_queues_have_an_enable() {
    for (name, design) in crate::examples() {
        let core = with(design, &["back_pressure=false"]);
        assert!(core.netlist().ports().iter().all(|port| !port.is_input || !port.name.ends_with("tready")), "{name}");
        // The parts of the PRP receiver wait for each other, so only its top level and its output lose the enable.
        let is_waiting_part =
            |file: &str| name == "prp-receiver" && !["prp_receiver.v", "prp_receiver_output.v"].contains(&file);
        for file in core.rtl(Language::Verilog).iter().filter(|file| !is_waiting_part(&file.name)) {
            // The search for preambles pauses behind its queue, whatever follows the core.
            let is_search = file.name.ends_with("sync_detector.v");
            let text = file.text.replace(".advance        (searches)", "");
            assert!(!text.contains("advance") || text.contains("The words in the RAM") || is_search, "{}", file.name);
        }
    }
}

fn a_receiver_without_back_pressure_keeps_its_pace() {
    let core = with(preset("cp-receiver-64").unwrap(), &["back_pressure=false"]);
    assert_eq!(core.timing().interval, 80);
    checks::lint(&core);
    checks::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Icarus]);
}

fn parts_that_wait_for_each_other_lose_nothing_without_back_pressure() {
    let core = with(Design::parse("prp-receiver", crate::prp::SMALL_RECEIVER).unwrap(), &["back_pressure=false"]);
    checks::lint(&core);
    checks::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Icarus]);
}

/// With formats under which some frames overflow and some do not.
fn every_core_that_computes_can_flag_overflows() {
    for kind in cores().iter().filter(|kind| !["system", "join"].contains(&kind.name)) {
        let flagged = |seed| {
            let design = random::design(*kind, seed).with("overflow_flag=true").unwrap();
            random::with_random_formats(design, seed)
        };
        if flagged(0).signature().signals.iter().all(|signal| signal.kind != SignalKind::Computed) {
            assert!(flagged(0).signature().flags.is_empty(), "{}", kind.name);
            continue;
        }
        if ["bcjr", "prp-receiver", "viterbi", "wifi-sync", "wifi-demodulator", "wifi-descrambler"].contains(&kind.name)
        {
            let says_so = |warning: &String| warning.contains("`overflow_flag` is ignored");
            assert!(flagged(0).signature().warnings.iter().any(says_so), "{}", kind.name);
            continue;
        }
        let is_mixed = |core: &Core| {
            let vectors = checks::vectors(core, &checks::few_frames(core, 1));
            let mut flags = core.signature().flags.iter().filter(|flag| flag.name.ends_with("overflow"));
            flags.any(|flag| (1..vectors.frames as u64).contains(&vectors.monitor.raised(flag.name)))
        };
        let core = (0..50).map(flagged).find(is_mixed).unwrap_or_else(|| panic!("{} never raises it", kind.name));
        checks::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Icarus]);
    }
}

fn an_overflow_is_flagged_though_its_value_is_scaled_to_zero() {
    let text = "version=1\ncore='ls-estimator'\nparams={subcarriers=6,taps='0..2'}\n\
                formats={scale='u3.-2',accumulator='s1.15'}";
    let core = with(Design::parse("test", text).unwrap(), &["overflow_flag=true"]);
    let frames = checks::few_frames(&core, 1);
    assert!(checks::vectors(&core, &frames).monitor.overflows().next().is_some());
    checks::lint(&core);
    checks::simulate(&core, &frames, &[Simulator::Icarus, Simulator::Ghdl]);
}

fn memory_styles_reach_synthesis() {
    let take = Vec::from_iter((0..40).rev());
    let text =
        format!("version = 1\ncore = 'pick'\nparams = {{ beats = 40, take = {take:?} }}\nformats.sample = 's1.3'");
    let styled = |style: &str| {
        with(Design::parse("test", &text).unwrap(), &[&format!("ram_style={style}"), &format!("rom_style={style}")])
    };
    let [block, distributed] = ["block", "distributed"].map(styled);
    let synthesise = |core: &Core| Target::Xc7.synthesise(&checks::workspace(core, &[])).unwrap();
    let result = synthesise(&block);
    assert_eq!((result.block_rams, result.lut_rams), (2, 0), "{result:#?}");
    let result = synthesise(&distributed);
    assert!(result.block_rams == 0 && result.lut_rams > 0, "{result:#?}");

    let refusal = Target::Ice40.synthesise(&checks::workspace(&distributed, &[])).unwrap_err().to_string();
    assert!(refusal.contains("ice40 has no place for pick.frames"), "{refusal}");

    let [vhdl, verilog] = Language::ALL.map(|language| block.rtl(language).pop().unwrap().text);
    for (attribute, memory, style) in [
        ("ram_style", "frames", "block"),
        ("ramstyle", "frames", "M10K, no_rw_check"),
        ("rom_style", "sources", "block"),
        ("romstyle", "sources", "M10K"),
    ] {
        assert!(verilog.contains(&format!("(* {attribute} = \"{style}\" *)")), "{verilog}");
        assert!(vhdl.contains(&format!("attribute {attribute} of {memory} : signal is \"{style}\";")), "{vhdl}");
    }
    checks::lint(&block);
    checks::simulate(&block, &checks::few_frames(&block, 1), &[Simulator::Ghdl]);
}

/// The enable, the RAM and the address of a line that writes a word.
fn word_written(line: &str) -> Option<(&str, &str, &str)> {
    let (target, _) = line.trim().split_once("] <= ")?;
    let (head, address) = target.rsplit_once(' ').filter(|(_, word)| word.contains('[')).unwrap_or(("", target));
    let (ram, address) = address.split_once('[')?;
    Some((head.strip_prefix("if ").unwrap_or("1'b1"), ram, address))
}

/// Block RAMs differ in what a read gives while the same word is written, and `no_rw_check` leaves it open. Here it is X.
pub(crate) fn check_read_during_write(core: &Core) {
    let workspace = checks::workspace(core, &checks::few_frames(core, 1));
    let mut reads = 0;
    for file in core.rtl(Language::Verilog) {
        let mut text = file.text.clone();
        for (enable, ram, written) in file.text.lines().filter_map(word_written) {
            let word_read = format!(" <= {ram}[");
            for address in file.text.lines().filter_map(|line| line.split_once(&word_read)?.1.strip_suffix("];")) {
                let clash = format!(" <= {enable} && {written} == {address} ? 'bx : {ram}[{address}];");
                text = text.replace(&format!("{word_read}{address}];"), &clash);
                reads += 1;
            }
        }
        workspace.write(&format!("verilog/{}", file.name), text).unwrap();
    }
    assert_eq!(reads > 0, core.resources().ram_bits > 0);
    let run = Simulator::Icarus.check(&workspace, None).unwrap();
    assert!(run.passed, "{run:#?}");
}

/// The vendors' commands are stand-ins, so this tries the scripts' own logic and no more.
fn the_vendor_scripts_fail_on_negative_slack() {
    let core = with(preset("vector-product-16").unwrap(), &["clock_mhz=307.2"]);
    let workspace = checks::workspace(&core, &[]);
    for constraints in ["vivado/clock.xdc", "quartus/clock.sdc"] {
        let text = std::fs::read_to_string(workspace.path().join(constraints)).unwrap();
        assert!(text.contains("create_clock -name aclk -period 3.255 [get_ports aclk]"), "{text}");
    }
    let stand_ins = r#"
        lassign $argv script slack
        set argc 0
        proc unknown args {}
        proc must_exist {path} { if {![file exists $path]} { error "no $path" } }
        proc read_vhdl {files} { must_exist [lindex $files 0] }
        proc set_global_assignment {_ name value} { if {[string match *_FILE $name]} { must_exist $value } }
        proc get_property args { return $::slack }
        proc execute_flow args {
          file mkdir output_files
          set summary [open output_files/vector_product_16.sta.summary w]
          puts $summary "Type  : Slow 1100mV 85C Model Setup 'aclk'\nSlack : 1.5\nTNS   : 0.000\n\nSlack : $::slack"
          close $summary
        }
        source $script"#;
    workspace.write("stand_ins.tcl", stand_ins).unwrap();
    for script in ["vivado/out_of_context.tcl", "quartus/compile.tcl"] {
        for (slack, status, verdict) in [("0.000", 0, "PASS"), ("-0.004", 1, "FAIL")] {
            let mut tclsh = Command::new("tclsh");
            let output = tclsh.args(["stand_ins.tcl", script, slack]).current_dir(workspace.path()).output().unwrap();
            assert!(
                output.stdout.starts_with(verdict.as_bytes()) && output.status.code() == Some(status),
                "{output:?}"
            );
        }
    }
}
