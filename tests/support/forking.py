"""Runs the command in a fork of a process that has numba loaded, which saves a second each time.

Nothing of sketchlda is loaded before the fork, and the fork ends as any Python process does.
"""

import atexit
import functools
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from subprocess import PIPE

TIMEOUT = 180


@functools.cache
def _parent(environment, thread):
    """There is one for each environment and each calling thread."""
    command, pipes = [sys.executable, "-P", __file__], dict.fromkeys(["stdin", "stdout"], PIPE)
    parent = subprocess.Popen(command, env=dict(environment), text=True, **pipes)
    atexit.register(parent.communicate)
    return parent


def run_forked(arguments):
    environment = frozenset(item for item in os.environ.items() if item[0] != "PYTEST_CURRENT_TEST")
    parent = _parent(environment, threading.get_ident())
    with tempfile.TemporaryDirectory() as folder:
        outputs = [os.path.join(folder, name) for name in ("stdout", "stderr")]
        print(json.dumps([arguments, os.getcwd(), outputs]), file=parent.stdin, flush=True)
        status = int(parent.stdout.readline())
        texts = [Path(output).read_text("utf-8") for output in outputs]
    return subprocess.CompletedProcess(arguments, status, *texts)


def _serve():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
    gc.freeze()
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.argv[1:], folder, outputs = json.loads(line)
        os.chdir(folder)
        for number, path in enumerate([os.devnull, *outputs]):
            os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), number)
        signal.alarm(TIMEOUT)
        runpy.run_module("sketchlda", run_name="__main__", alter_sys=True)
        return


if __name__ == "__main__":
    _serve()
