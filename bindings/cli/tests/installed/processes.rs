//! Signals, kills, suspensions and the terminal.

use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::Duration;

use super::*;

/// Starts a run, and waits until the file `pids` has so many lines.
fn start(project: &Project, count: usize) -> Child {
    let mut child = project.command("run").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while project.read("pids").lines().count() < count && child.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(10));
    }
    child
}

fn kill(signal: &str, pids: impl std::fmt::Display) {
    assert!(Command::new("sh").args(["-c", &format!("kill {signal} {pids}")]).status().unwrap().success());
}

fn running(project: &Project) -> usize {
    let is_running =
        |pid: &&str| fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "));
    project.read("pids").lines().filter(is_running).count()
}

#[test]
fn a_signal_leaves_no_child_and_records_no_failure() {
    for (signal, code) in [("-INT", 130), ("-TERM", 143), ("-USR1", 138)] {
        let stubborn = "trap '' TERM; (setsid sleep 100 & echo $! >> ../../pids); echo $$ >> ../../pids; sleep 100";
        let script = format!("case $PWD in *0000[56]) {stubborn};; esac\n{MISFIT}");
        let project = Project::new(&format!("{COMMAND}workers = 2\n{VARIABLES}"), &script);
        let mut child = start(&project, 4);
        kill(signal, child.id());
        assert_eq!((child.wait().unwrap().code(), running(&project)), (Some(code), 0));
        let answer = project.json("run", 0);
        assert!(answer["failures"] == 0 && answer["status"] == "converged", "{answer}");
    }
}

#[test]
fn a_thousand_workers_all_stop() {
    let project =
        Project::new(&format!("{COMMAND}workers = 1000\n{VARIABLES}"), "echo $$ >> ../../pids; exec sleep 999");
    let mut child = start(&project, 1000);
    kill("-TERM", child.id());
    assert_eq!((child.wait().unwrap().code(), running(&project)), (Some(143), 0));
}

#[test]
fn the_next_run_ends_what_a_killed_one_has_left_and_spares_a_living_one() {
    let hidden = "(setsid sleep 100 2>/dev/null & echo $! >> ../../pids); echo $$ >> ../../pids; exec env -i sleep 100";
    let project =
        Project::new(&format!("{COMMAND}{VARIABLES}"), &format!("case $PWD in *00004) {hidden};; esac\n{MISFIT}"));
    let mut child = start(&project, 2);
    assert!(project.said(&["run"], 2).contains("in use") && project.said(&["check"], 0).contains("step 7"));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && running(&project) == 2);
    assert!(project.json("run", 0)["status"] == "converged" && running(&project) == 0);
}

#[test]
fn a_timeout_ends_what_has_left_the_programs_group() {
    let script = "case $PWD in *02) (setsid sleep 100 & echo $! > ../../pids); sleep 100;; *03) cat /proc/$(cat ../../pids)/stat > ../../left;; esac";
    let project = Project::new(&format!("{COMMAND}timeout = 3\n{VARIABLES}"), &format!("{script}\n{MISFIT}"));
    assert!(project.json("run", 0)["failures"] == 1 && !project.read("left").contains(") S "));
}

#[test]
fn time_spent_suspended_is_no_timeout() {
    let script = format!("case $PWD in *00002) echo $$ >> ../../pids; sleep 0.3; sleep 0.3;; esac\n{MISFIT}");
    let project = Project::new(&format!("{COMMAND}timeout = 4\n{VARIABLES}"), &script);
    let mut child = start(&project, 1);
    let both = format!("{} {}", child.id(), project.read("pids").trim());
    kill("-STOP", &both);
    sleep(Duration::from_secs(5));
    kill("-CONT", &both);
    assert!(child.wait().unwrap().success() && !project.read("problem.journal.csv").contains("NaN"));
}

/// What a run shows on a terminal of its own.
fn on_terminal(project: &Project) -> String {
    let mut script = Command::new("script");
    script.args(["-qc", r#""$PROGRAM" run problem.toml"#, "/dev/null"]).current_dir(project.path(""));
    let output = script.env("PROGRAM", Project::program()).env("TERM", "xterm").output().unwrap();
    String::from_utf8_lossy(&output.stdout).into()
}

#[test]
fn a_terminal_gets_a_bar_and_a_program_that_wants_it_fails() {
    let slow = Project::new(&format!("{COMMAND}max_evaluations = 9\n{VARIABLES}"), &format!("sleep 0.1; {MISFIT}"));
    let shown = on_terminal(&slow);
    assert!(shown.contains("/9  best ") && shown.contains(", 0 failed, at most "), "{shown}");
    for script in ["read answer < /dev/tty", "exec timeout 100 sh -c 'read answer < /dev/tty'"] {
        let shown = on_terminal(&Project::new(&format!("{COMMAND}{VARIABLES}"), script));
        assert!(shown.contains("no evaluation has worked. The last failure: it wants the terminal"), "{shown}");
    }
}
