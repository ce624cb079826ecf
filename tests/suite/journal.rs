//! Real kills, full disks, the variables for legacy programs, and MPI. The solver's own tests cover the file's format.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::*;

fn resumable() -> Program {
    Program::new("tests/programs/resumable.c", &[], "libbobyqa.so")
}

/// What a run prints, and how many evaluations it makes.
fn paying(command: &mut Command) -> (String, usize) {
    let output = command.output().unwrap();
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8_lossy(&output.stderr).matches("evaluated\n").count())
}

fn journals(program: &Program) -> Vec<String> {
    let paths = fs::read_dir(program.folder.path().join("journals")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "csv")).map(read).collect()
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_bits() {
    let (program, mut kills, mut random) = (resumable(), 0, 1_u64);
    let kinds = [
        ("default", 1, "2009"),
        ("default", 4, "2009"),
        ("2009", 3, "2009"),
        ("legacy", 1, "2009"),
        ("legacy", 1, "default"),
    ];
    for (kind, workers, method) in kinds {
        let command = |folder: &tempfile::TempDir| {
            let mut command = program.command();
            command
                .args([kind, &workers.to_string(), "1000", "0"])
                .env("BOBYQA_JOURNAL", "journals")
                .env("BOBYQA_METHOD", method);
            command.current_dir(folder);
            command
        };
        let ((unbroken, needed), goal) = (paying(&mut command(&scratch())), kills + 60);
        while kills < goal {
            let (folder, mut paid, mut starts) = (scratch(), 0, 0);
            let resumed = loop {
                let mut child = command(&folder).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
                random = random.wrapping_mul(6364136223846793005).wrapping_add(1);
                // The moment is a few evaluations and a few microseconds on.
                let (mut stderr, mut log) = (child.stderr.take().unwrap(), Vec::new());
                (&mut stderr).take(10 * (random >> 60)).read_to_end(&mut log).unwrap();
                std::thread::sleep(Duration::from_micros(random >> 32 & 511));
                child.kill().unwrap();
                stderr.read_to_end(&mut log).unwrap();
                (paid, starts) = (paid + log.len() / 10, starts + 1);
                let output = child.wait_with_output().unwrap();
                if paid >= needed + starts / 2 || output.status.success() {
                    let (printed, count) = paying(&mut command(&folder));
                    (paid, starts) = (paid + count, starts + 1);
                    break printed;
                }
                kills += 1;
            };
            assert_eq!(resumed, unbroken, "{kind} with {workers}");
            // Each new start pays for the check, and for what was in flight.
            assert!(
                paid <= needed + (starts - 1) * (workers + 1) + usize::from(kind == "legacy"),
                "{kind} with {workers}: {paid} for {needed} in {starts}"
            );
        }
    }
    assert!(kills >= 300);
}

#[test]
fn a_full_disk_ends_the_run_with_the_best_point() {
    let (program, whole) = (resumable(), paying(resumable().command().args(["default", "1", "1000", "0"])).0);
    let (printed, count) = paying(program.command().args(["default", "1", "1000", "0"]).env("FILE_LIMIT", "3000"));
    assert!(
        printed.starts_with(&format!("status -4 after {count}: 0x")) && printed.contains("cannot be written"),
        "{printed}"
    );
    let within_budget = paying(resumable().command().args(["default", "1", &count.to_string(), "0"])).0;
    assert_eq!(printed.lines().last(), within_budget.lines().last());
    assert_eq!(paying(program.command().args(["default", "1", "1000", "0"])).0, whole);

    let legacy = program
        .command()
        .args(["legacy", "1", "1000", "0"])
        .env("BOBYQA_JOURNAL", "journals")
        .env("FILE_LIMIT", "3000")
        .ok();
    assert!(legacy.contains("because the journal cannot be written") && legacy.contains("Least value"), "{legacy}");
}

#[test]
fn each_legacy_call_has_its_own_journal() {
    // The objectives differ only near the answer, and the last is the first again.
    let (program, calls) = (resumable(), ["legacy", "1", "1000", "0", "5", "0"]);
    let (plain, needed) = paying(program.command().args(calls));
    assert_eq!(fs::read_dir(&program.folder).unwrap().count(), 1, "nothing is written unless that is asked for");
    let run =
        |die_at: &str| paying(program.command().args(calls).env("BOBYQA_JOURNAL", "journals").env("DIE_AT", die_at));
    assert_eq!(run("250").1, 250);
    let (resumed, paid) = run("0");
    assert!(resumed == plain && paid <= needed - 249 + 6, "{paid} of {needed}");
    // Each call checks its best point, and its last if that is another.
    let (replayed, paid) = run("0");
    assert!(replayed == plain && (3..=6).contains(&paid) && journals(&program).len() == 3, "{paid}");
}

#[test]
fn a_legacy_call_leaves_a_stale_or_damaged_journal_alone() {
    let program = resumable();
    let run = |shift: &str| {
        program.command().args(["legacy", "1", "1000", shift]).env("BOBYQA_JOURNAL", "journals").output().unwrap()
    };
    run("0");
    let old = journals(&program).remove(0);
    let changed = run("nan");
    assert!(String::from_utf8_lossy(&changed.stderr).contains("is stale") && journals(&program).contains(&old));
    assert_eq!(changed.stdout, program.command().args(["legacy", "1", "1000", "nan"]).output().unwrap().stdout);

    // Later releases must look for this name too.
    let (path, damaged) =
        (program.folder.path().join("journals/b0e6abd1ea54edad-1.csv"), old.replacen("\n5,", "\n7,", 1));
    assert_eq!(read(&path), old);
    fs::write(&path, &damaged).unwrap();
    let refused = run("0");
    assert!(String::from_utf8_lossy(&refused.stdout).contains("damaged at line 9") && refused.stderr.is_empty());
    assert_eq!(read(&path), damaged);
}

