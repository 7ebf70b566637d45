"""Time and peak memory of `read_samples` on a million rows, each read in a fresh process.

    python benchmarks/large_files.py [LIB ...]

Each LIB is the `lib` folder of another checkout to compare with. They take turns, so that they
share any noise. It stops if a mean is not that of the times that were written.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS = 1_000_000
REPEATS = 9
#: A header, and a row with its number `n` and its time `t`.
FILES = {
    "One column": ("ms", "{t}"),
    "Two columns": ("id,ms", "{n},{t}"),
    "Six columns": ("id,day,host,ms,code,path", "{n},2026-01-05,web1,{t},200,/items"),
    "Decimal commas": ("id;ms", "{n};{t}"),
    "Quoted cells": ('"id","ms"', '"{n}","{t}"'),
    "NumPy's savetxt": ("# id ms", "{n:.18e} {t:.18e}"),
}
# Linux's VmHWM starts afresh in a new program, unlike the peak that `resource` reports.
READ = """
import pathlib, sys, time
from mtg1.companion.measurements import read_samples
start = time.perf_counter()
law = read_samples(sys.argv[1], "ms")
seconds = time.perf_counter() - start
kilobytes = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(law.mean, seconds, int(kilobytes) / 1024)
"""


def read(path, library):
    """The mean, the seconds and the megabytes."""
    environment = os.environ | {"PYTHONPATH": str(library)}
    output = subprocess.check_output([sys.executable, "-c", READ, path], env=environment)
    return [float(each) for each in output.split()]


def main():
    libraries = [Path(__file__).parents[1] / "lib", *map(Path, sys.argv[1:])]
    for library in libraries:
        if not (library / "mtg1").is_dir():  # Python would quietly take the installed one
            sys.exit(f"{library} has no folder mtg1: give the lib folder of a checkout")
    times = np.random.default_rng(1).lognormal(2, 1, ROWS).round(4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "times.txt"
        for name, (header, row) in FILES.items():
            text = "\n".join([header, *(row.format(n=n, t=t) for n, t in enumerate(times)), ""])
            path.write_text(text.replace(".", ",") if ";" in header else text)
            runs = np.array([[read(path, each) for each in libraries] for _ in range(REPEATS)])
            np.testing.assert_allclose(runs[..., 0], times.mean(), rtol=1e-9)
            medians = np.median(runs, axis=0)
            results = (f"{seconds:5.2f} s {memory:4.0f} MB" for _, seconds, memory in medians)
            print(f"{name:16}", " | ".join(results), flush=True)


if __name__ == "__main__":
    main()
