//! `sim --shard`, `merge` and `--slurm`. Slurm is played by scripts here; `.ci/slurm` runs the real one.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use crate::Sandbox;
use crate::explore::QUICK;
use crate::sandbox::Output;
use crate::sim::with_small_study;

const SIM: &str = "sim lab/study.toml --receivers float,fixed --json";

/// Runs the tasks at once and in turn. Files beside it change that:
///
/// - `lose-N`, `lose-N-once`: task N fails.
/// - `late`: the shards stay out of sight, in the folder of that name.
/// - `hold`: the tasks wait in the queue.
/// - `mute`: no id is printed, as with `--quiet`.
const SBATCH: &str = r#"bin=${0%/*}
printf '%s\n' "$@" >>"$bin/calls"
answer='echo 7'
[ ! -e "$bin/mute" ] || answer=:
while [ "${1#-}" != "$1" ]; do
  case $1 in
    --array=*) array=${1#*=} ;;
    --quiet | -Q) answer=: ;;
    --test-only) echo "Job 7 to start at noon" >&2; exit ;;
    --bad) echo "unrecognized option" >&2; exit 1 ;;
  esac
  shift
done
if [ "${array##*[-,]}" -gt 1000 ]; then
  echo "sbatch: error: Batch job submission failed: Invalid job array specification" >&2
  exit 1
fi
if [ -e "$bin/hold" ]; then
  echo "7 $*" >"$bin/queue"
  $answer
  exit
fi
for run in $(echo "$array" | tr , ' '); do
  for task in $(seq "${run%-*}" "${run#*-}"); do
    if [ -e "$bin/lose-$task" ] || rm "$bin/lose-$task-once" 2>/dev/null; then
      echo "$task FAILED"
    else
      SLURM_ARRAY_TASK_ID=$task sh "$@" 2>"task-$task.log" && echo "$task COMPLETED"
    fi
  done
done >"$bin/states"
[ ! -e "$bin/late" ] || mv shard-* "$bin/late"
$answer"#;

/// With a file `forget`, it no longer knows how the tasks ended.
const SQUEUE: &str = r#"bin=${0%/*}
case $* in
  *--states=all*) [ -e "$bin/forget" ] || cat "$bin/states" ;;
  *%o*) [ ! -e "$bin/queue" ] || cat "$bin/queue" ;;
  *) [ ! -e "$bin/queue" ] || echo 7 ;;
esac"#;

fn with_slurm() -> Sandbox {
    let sandbox = with_small_study();
    sandbox.script("bin/sbatch", SBATCH);
    sandbox.script("bin/squeue", SQUEUE);
    sandbox.script("bin/scancel", r#"[ "$1" = 7 ] && rm "${0%/*}/queue""#);
    sandbox
}

fn slurm_path(sandbox: &Sandbox) -> String {
    format!("{}:/usr/bin:/bin", sandbox.path("bin").display())
}

fn on_slurm(sandbox: &Sandbox, line: &str, more: &[&str]) -> Output {
    let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
    Output::of(command.args(more).env("PATH", slurm_path(sandbox)))
}

/// Starts `ofdmgen` through `launcher`, such as `nohup`, and returns once its stderr has had a line with `awaited`.
fn start(sandbox: &Sandbox, launcher: &str, line: &str, awaited: &str) -> Child {
    let mut command = Command::new("env");
    // Whoever runs the tests may ignore hang-ups, and children inherit that.
    command.args(["--default-signal=HUP", launcher, env!("CARGO_BIN_EXE_ofdmgen")]).args(line.split(' '));
    command.current_dir(sandbox.path("")).env("PATH", slurm_path(sandbox));
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(awaited)), "{awaited}");
    child
}

fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

fn submissions(sandbox: &Sandbox) -> usize {
    sandbox.read("bin/calls").matches("--array=").count()
}

