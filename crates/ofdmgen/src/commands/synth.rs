use ofdmgen_cores::Vectors;
use ofdmgen_explore::Family;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::table::table;
use ofdmgen_verify::{Error, Synthesis, Target, Workspace};

use super::{TimeLimit, one_of};
use crate::console::{self, Console};
use crate::design_args::DesignArgs;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen synth ls-2x2-epa-folded --target ecp5")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The FPGA family
    #[arg(long, ignore_case = true, value_parser = one_of(Target::EVERY.iter().copied(), Target::name))]
    target: Target,
    /// Count resources only: do not place and route for ecp5, which takes minutes
    #[arg(long)]
    no_timing: bool,
    /// The seed of the placer
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u32,
    #[command(flatten)]
    limit: TimeLimit,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = args.design.core_for_hdl()?;
    let workspace = args.limit.apply(Workspace::of_core(&core, &Vectors::of(&core, &[])?)?);
    console::note(format_args!("synthesising for {}", args.target.name()));
    let mut result = args.target.synthesise(&workspace)?;
    if args.target == Target::Ecp5 && !args.no_timing {
        console::note("placing and routing");
        match result.place_and_route(&workspace, args.seed) {
            Ok(true) => {}
            Ok(false) => console::warn("there is no clock rate: the design is too large for any ECP5"),
            Err(lack @ (Error::Missing(_) | Error::TooOld(_))) => {
                console::warn(format_args!("there is no clock rate: {lack}"))
            }
            Err(error) => return Err(error.into()),
        }
    }
    let wanted = core.signature().hdl.clock_mhz;
    if let Some(reached) = result.fmax_mhz.filter(|reached| *reached < wanted) {
        console::warn(format_args!("{reached:.1} MHz is below the design's `clock_mhz` of {wanted}"));
    }
    let mut json = serde_json::json!(result);
    // What `explore --cost fpga` would have expected.
    let family = Family::ALL.into_iter().find(|family| family.name() == args.target.name());
    json["estimate"] = serde_json::json!(family.map(|family| family.estimate(&core.resources())));
    console.result(&json, format!("{} on {}\n{}", core.signature().name, args.target.name(), describe(&result)))
}

fn describe(result: &Synthesis) -> String {
    let mut rows = vec![
        ("DSP blocks", result.dsps.to_string()),
        ("LUTs", format!("{}, of which {} are RAM", result.luts, result.lut_rams)),
        ("flip-flops", result.flip_flops.to_string()),
        ("block RAMs", result.block_rams.to_string()),
    ];
    let timing = result.fmax_mhz.zip(result.device.as_ref());
    rows.extend(timing.map(|(rate, device)| ("clock rate", format!("{rate:.1} MHz on {device}, placed and routed"))));
    rows.extend(result.critical_path.iter().map(|[from, to]| ("slowest path", format!("{from} to {to}"))));
    rows.extend(result.tools.iter().map(|tool| (tool.name, tool.version.clone())));
    table(rows.into_iter().map(|(name, value)| [name.to_owned(), value]))
}
