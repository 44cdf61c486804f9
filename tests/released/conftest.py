"""These tests hold every later release to what the earlier ones offered and stored.

tests/data has a folder for each release, which tools/write_format_samples.py and
tools/write_surface.py filled. Nothing in it is ever changed to make a test pass.
"""

import json
import shutil
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parents[1] / "data").glob("v*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of a release, which is only to be read."""
    return request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """A copy of the release's folder, which is also the current folder."""
    copy = shutil.copytree(release, tmp_path / "stored")
    monkeypatch.chdir(copy)
    return copy


@pytest.fixture
def expected(release):
    """Gives what the release itself answered from one of its samples."""
    return lambda name: json.loads((release / "expected" / f"{name}.json").read_text("utf-8"))
