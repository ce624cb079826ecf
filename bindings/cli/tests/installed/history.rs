//! The journal across outages, changes of the problem, and releases.

use super::*;

#[test]
fn an_outage_leaves_no_failure_and_a_failing_region_is_no_outage() {
    for workers in ["workers = 1", "workers = 4", "workers = 4\nasynchronous = false"] {
        let down = "case $PWD in *0000[1-7]) ;; *) [ -e ../../up ] || { echo no licence >&2; exit 1; };; esac";
        let project = Project::new(&format!("{COMMAND}{workers}\n{VARIABLES}"), &format!("{down}\n{MISFIT}"));
        for _ in 0..2 {
            let said = project.said(&["run", "--quiet"], 2);
            assert!(
                said.contains("now fails too") && said.contains("no licence") && !said.contains("anew, move"),
                "{said}"
            );
        }
        project.write("up", "");
        let answer = project.json("run", 0);
        assert!(answer["status"] == "converged" && answer["failures"] == 0 && is_near(&answer["f"], 0.0), "{answer}");
    }
    let project =
        Project::new(&format!("{COMMAND}{VARIABLES}"), &format!("case $PWD in *0000[4-6]) exit 1;; esac\n{MISFIT}"));
    let (first, paid) = (project.json("run", 0), project.folders());
    assert!(first["failures"] == 3 && first["evaluations"] == paid - 1, "{first}");
    assert_eq!((project.json("run", 0), project.folders()), (first, paid + 1));
}

#[test]
fn a_change_is_refused_until_it_is_accepted() {
    let problem = format!("command = ['./simulate', '{{rate}}', '{{delay}}', './log']\nfiles = ['mesh']\n{VARIABLES}");
    let project = Project::new(&problem, &format!("echo >> \"$3\"\n{MISFIT}"));
    project.write("log", "");
    project.write("mesh", "coarse");
    let first = project.json("run", 0);
    assert_eq!(project.json("run", 0), first, "a log is no input");
    for (file, old, new, cause) in [
        ("mesh", "coarse", "fine", "the file mesh has changed"),
        ("problem.toml", "log']", "log', '-v']", "the command has changed"),
        ("problem.toml", "delay", "lag", "the variables were [rate, delay] and are now [rate, lag]"),
        ("problem.toml", "files", "fail_on = ['oops']\nfiles", "fail_on has changed"),
    ] {
        project.edit(file, old, new);
        let journal = project.read("problem.journal.csv");
        assert!(project.said(&["run"], 2).contains(cause) && project.read("problem.journal.csv") == journal, "{cause}");
        project.said(&["run", "--accept-changes"], 0);
        assert_eq!(project.json("run", 0)["evaluations"], first["evaluations"]);
    }
}

#[test]
fn an_input_that_is_edited_during_the_run_stops_it() {
    let script = format!("case $PWD in *00005) echo finer >> ../../mesh;; esac\n{MISFIT}");
    let project = Project::new(&format!("{COMMAND}files = ['mesh']\n{VARIABLES}"), &script);
    project.write("mesh", "");
    assert!(project.said(&["run"], 2).contains("the file mesh has changed during the run"));
    assert!(
        project
            .said(&["show"], 0)
            .contains("has 4 evaluations, of which 0 failed. Since then the file mesh has changed")
    );
}

#[test]
fn bounds_may_change_and_variables_may_change_places() {
    let project = Project::new(&format!("{COMMAND}{}", VARIABLES.replace("upper = 2", "upper = 0.8")), MISFIT);
    let (first, paid) = (project.json("run", 0), project.folders());
    let swapped = "[variables]\ndelay = { start = 3 }\nrate = { start = 0.5, lower = 0, upper = 2 }\n";
    project.write("problem.toml", &format!("{COMMAND}{swapped}"));
    let second = project.json("run", 0);
    assert!(first["x"]["rate"] == 0.8 && is_near(&second["x"]["rate"], 1.0) && is_near(&second["x"]["delay"], -1.0));
    assert!(project.folders() < 2 * paid && second["evaluations"] == project.folders() - 1, "{second}");
}

#[test]
fn narrower_bounds_and_other_kinds_cost_no_more_than_a_new_run() {
    for (new, right) in [
        ("upper = 0.5", 0.5),
        ("upper = 0.55", 0.55),
        ("upper = 2, values = [0.5, 0.75, 1.5]", 0.75),
        ("upper = 2, integer = true", 1.0),
    ] {
        let project = Project::new(&format!("{COMMAND}{VARIABLES}"), MISFIT);
        project.json("run", 0);
        project.edit("problem.toml", "upper = 2", new);
        let answer = project.json("run", 0);
        assert!(
            answer["status"] == "converged" && answer["x"]["rate"] == right && project.folders() < 80,
            "{new}: {answer}"
        );
    }
}

/// The samples were written by earlier releases. Never change them.
#[test]
fn stored_files_resume() {
    let journal = include_str!("stored/problem.journal.csv");
    for manifest in [None, Some(include_str!("stored/manifest-v1.json"))] {
        let project = Project::new(include_str!("stored/problem.toml"), "");
        project.write("problem.journal.csv", journal);
        manifest.into_iter().for_each(|manifest| project.write("problem.journal.csv.json", manifest));
        let answer = project.json("run", 0);
        assert!(answer["status"] == "converged" && is_near(&answer["f"], 2.0), "{answer}");
        assert!(
            project.read("problem.journal.csv").starts_with(journal)
                && answer["evaluations"] == 12 + project.folders() - 1
        );
    }
}
