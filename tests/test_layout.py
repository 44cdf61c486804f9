"""Rules of the source tree that the import contracts cannot state."""

import re
import tomllib
from pathlib import Path

import pytest

from sketchlda import settings
from sketchlda.readers.formats import detect

ROOT = Path(__file__).parents[1]
BELOW_CLIENT = ("core", "proto", "server", "worker")


def matches(pattern, folders):
    files = (f for folder in folders for f in (ROOT / folder).rglob("*.py") if "pb2" not in f.name)
    return [(f.name, m[0]) for f in files for m in re.finditer(pattern, f.read_text("utf-8"))]


def test_only_the_client_spells_flags():
    flag = r"(?<![\w!-])--[a-z]{2}[\w-]*"
    assert matches(flag, BELOW_CLIENT) == [] and matches(flag, ["client"])


def test_no_look_up_hides_a_failure_of_the_file_system():
    """pathlib's do. `sketchlda.storage.files` has the ones to use."""
    hiding = r"(?<!journal)\.(exists|is_file|is_dir)\(\)|\.r?glob\("
    assert matches(hiding, [*BELOW_CLIENT, "client"]) == []
    assert matches(hiding, ["tests"])


@pytest.mark.parametrize(("folder", "most"), [("core", 6), ("client", 8)])
def test_few_modules_are_loose(folder, most):
    assert len(list((ROOT / folder).glob("*.py"))) <= most


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = (
        ".".join(file.parent.relative_to(ROOT).parts)
        for folder in (*BELOW_CLIENT, "client")
        for file in (ROOT / folder).rglob("__init__.py")
    )
    assert {f"sketchlda.{name}".replace(".core", "") for name in found} == set(listed)


def test_every_format_can_be_named():
    assert sorted(settings.FORMATS) == sorted(detect.FORMATS)
