"""Timing, peak memory and tables, for all benchmarks."""

import os
import subprocess
import sys
import time
from pathlib import Path

os.environ.setdefault("AFFYCHEM_DATA", str(Path(__file__).parents[2] / "shared" / "data"))
DATA = Path(os.environ["AFFYCHEM_DATA"])


def best_seconds(function, repeats=3):
    """Return the shortest wall time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def run_r(code, *arguments):
    """Run R code, which finds its arguments in ``args``, and return what it prints."""
    command = ["Rscript", "-", *map(str, arguments)]
    script = f"args <- commandArgs(TRUE)\n{code}\n"
    return subprocess.run(
        command, input=script, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def r_seconds(setup, timed, *arguments, repeats=3):
    """Return the shortest wall time of the R code ``timed``, run after ``setup``."""
    loop = f"min(replicate({repeats}, system.time({{ {timed} }})[['elapsed']]))"
    return float(run_r(f"{setup}\ncat('\\n', {loop})", *arguments).split()[-1])


def run_process(*command):
    """Run a command, and return its wall time in seconds and its peak memory in MiB."""
    # A child inherits its parent's peak, so a small process in between does the measuring.
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    report = subprocess.check_output([sys.executable, "-S", "-c", watcher, *map(str, command)])
    seconds, peak = map(float, report.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def run_python(code, *arguments):
    """Run Python code in a new process, and return what `run_process` does."""
    return run_process(sys.executable, "-c", code, *arguments)


def print_table(header, rows):
    """Print a Markdown table."""
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print()
