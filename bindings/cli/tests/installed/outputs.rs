//! What goes into the program, and what is read from it.

use super::*;

fn project(keys: &str, program: &str) -> Project {
    let problem = format!("command = ['./simulate', '{{x}}']\n{keys}\n[variables]\nx = {{ start = 1.3 }}\n");
    Project::new(&problem, &format!("awk -v x=$1 'BEGIN {{ OFMT = \"%.17g\"; {program} }}'"))
}

#[test]
fn a_start_whose_number_is_missing_does_not_teach_the_wrong_one() {
    for missing in [r#""area =\nelapsed = 0.02""#, r#""area:\nelapsed: 0.02""#, r#""area of mesh 0 is void""#] {
        let program = format!("if (x > 1.2) print {missing}; else print \"area:\", 1 + (x - 1)^2");
        let project = project("objective = { after = 'area' }", &program);
        assert!(is_near(&project.json("run", 0)["f"], 1.0) && !project.read("problem.journal.csv").contains(",0.02,"));
    }
}

#[test]
fn one_odd_output_does_not_outweigh_the_others() {
    let program = r#"if (ENVIRON["PWD"] ~ /02$/) print "drag: 0"; else print "drag (N):", 1 + (x - 1)^2"#;
    let answer = project("objective = { after = 'drag' }", program).json("run", 0);
    assert!(is_near(&answer["f"], 1.0) && answer["failures"] == 1, "{answer}");
}

#[test]
fn a_copied_file_is_no_output_until_it_is_written() {
    let project = project("files = ['out']\nobjective = { file = 'out' }", "");
    project.write("out", "42\n");
    assert!(project.said(&["run"], 1).contains("has not written to"));
}

#[test]
fn a_maximum_has_the_programs_own_sign() {
    let keys =
        "objective = { after = 'lift', maximize = true }\nconstraints = { drag = { after = 'drag', upper = 2 } }";
    let project = project(keys, r#"print "lift", 9 - (x - 3)^2; print "drag", x"#);
    let answer = project.json("run", 0);
    assert!(is_near(&answer["f"], 8.0) && is_near(&answer["constraints"]["drag"]["multiplier"], -2.0), "{answer}");
    assert!(
        answer["message"].as_str().unwrap().contains("local maximum") && project.json("show", 0)["f"] == answer["f"]
    );
    project.edit("problem.toml", "objective =", "target = 7\njournal = 'other.csv'\nobjective =");
    assert!(project.said(&["run"], 0).contains("the target of 7 has been reached"));
}

#[test]
fn the_journal_has_the_value_that_was_written_to_standard_input() {
    let problem = "command = ['./simulate']\nstdin = 'in'\nkeep = 'best'\ntemplates = { in = 'template' }\nvariables = { x = { start = 1.23456 } }";
    let project = Project::new(problem, r#"tee -a ../../written | awk '{ printf "%.17g\n", 1 + ($1 - 3.25159)^2 }'"#);
    project.write("template", "{x:8.3f}\n");
    let answer = project.json("run", 0);
    assert!(answer["status"] == "converged" && answer["x"]["x"] == 3.252 && project.folders() == 1, "{answer}");
    let number = |text: &str| text.trim().parse::<f64>().unwrap();
    let journal = project.read("problem.journal.csv");
    let recorded = journal.lines().skip(4).map(|row| number(row.split(',').nth(2).unwrap()));
    assert!(
        recorded.eq(project.read("written").lines().map(number)) && project.read("problem.best/in") == "   3.252\n"
    );
}

#[test]
fn check_names_each_value_that_it_cannot_read() {
    let keys = "objective = { after = 'lift' }\nconstraints = { drag = { after = 'darg', upper = 2 } }\nworkers = 3";
    let project = project(keys, r#"print "lift", x, "N"; print "drag", x"#);
    let said = project.said(&["check"], 1);
    assert!(
        said.contains("stdout.log, line 1: lift 1.3 N") && said.contains("the label \"darg\" is not in it"),
        "{said}"
    );
    assert!(project.said(&["run", "--quiet"], 1).contains("\"darg\"") && project.folders() == 1 + 5);
}
