"""The first `train --sample` after installing, which has to compile the kernels, on 2 cores."""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from harness import THREADS, describe_machine


class Seconds(NamedTuple):
    wall: float
    #: Of all the processes. On a busy machine it is the steadier figure.
    cpu: float


def first_run(python: str | Path = sys.executable) -> Seconds:
    """Time the sketchlda that is installed for `python`, with an empty cache of kernels."""
    cores = sorted(os.sched_getaffinity(0))[:THREADS]
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "NUMBA_CACHE_DIR": f"{folder}/cache"}
        if str(python) != sys.executable:  # It would lead another installation to our code.
            environment.pop("PYTHONPATH", None)
        cpu, began = _cpu_of_children(), time.perf_counter()
        done = subprocess.run(
            [python, "-P", "-m", "sketchlda", "train", "--sample", f"--out={folder}/model"],
            env=environment,
            capture_output=True,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        if done.returncode:
            sys.exit(done.stderr)
        return Seconds(time.perf_counter() - began, _cpu_of_children() - cpu)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", metavar="PYTHON", help="the Python of another installation")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.baseline and not shutil.which(arguments.baseline):
        parser.error(f"--baseline must be a Python program, and {arguments.baseline} is none")
    print(describe_machine())
    ratios = []
    for _ in range(arguments.rounds):
        ours = first_run()
        print(f"this one: {ours.wall:.1f} s, and {ours.cpu:.1f} s of CPU", flush=True)
        if arguments.baseline:
            theirs = first_run(arguments.baseline)
            print(f"baseline: {theirs.wall:.1f} s, and {theirs.cpu:.1f} s of CPU", flush=True)
            ratios.append(ours.wall / theirs.wall)
    if ratios:
        print(f"A median of {statistics.median(ratios):.2f} of the baseline's time.")


if __name__ == "__main__":
    main()
