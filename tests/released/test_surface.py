"""A program written against any release keeps working: nothing public goes, and more may come."""

from contextlib import chdir

import click
import pytest
from pinning import surface


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("surface")):
        return surface.observe()


def recorded(release, part):
    return surface.from_text((release / "surface" / f"{part}.txt").read_text("utf-8"))


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_public_is_lost(release, today, part):
    assert surface.losses(recorded(release, part), today[part]) == []


@pytest.mark.parametrize("part", surface.PARTS)
def test_every_removal_would_be_noticed(release, part):
    old = recorded(release, part)
    assert len(old) > 50
    for subject, facts in old.items():
        rest = {other: own for other, own in old.items() if other != subject}
        assert surface.losses(old, rest) == [f"{subject} is gone"]
        for fact in set(facts) - {surface.REQUIRED}:
            fewer = {subject: [other for other in facts if other != fact]}
            assert surface.losses({subject: facts}, fewer) == [f"{subject} has lost: {fact}"]


@pytest.mark.parametrize(
    ("changed", "losses"),
    [
        (lambda a, b=1, c=2, *, d=3: None, []),
        (lambda a=0, b=1: None, []),
        (lambda a: None, ["f b is gone"]),
        (lambda a, b=2: None, ["f b has lost: default 1"]),
        (lambda a, *, b=1: None, ["f b has lost: position 1"]),
        (lambda a, c=2, b=1: None, ["f b has lost: position 1"]),
        (lambda a, /, b=1: None, ["f a has lost: by name"]),
        (lambda a, b=1, *, c: None, ["f c is now required"]),
    ],
)
def test_which_changes_to_a_function_count(changed, losses):
    def facts(function):
        return {"f": ["function"], **dict(surface.signature("f", function))}

    assert surface.losses(facts(lambda a, b=1: None), facts(changed)) == losses


@pytest.mark.parametrize(
    ("options", "losses"),
    [
        ([click.Option(["--top", "-t", "renamed"], envvar="TOP"), click.Option(["--new"])], []),
        ([], ["c --top is gone"]),
        ([click.Option(["--top"])], ["c --top has lost: variable TOP"]),
        (
            [click.Option(["--top"], envvar="TOP", is_flag=True)],
            ["c --top has lost: takes a value"],
        ),
        (
            [click.Option(["--top"], envvar="TOP"), click.Argument(["new"])],
            ["c argument-0 is now required"],
        ),
    ],
)
def test_which_changes_to_a_command_count(options, losses):
    def facts(parameters):
        return dict(surface.commands("c", click.Command("c", params=parameters)))

    assert surface.losses(facts([click.Option(["--top"], envvar="TOP")]), facts(options)) == losses
