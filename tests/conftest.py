import hashlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent

# numba does not notice that a kernel in another file, or the bounds-check flag, has changed. So
# each state of the source gets a cache of its own.
_source = [p for folder in ("core", "worker") for p in sorted((ROOT / folder).rglob("*.py"))]
_state = b"".join(
    path.read_bytes()
    for path in _source
    if b"sketchlda.jit" in path.read_bytes() or path.name in ("jit.py", "lanes.py")
)
_state += os.environ.get("NUMBA_BOUNDSCHECK", "").encode()
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / "build/numba" / hashlib.sha256(_state).hexdigest()[:12])
for _name in [name for name in os.environ if name.startswith("SKETCHLDA_")]:
    del os.environ[_name]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def planted_file(tmp_path_factory):
    from corpora import write_planted

    return write_planted(tmp_path_factory.mktemp("planted") / "planted.txt")


@pytest.fixture(scope="session")
def planted_model(planted_file, tmp_path_factory):
    from running import PLANTED, train

    folder = tmp_path_factory.mktemp("model") / "model"
    train(planted_file, folder, *PLANTED)
    return folder


@pytest.fixture(scope="session")
def long_digest(planted_file, tmp_path_factory):
    from running import LONG, train

    return train(planted_file, tmp_path_factory.mktemp("long") / "model", *LONG)


@pytest.fixture
def daemons(tmp_path):
    from running import Daemons

    with Daemons(tmp_path) as started:
        yield started
