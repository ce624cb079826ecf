"""The command line under kills, full disks and locales. Linux only; it is run as jobs.py is.

    apt-get install locales

The full disks are small tmpfs mounts, private to one `unshare -rm`.
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from jobs import JOBS, ONE, job, main

JOBS.clear()
BOBYQA = os.path.abspath(sys.argv[1])
THREE = "[variables]\nx = { start = 1 }\ny = { start = 1 }\nz = { start = 1 }\n"


def script(name, text):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def start():
    return subprocess.Popen([BOBYQA, "run", "p.toml", "--quiet"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def words(name):
    return Path(name).read_text().split() if Path(name).exists() else []


def wait_for(condition, seconds=8):
    end = time.time() + seconds
    while not condition():
        if time.time() > end:
            raise TimeoutError
        time.sleep(0.01)


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    return False


def on_small_disk(folder, kilobytes, command):
    Path(folder).mkdir()
    line = f"mount -t tmpfs -o size={kilobytes}k none {folder} || exit 99; {command}"
    done = subprocess.run(["unshare", "-rm", "sh", "-c", line], capture_output=True, text=True, timeout=60, check=False)
    if done.returncode == 99 or "unshare:" in done.stderr:
        raise RuntimeError("no private tmpfs can be mounted here")
    return done


@job
def full_disk_cuts_the_output_short():
    """The program ignores write errors, as printf's callers do. No value in the journal may be another than the true one."""
    script("sim", """awk -v x=$1 'BEGIN { for (k = 1; k < 400; k++) printf "iteration %d residual %.3e\\n", k, 1 / k^3
                     printf "drag %.17g\\n", 1 + (x - 2)^2 + (x - 2)^4 }' 2>/dev/null; exit 0""")  # fmt: skip
    Path("p.toml").write_text('command = ["./sim", "{x}"]\nmax_evaluations = 30\n' + ONE)
    on_small_disk("p.runs", 72, f"{BOBYQA} run p.toml --quiet")
    rows = [line.split(",") for line in Path("p.journal.csv").read_text().splitlines() if line[0].isdigit()]
    return all(math.isnan(f) or math.isclose(f, 1 + (x - 2) ** 2 + (x - 2) ** 4) for f, x in (map(float, row[1:3]) for row in rows))


@job
def full_disk_is_no_reason_to_start_anew():
    done = on_small_disk("d", 44, f"cd d; {BOBYQA} init; {BOBYQA} run --quiet")
    return done.returncode != 0 and "No space" in done.stderr and "move the journal away" not in done.stderr


@job
def kill_leaves_no_simulator():
    """By the time that the resumed run has started its own programs, those of the killed one have ended."""
    script("sim", "echo $$ >> ../../pids; exec sleep 8")
    Path("p.toml").write_text('command = ["./sim", "{x}", "{y}", "{z}"]\nworkers = 4\ntimeout = 1\n' + THREE)
    first = start()
    wait_for(lambda: len(words("pids")) == 4)
    first.kill(), first.wait()
    old, second = words("pids"), start()
    time.sleep(3)
    left = [pid for pid in old if is_running(pid)]
    second.terminate(), second.wait()
    for pid in left:
        os.kill(int(pid), signal.SIGKILL)
    return not left


@job
def wrapped_program_gets_its_two_seconds():
    script("solver", "trap 'sleep 0.5; echo yes > ../../cleared; exit 1' TERM; echo yes > ../../began; sleep 5 & wait")
    script("wrapper", "../../solver $1; echo 1")
    Path("p.toml").write_text('command = ["./wrapper", "{x}"]\n' + ONE)
    run = start()
    wait_for(lambda: words("began"))
    run.terminate(), run.wait()
    time.sleep(0.7)
    return bool(words("cleared"))


@job
def template_in_utf16():
    Path("t").write_text("BEGIN { print ({x} - 3)^2 }", encoding="utf-16")
    Path("p.toml").write_text('command = ["awk", "-f", "in"]\nmax_evaluations = 3\n' + ONE + '[templates]\nin = "t"')
    done = subprocess.run([BOBYQA, "run", "p.toml"], capture_output=True, text=True, check=False)
    return done.returncode == 0 or "UTF" in done.stderr


@job
def locale_has_a_decimal_comma():
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", "./de_DE.UTF-8"], check=True)
    Path("sim.c").write_text('#include <locale.h>\n#include <stdio.h>\n#include <stdlib.h>\nint main(int n, char **v) {'
                             'double x = atof(v[n - 1]); setlocale(LC_ALL, ""); printf("%.12f\\n", (x - 3) * (x - 3) + 1.5); }')  # fmt: skip
    subprocess.run(["cc", "sim.c", "-o", "sim"], check=True)
    Path("p.toml").write_text('command = ["./sim", "{x}"]\n' + ONE)
    german = os.environ | {"LOCPATH": os.getcwd(), "LC_ALL": "de_DE.UTF-8"}
    done = subprocess.run([BOBYQA, "run", "p.toml", "--json"], env=german, capture_output=True, text=True, check=True)
    return abs(json.loads(done.stdout)["f"] - 1.5) < 1e-6


main(Path(__file__).resolve().parent)
