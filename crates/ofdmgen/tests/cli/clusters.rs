//! `sim --shard`, `merge` and `--slurm`. Slurm is played by two scripts here; `.ci/slurm` runs the real one.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::Sandbox;
use crate::explore::QUICK;
use crate::sandbox::Output;
use crate::sim::with_small_study;

const SIM: &str = "sim lab/study.toml --receivers float,fixed --json";

/// Runs the tasks at once and in turn, but for one that a file `lose-N` or `lose-N-once` names.
const SBATCH: &str = r#"#!/bin/sh
bin=${0%/*}
printf '%s\n' "$@" >>"$bin/calls"
while [ "${1#-}" != "$1" ]; do
  case $1 in --array=*) array=${1#*=} ;; --bad) echo "unrecognized option" >&2; exit 1 ;; esac
  shift
done
for run in $(echo "$array" | tr , ' '); do
  for task in $(seq "${run%-*}" "${run#*-}"); do
    [ -e "$bin/lose-$task" ] || rm "$bin/lose-$task-once" 2>/dev/null || SLURM_ARRAY_TASK_ID=$task sh "$@" 2>"task-$task.log"
  done
done
echo 7
"#;

fn with_slurm() -> Sandbox {
    let sandbox = with_small_study();
    for (name, script) in [("bin/sbatch", SBATCH), ("bin/squeue", "#!/bin/sh\n")] {
        sandbox.write(name, script);
        fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    sandbox
}

fn on_slurm(sandbox: &Sandbox, line: &str, more: &[&str]) -> Output {
    let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
    let path = format!("{}:/usr/bin:/bin", sandbox.path("bin").display());
    Output::of(command.args(more).env("PATH", path))
}

#[test]
fn shards_merge_into_the_local_result() {
    let sandbox = with_small_study();
    // The last plan stops within a piece of several batches, which `merge` has to run again.
    for (plan, count) in
        [("--snr 2,9 --frames 75", 3), ("--snr 0 --frames 20", 4), ("--snr 0,7,30 --errors 70 --max-frames 900", 2)]
    {
        let local = sandbox.run(&format!("{SIM} {plan} -o local")).ok().stdout;
        for shard in 1..=count {
            sandbox.run(&format!("{SIM} {plan} --shard {shard}/{count} --threads {shard} -o parts{count}")).ok();
        }
        assert_eq!(sandbox.run(&format!("merge parts{count} -o merged --json")).ok().stdout, local);
        assert_eq!(sandbox.read("merged/results.csv"), sandbox.read("local/results.csv"));
    }
}

#[test]
fn a_shard_that_does_not_belong_is_refused() {
    let sandbox = with_small_study();
    let shard = |options: &str| sandbox.run(&format!("{SIM} --snr 3 --frames 40 {options}"));
    for options in
        ["1/2 -o a", "2/2 -o a", "2/2 -o seed --seed 2", "2/2 -o study --set params.symbols=5", "2/3 -o count"]
    {
        shard(&format!("--shard {options}")).ok();
    }
    let whole = sandbox.read("a/shard-2-of-2.json");
    sandbox.write("copy.json", &whole);
    sandbox.write("short.json", &whole[..whole.len() - 40]);
    sandbox.write("edited.json", whole.replace("\"frames\":16", "\"frames\":17"));
    sandbox.write("later.json", whole.replacen("\"version\":1", "\"version\":2", 1));
    for (others, message) in [
        ("", "missing: 2/2"),
        (" a/shard-2-of-2.json copy.json", "shard 2 is repeated"),
        (" short.json", "short.json: this shard is cut short"),
        (" edited.json", "damaged"),
        (" later.json", "version 2"),
        (" lab/study.toml", "not a shard"),
        (" lab", "no shard-"),
        (" seed", "another seed"),
        (" study", "another study"),
        (" count", "another number of shards"),
    ] {
        sandbox.run(&format!("merge a/shard-1-of-2.json{others}")).says(2, &[message]);
    }
    shard("--shard 2/2 -o seed").says(2, &["this shard exists", "--force"]);
    shard("--shard 0/2").says(2, &["from 1 to N"]);
}

#[test]
fn a_lost_task_is_run_again_or_named() {
    let (sandbox, line) = (with_slurm(), format!("{SIM} --snr 2,8 --errors 30"));
    let (local, line) = (sandbox.run(&line).ok().stdout, format!("{line} --slurm 3"));
    let (option, folder) = ("--comment=it's $(touch made) \"so\"", "l'été; $HOME \"x\"");
    sandbox.write("bin/lose-1-once", "");
    sandbox.write("bin/lose-3", "");
    on_slurm(&sandbox, &line, &["--sbatch", option, "-o", folder])
        .says(3, &["submitted again: 1,3", "lost 3 times: 3\n"]);
    assert!(sandbox.read("bin/calls").lines().any(|argument| argument == option));

    fs::remove_file(sandbox.path("bin/lose-3")).unwrap();
    let again = on_slurm(&sandbox, &line, &["-o", folder]).ok();
    again.says(0, &["tasks 3\n"]);
    assert_eq!(again.stdout, local);
    on_slurm(&sandbox, &line, &["--sbatch=--bad"]).says(3, &["unrecognized option"]);
    let mut without = sandbox.command(&Vec::from_iter(line.split(' ')));
    Output::of(without.env("PATH", sandbox.path("lab"))).says(3, &["cannot run sbatch"]);
}

#[test]
fn explore_finds_the_same_on_a_cluster() {
    let sandbox = with_slurm();
    let local = sandbox.run(QUICK).ok().stdout;
    let spread = on_slurm(&sandbox, QUICK, &["--slurm", "2", "-o", "spread"]).ok();
    spread.says(0, &["submitted job 7"]);
    assert_eq!(spread.stdout, local);
}
