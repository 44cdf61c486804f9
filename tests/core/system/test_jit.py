import os
import subprocess
import sys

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