#[test]
fn a_legacy_program_can_opt_in_to_the_default_method() {
    let program = resumable();
    let [(_, old), (printed, new), (refused, none)] = ["2009", "default", "newest"]
        .map(|method| paying(program.command().args(["legacy", "1", "1000", "0"]).env("BOBYQA_METHOD", method)));
    assert!(
        new < old && printed.contains(&format!("values ={new:6}")) && printed.contains("1.000000D+00"),
        "{printed}"
    );
    assert!(none == 0 && refused.contains("BOBYQA_METHOD"));
}

#[test]
fn switching_the_method_pays_for_no_point_twice() {
    let program = resumable();
    let run = |method: &str, budget: &str| {
        let variables = [("BOBYQA_METHOD", method), ("BOBYQA_JOURNAL", "journals")];
        paying(program.command().args(["legacy", "1", budget, "0"]).envs(variables)).1
    };
    assert!(run("newest", "1000") == 0 && !program.folder.path().join("journals").exists());
    let first = [run("default", "20"), run("2009", "1000"), run("default", "1000")];
    assert!(
        first[1] > 50 && run("2009", "1000") <= 2 && run("default", "1000") <= 2 && run("2009", "1000") <= 2,
        "{first:?}"
    );
}

#[test]
fn two_runs_never_share_a_journal_and_an_orphan_does_not_keep_it() {
    for flags in [&[][..], &["-DWITHOUT_LOCKS", "-rdynamic"]] {
        Program::new("tests/programs/locks.c", flags, "libbobyqa.so").command().ok();
    }
}

/// The documented script, with stand-ins for Slurm's commands.
#[test]
fn the_slurm_script_requeues_only_at_the_time_limit() {
    let (folder, script) =
        (scratch(), crate::docs::snippets("bash").into_iter().find(|text| text.contains("srun ./cluster")).unwrap());
    let run = |srun: &str, restarts: &str| {
        let stand_ins = format!(
            "srun() {{ {srun}; }}; scontrol() {{ echo \"$@\"; }}; SLURM_JOB_ID=7 SLURM_RESTART_COUNT={restarts}\n"
        );
        let output = command("bash").arg("-c").arg(stand_ins + &script).current_dir(&folder).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let warned = "sleep 0.2; kill -USR1 $$; sleep 0.2";
    assert_eq!(
        [run(warned, "0"), run(warned, "10"), run("true", "0"), run("sleep 0.2; kill -TERM $$", "0")],
        ["requeue 7\n", "", "", ""]
    );
}

mod needs_mpi {
    use super::*;

    fn build(file: &str) -> Program {
        Program::built_by(
            command("mpicc")
                .args(WARNINGS)
                .args(["-DMPI", "-O2", "-ffp-contract=off", "-I"])
                .arg(prefix().join("include"))
                .arg(source(file))
                .args(link("libbobyqa.so"))
                .arg("-lm"),
        )
    }

    /// The variables are Open MPI's. They keep it to this machine, and let it run in a small container.
    fn mpirun(program: &Program, ranks: usize) -> Command {
        let mut mpirun = command("mpirun");
        mpirun.envs(
            ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"]
                .map(|name| (name, "1")),
        );
        mpirun.envs([
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
        ]);
        mpirun
            .env("MPIEXEC_TIMEOUT", "120")
            .env("OMPI_MCA_plm", "isolated")
            .args(["-n", &ranks.to_string()])
            .arg(&program.path)
            .current_dir(&program.folder);
        mpirun
    }

    #[test]
    fn ranks_give_the_bits_of_threads_after_a_kill_too() {
        let (threads, needed) = paying(resumable().command().args(["default", "4", "1000", "0"]));
        let program = build("tests/programs/resumable.c");
        let (printed, before) = paying(mpirun(&program, 4).args(["default", "1", "1000", "0"]).env("DIE_AT", "12"));
        assert!(!printed.contains("status") && before > 40, "{printed}");
        // It goes on with another number of ranks.
        let (resumed, after) = paying(mpirun(&program, 3).args(["default", "4", "1000", "0"]));
        assert!(resumed == threads && before + after <= needed + 5, "{resumed} {before} {after} {needed}");
        assert!(mpirun(&program, 2).args(["default", "0", "1000", "0"]).ok().starts_with("status -1 after 0"));
    }

    #[test]
    fn the_header_handles_errors_residuals_and_asynchronous_runs() {
        mpirun(&build("tests/programs/ranks.c"), 4).ok();
    }

    #[test]
    fn a_collective_calfun_resumes_however_the_kill_left_the_ranks() {
        let program = build("tests/programs/collective.c");
        for own in [None, Some(("OWN", "1"))] {
            let (unbroken, needed) = paying(mpirun(&program, 3).envs(own));
            for (ahead, kept) in [(".rank1.csv", 30), ("-1.csv", 30), ("-1.csv", 0)] {
                let folder = scratch();
                let run = || paying(mpirun(&program, 3).envs(own).env("BOBYQA_JOURNAL", folder.path()));
                assert_eq!(run().0, unbroken);
                for path in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
                    let lines = 4 + kept + usize::from(path.to_str().unwrap().ends_with(ahead));
                    fs::write(&path, read(&path).split_inclusive('\n').take(lines).collect::<String>()).unwrap();
                }
                let (resumed, paid) = run();
                assert!(resumed == unbroken && paid <= needed - kept + 1, "{resumed} {paid} {needed}");
            }
        }
    }

    #[test]
    fn the_example_gets_its_answer() {
        let program = build("c-examples/cluster.c");
        let output = mpirun(&program, 3).ok();
        assert!(output.ends_with("energy 21.618871\n"), "{output}");
    }
}
