import gc
import os
import subprocess
import sys

import numpy as np
import pytest
from numba import TypingError

from sketchlda.system.randomness import random_numbers

CALLER = """
from sketchlda.helper import answer
from sketchlda.system.jit import kernel

@kernel
def ask():
    return answer()
"""
PROGRAM = """
import sketchlda
sketchlda.__path__.append(".")
from sketchlda.caller import ask
print(ask(), len(ask.stats.cache_hits))
"""


def test_a_changed_helper_is_compiled_into_its_callers(tmp_path):
    def run(answer):
        helper = f"from sketchlda.system.jit import inline\n@inline\ndef answer(): return {answer}"
        (tmp_path / "helper.py").write_text(helper)
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


WATCHED = """
import gc, sys
import sketchlda
from numba.core import caching
from sketchlda.system.jit import on_cache_miss

if sys.argv[1] == "unwritable":
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse
sketchlda.__path__.append(".")
from sketchlda.caller import ask

misses = []
with on_cache_miss(lambda: misses.append(1)):
    ask()
print(len(misses), gc.isenabled())
"""


def test_a_miss_is_reported_only_if_the_cache_will_keep_the_kernel(tmp_path):
    def run(cache):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", WATCHED, cache]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    helper = "from sketchlda.system.jit import inline\n@inline\ndef answer(): return 1"
    (tmp_path / "helper.py").write_text(helper)
    (tmp_path / "caller.py").write_text(CALLER)
    assert [run("unwritable"), run("empty"), run("filled")] == ["0 True", "1 True", "0 True"]


@pytest.mark.parametrize("collecting", [True, False])
def test_a_failed_compilation_leaves_the_collector_as_it_was(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(TypingError):
            random_numbers(np.uint64(0), "no number")
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
