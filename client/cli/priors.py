"""The options that say what is sampled, and reading their values."""

import re
from dataclasses import fields
from os.path import isfile
from pathlib import Path
from typing import Any

import click

from sketchlda.client.cli import options
from sketchlda.errors import InputError
from sketchlda.settings import MAX_SETTLING_ITERATIONS, Sampling, TableOptions

iterations = click.option(
    "--iterations",
    type=int,
    metavar="N",
    help=f"Default: until the likelihood settles, and at most {MAX_SETTLING_ITERATIONS}.",
)

sampling = options.together(
    iterations,
    click.option(
        "--alpha",
        metavar="A|A,B,...",
        help=f"The documents' prior per topic, or one for each. Default: from {Sampling.alpha}.",
    ),
    click.option(
        "--beta",
        metavar="B|FILE",
        help="The topics' prior per word, or a file with lines of a word and its own. "
        f"Default: from {Sampling.beta}.",
    ),
    click.option("--fixed-priors", is_flag=True, help="Keep the priors, and do not learn them."),
    click.option(
        "--seed-words",
        multiple=True,
        metavar="W,W,...|FILE",
        help="Words that belong to topic 0. Given again, or on a file's next line, to topic 1.",
    ),
    click.option("--seed", type=int, help=f"One seed gives one model. Default: {Sampling.seed}."),
    click.option(
        "--memory", metavar="SIZE", help="Limit on the sketch, like 64MB. Default: by corpus."
    ),
)


def given_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Sampling` and `TableOptions` that the user has set."""
    from sketchlda.system.memory import parse_size

    names = [field.name for kind in (Sampling, TableOptions) for field in fields(kind)]
    given = {n: v for n in names if (v := flags.get(n)) is not None and v is not False and v != ()}
    if "memory" in given:
        given["memory"] = parse_size(given["memory"])
    if "alpha" in given:
        values = [_number("--alpha", part) for part in given["alpha"].split(",")]
        given["alpha"] = values if len(values) > 1 else values[0]
    if "beta" in given and isfile(given["beta"]):
        given["word_betas"] = _word_betas(given.pop("beta"))
        if "*" in given["word_betas"]:
            given["beta"] = given["word_betas"].pop("*")
    elif "beta" in given:
        given["beta"] = _number("--beta", given["beta"], " or a file")
    if "seed_words" in given:
        given["seed_words"] = [words for value in given["seed_words"] for words in _seeds(value)]
    return given


def _number(what: str, text: str, or_else: str = "") -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{what} must be a number{or_else}, not {text[:80]!r}") from None


def _lines(name: str) -> list[str]:
    from sketchlda.readers.decoding import read_lines

    return [line.strip() for line in read_lines(Path(name))]


def _word_betas(name: str) -> dict[str, float]:
    betas = {}
    for number, line in enumerate(_lines(name), 1):
        if match := re.fullmatch(r"(.+?)[\s,;]+([^\s,;]+)", line):
            betas[match[1]] = _number(f"{name}, line {number}: the beta", match[2])
        elif line:
            raise InputError(f"{name}, line {number}: write a word and then its beta")
    return betas


def _seeds(value: str) -> list[list[str]]:
    """With commas between them, seeds may have spaces in them."""
    is_file = "," not in value and (re.search(r"/|\.(txt|csv)$", value) or isfile(value))
    lines = "\n".join(_lines(value)).rstrip().split("\n") if is_file else [value]
    parted = (re.split("[,;\t]" if re.search("[,;\t]", line) else " ", line) for line in lines)
    return [[word.strip() for word in words if word.strip()] for words in parted]