/// Shows the shards that a file `late` has kept back.
fn deliver_late_shards(sandbox: &Sandbox, output: &str) {
    let job = fs::read_dir(sandbox.path(output).join("slurm")).unwrap().next().unwrap().unwrap().path();
    for shard in fs::read_dir(sandbox.path("bin/late")).unwrap().map(Result::unwrap) {
        fs::rename(shard.path(), job.join(shard.file_name())).unwrap();
    }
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

const SHORT: &str = "sim lab/study.toml --receivers fixed --json --snr 4 --frames 32";

#[test]
fn shards_that_show_late_are_awaited_whether_or_not_slurm_remembers_the_tasks() {
    for marker in ["bin/remember", "bin/forget"] {
        let sandbox = with_slurm();
        sandbox.write(marker, "");
        fs::create_dir(sandbox.path("bin/late")).unwrap();
        let child = start(&sandbox, "env", &format!("{SHORT} --slurm 2 -o out"), "waiting up to 75 s for shards 1-2");
        deliver_late_shards(&sandbox, "out");
        let output = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), sandbox.run(SHORT).ok().stdout);
        assert_eq!(submissions(&sandbox), 1);
    }
}

#[test]
fn a_shard_that_never_shows_is_run_again_after_the_wait() {
    let sandbox = with_slurm();
    sandbox.write("bin/forget", "");
    sandbox.write("bin/lose-2-once", "");
    on_slurm(&sandbox, SHORT, &["--slurm=2", "--shard-wait=1"]).says(0, &["waiting up to 1 s", "submitted again: 2"]);
}

#[test]
fn a_signal_cancels_the_array_even_if_sbatch_does_not_name_it() {
    for (name, option, marker) in [
        ("HUP", "--time=5", "bin/hold"),
        ("TERM", "--quiet", "bin/hold"),
        ("INT", "-Q", "bin/hold"),
        ("HUP", "--time=5", "bin/mute"),
    ] {
        let sandbox = with_slurm();
        sandbox.write("bin/hold", "");
        sandbox.write(marker, "");
        let mut child = start(&sandbox, "env", &format!("{SHORT} --slurm 2 --sbatch={option}"), "submitted job 7");
        assert!(sandbox.path("bin/queue").exists());
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), Some(130), "{name} {option}");
        assert!(!sandbox.path("bin/queue").exists(), "{name} {option}");
    }
}

#[test]
fn under_nohup_a_hang_up_changes_nothing() {
    let sandbox = with_slurm();
    fs::create_dir(sandbox.path("bin/late")).unwrap();
    let mut child = start(&sandbox, "nohup", &format!("{SHORT} --slurm 2 -o out"), "waiting up to");
    signal(&child, "HUP");
    // It looks for a caught signal ten times a second, and must have the chance before the shards end its wait.
    std::thread::sleep(std::time::Duration::from_millis(300));
    deliver_late_shards(&sandbox, "out");
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn options_that_silence_sbatch_do_no_harm() {
    let sandbox = with_slurm();
    let quiet = on_slurm(&sandbox, SHORT, &["--slurm=2", "--sbatch=--quiet", "-o", "quiet"]).ok();
    assert_eq!(quiet.stdout, sandbox.run(SHORT).ok().stdout);
    on_slurm(&sandbox, SHORT, &["--slurm=2", "--sbatch=--test-only"]).says(3, &["named no job", "start at noon"]);
}

#[test]
fn too_many_tasks_are_refused_with_the_clusters_limit() {
    let sandbox = with_slurm();
    sandbox.script("bin/scontrol", "exit 1");
    on_slurm(&sandbox, SHORT, &["--slurm=1001"])
        .says(3, &["Invalid job array", "MaxArraySize, which is 1001 by default"]);
    sandbox.script("bin/scontrol", "echo 'MaxJobCount             = 10000'; echo 'MaxArraySize            = 1001'");
    on_slurm(&sandbox, SHORT, &["--slurm=1001"]).says(3, &["MaxArraySize is 1001", "at most 1000"]);
}

#[test]
fn explore_finds_the_same_on_a_cluster() {
    let sandbox = with_slurm();
    let local = sandbox.run(QUICK).ok().stdout;
    let spread = on_slurm(&sandbox, QUICK, &["--slurm", "2", "-o", "spread"]).ok();
    spread.says(0, &["submitted job 7"]);
    assert_eq!(spread.stdout, local);
}
