"""Runs the command line on real simulators with no wrapper script, and on small programs whose output is easily misread.

    apt-get install ngspice calculix-ccx
    python3 jobs.py PREFIX/bin/bobyqa [NAME...]

A job is right if its function returns true. The simulators' right values come from a script that read their output strictly.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

JOBS: dict[str, Callable[[], Any]] = {}
ONE = "[variables]\nx = { start = 1.1 }\n"


def job(function: Callable[[], Any]) -> None:
    JOBS[function.__name__] = function


def bobyqa(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.argv[1], *arguments], capture_output=True, text=True, timeout=600, check=False)


def run(name: str) -> Any:
    done = bobyqa("run", f"{name}.toml", "--json", "--quiet")
    if not done.stdout.strip():
        raise RuntimeError(done.stderr.strip().splitlines()[0])
    return json.loads(done.stdout)


def mock(program: str, rest: str, keys: str = "") -> None:
    """p.toml runs this awk program with x, and counts its runs in `calls`."""
    Path("p.awk").write_text(f'BEGIN {{ print "" >> "{Path.cwd()}/calls"; {program} }}')
    Path("p.toml").write_text(f'command = ["awk", "-v", "x={{x}}", "-f", "./p.awk"]\n{keys}\n{rest}')


def calls() -> int:
    count = len(Path("calls").read_text())
    Path("calls").write_text("")
    return count


def is_near(value: float, right: float, share: float) -> bool:
    return abs(value - right) <= share * abs(right)


@job
def beam() -> bool:
    r = run("beam")
    return r["status"] == "converged" and is_near(r["f"], 116480, 1e-4) and r["evaluations"] <= 70


@job
def diode() -> bool:
    r = run("diode")
    has_errors = is_near(r["standard_errors"]["N"], 0.00206, 0.05) and is_near(r["standard_errors"]["IS"], 3.2e-11, 0.05)
    return r["status"] == "converged" and is_near(r["x"]["IS"], 2.465e-9, 2e-3) and has_errors and r["evaluations"] <= 40


@job
def amplifier() -> bool:
    r = run("amplifier")
    return is_near(r["f"], 1.4106e-3, 5e-3) and r["evaluations"] <= 600


@job
def filter_of_standard_parts() -> bool:
    return run("filter")["f"] < -38.4


@job
def number_is_missing() -> bool:
    mock('print "area =", (x > 1.2 ? "" : 1 + (x - 1)^2); print "elapsed = 0.02"', ONE + '[objective]\nafter = "area"')
    return is_near(run("p")["f"], 1, 1e-4)


@job
def error_message_has_numbers() -> bool:
    mock('if (x > 1.2) print "meas flow when v(out)=0.1 failed!"; else print "flow =", 1 + (x - 1)^2', ONE + '[objective]\nafter = "flow"')
    return is_near(run("p")["f"], 1, 1e-4)


@job
def label_starts_another() -> bool:
    mock('print "s1", 1 + (x - 2)^2; print "s10 7"', ONE + '[objective]\nafter = "s1"')
    return is_near(run("p")["f"], 1, 1e-4)


@job
def program_says_that_it_failed() -> bool:
    mock('if (x > 1.2) print "Convergence failed\\n0"; else print 1 + (x - 1)^2', ONE, 'fail_on = ["Convergence failed"]')
    return is_near(run("p")["f"], 1, 1e-4)


@job
def label_is_mistyped() -> bool:
    mock('print "drag", (x - 2)^2', ONE + '[objective]\nafter = "darg"')
    done = bobyqa("run", "p.toml")
    return done.returncode != 0 and "darg" in done.stdout + done.stderr and calls() <= 6


@job
def licence_server_goes_down() -> bool:
    down = f'while ((getline < "{Path.cwd()}/calls") > 0) k++; if (k > 3 && (getline < "{Path.cwd()}/up") < 0) exit 1; '
    mock("fflush(); " + down + 'printf "%.17g\\n", 1 + (x - 9)^2 + (x - 9)^4', ONE)
    has_halted = bobyqa("run", "p.toml").returncode != 0 and calls() <= 40
    Path("up").write_text("yes\n")
    return has_halted and is_near(run("p")["f"], 1, 1e-4)


@job
def bound_is_widened() -> bool:
    mock('printf "%.17g\\n", (x - 2)^2 + (x - 2)^4', "[variables]\nx = { start = 0, upper = 1.9 }\n")
    first = run("p")["evaluations"]
    Path("p.toml").write_text(Path("p.toml").read_text().replace("1.9", "5"))
    calls()
    return run("p")["f"] < 1e-8 and calls() <= first + 6


@job
def template_is_edited() -> bool:
    Path("t").write_text("BEGIN { print ({x} - 3)^2 }")
    Path("p.toml").write_text('command = ["awk", "-f", "in"]\n' + ONE + '[templates]\nin = "t"')
    run("p")
    Path("t").write_text("BEGIN { print ({x} - 3)^2 + 50 * ({x} > 2.9) }")
    done = bobyqa("run", "p.toml", "--json")
    return done.returncode != 0 or json.loads(done.stdout)["x"]["x"] <= 2.9


@job
def constraints_change_places() -> bool:
    sides = ['low = { after = "low", lower = -5 }', 'high = { after = "high", upper = 3 }']
    program = 'printf "f %.17g\\nlow %.17g\\nhigh %.17g\\n", (x - 2)^2, -x, 2 * x'
    mock(program, ONE + '[objective]\nafter = "f"\n[constraints]\n' + "\n".join(sides))
    first = run("p")
    calls()
    mock(program, ONE + '[objective]\nafter = "f"\n[constraints]\n' + "\n".join(reversed(sides)))
    return run("p")["x"] == first["x"] and calls() <= 2


@job
def interpreter_has_a_path_and_flags() -> bool:
    Path("model.py").write_text("import sys; print(1 + (float(sys.argv[1]) - 2) ** 2)")
    Path("p.toml").write_text(f'command = ["{sys.executable}", "-S", "model.py", "{{x}}"]\n' + ONE)
    return is_near(run("p")["f"], 1, 1e-4)


@job
def one_trial_shows_what_is_read() -> bool:
    mock('print "lift 0.25 N"; print "drag 7.5 N"', ONE + '[objective]\nafter = "drag"')
    done = bobyqa("check", "p.toml")
    return done.returncode == 0 and "drag 7.5 N" in done.stdout and calls() == 1


def main(files: Path) -> None:
    names, right = sys.argv[2:] or list(JOBS), 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            shutil.copytree(files, ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
            Path().chmod(0o700)
            try:
                why = "" if JOBS[name]() else "wrong"
            except Exception as error:  # noqa: BLE001 - any error fails only this job
                why = repr(error)[:100]
        print("FAIL" if why else "ok  ", name, why, flush=True)
        right += not why
    print(f"{right} of {len(names)} right")
    sys.exit(right < len(names))


if __name__ == "__main__":
    main(Path(__file__).resolve().parent)
