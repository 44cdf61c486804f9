"""Tables and plots of the trials that paper.py has kept, with the paper's figures beside them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import paper_bigrams
import paper_lda
from matplotlib.figure import Figure
from paper_lda import BASES, BITS, DEPTHS, RULES, combined, plain

#: By setup.
Trials = dict[str, list[dict[str, Any]]]

#: Seconds per iteration, and megabytes.
PAPER = {
    "exact": (12.14, 116.4),
    **{
        plain(depth, bits): (seconds, 4 * depth * 2**bits * 100 / 1e6)
        for (depth, bits), seconds in zip(
            product(DEPTHS, BITS),
            (22.75, 23.90, 25.32, 29.70, 32.75, 33.35, 37.76, 39.71, 42.33),
            strict=True,
        )
    },
    **{
        combined("independent", bits): (seconds, 3 * 2**bits * 100 / 1e6)
        for bits, seconds in zip(BITS, (12.58, 17.57, 22.69), strict=True)
    },
}
#: The setups of each plot, in groups that share a colour.
CURVE_PLOTS = {
    "depth-and-width": [[plain(depth, bits) for depth in DEPTHS] for bits in BITS],
    "rule-and-base": [[combined(rule, 15, base) for base in BASES] for rule in RULES],
    "width-and-hashing": [
        *([combined("independent", bits)] for bits in BITS),
        ["hashed-22-3x18", "hashed-18-3x18"],
        ["tuned-default"],
    ],
}
BIGRAM_PLOTS = {
    "Rules": ["int16", "int16-conservative", *(f"{rule}-1.08" for rule in RULES[:3])],
    "Bases": [f"{rule}-{base}" for rule in RULES[:3:2] for base in paper_bigrams.BASES],
    "Merging": [name for name in paper_bigrams.SETUPS if "ive-1.08" in name or "merged" in name],
}
EXAMPLES = ("exact", combined("independent", 16), combined("independent", 15), "hashed-22-3x18")


def write(folder: Path) -> None:
    curves = _load(folder / "curves", paper_lda.SETUPS)
    times = _load(folder / "times", paper_lda.TIMED)
    bigrams = _load(folder / "bigrams", paper_bigrams.SETUPS)
    lines: list[str] = []
    if "exact" in curves:
        lines += [*_perplexities(curves), *_examples(curves)]
        for name, groups in CURVE_PLOTS.items():
            _plot_curves(curves, groups).savefig(folder / f"{name}.png", dpi=80)
    if "exact" in times:
        lines += _times(times)
    if bigrams:
        lines += _bigram_errors(bigrams)
        _plot_bigrams(bigrams).savefig(folder / "bigrams.png", dpi=80)
    (folder / "results.md").write_text("\n".join(lines), "utf-8")


def _load(folder: Path, names: Iterable[str]) -> Trials:
    found = defaultdict(list)
    for file in sorted(folder.glob("*.json")):
        found[file.name.rsplit(".", 2)[0]].append(json.loads(file.read_text()))
    return {name: found[name] for name in names if name in found}


def _table(title: str, header: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    yield f"## {title}\n"
    yield from (f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
    yield ""


def _spread(values: list[float], form: str) -> str:
    return f"{np.mean(values):{form}} ± {np.std(values, ddof=len(values) > 1):{form.strip('+')}}"


def _scores(trials: list[dict[str, Any]], score: str) -> np.ndarray:
    """(trials, stages)"""
    return np.array([trial["perplexity"][score] for trial in trials])


def _perplexities(curves: Trials) -> Iterator[str]:
    first = curves["exact"][0]

    def cell(name: str, score: str) -> str:
        last, exact = (_scores(curves[own], score)[:, -1] for own in (name, "exact"))
        return _spread(last, ".0f") if name == "exact" else _spread(last / exact.mean() - 1, "+.1%")

    def row(name: str) -> list[str]:
        false = np.mean([trial["false_top_words"] for trial in curves[name]])
        smaller = first["bytes"] / curves[name][0]["bytes"]
        scores = (cell(name, score) for score in first["perplexity"])
        return [name, f"{smaller:.1f}", *scores, f"{false:.1%}"]

    title = f"Last perplexity: {first['tokens']:,} tokens, {first['words']:,} words"
    header = ["setup", "times smaller", *first["perplexity"], "false top words"]
    return _table(title, header, map(row, curves))


def _examples(curves: Trials) -> Iterator[str]:
    """The exact table's first three topics, and in each sketch the one that is most like each."""
    wanted = curves["exact"][0]["topics"][:3]

    def nearest(name: str, words: list[str]) -> str:
        return " ".join(max(curves[name][0]["topics"], key=lambda t: len({*t} & {*words}))[:6])

    rows = ([n, *(nearest(n, words) for words in wanted)] for n in EXAMPLES if n in curves)
    return _table("Example topics", ["setup", "A", "B", "C"][: len(wanted) + 1], rows)


def _times(times: Trials) -> Iterator[str]:
    def row(name: str) -> list[str]:
        seconds, exact = ([trial["seconds"] for trial in times[n]] for n in (name, "exact"))
        sizes = (f"{times[name][0][size] / 1e6:.1f}" for size in ("bytes", "moved_bytes"))
        theirs = ["", "", ""]
        if name in PAPER:
            own, size = PAPER[name]
            theirs = [f"{own:.2f}", f"{own / PAPER['exact'][0]:.2f}", f"{size:.1f}"]
        ratio = np.mean(seconds) / np.mean(exact)
        return [name, _spread(seconds, ".2f"), f"{ratio:.2f}", *sizes, *theirs]

    ours = ["seconds", "over exact", "MB", "MB moved"]
    header = ["setup", *ours, *(f"paper: {column}" for column in ours[:3])]
    return _table(f"One iteration on {times['exact'][0]['machine']}", header, map(row, times))


def _mean_errors(trials: list[dict[str, Any]]) -> np.ndarray:
    return np.mean([trial["errors"] for trial in trials], axis=0)


def _bigram_errors(bigrams: Trials) -> Iterator[str]:
    first = next(iter(bigrams.values()))[0]
    header = ["setup", *(f"{count} to {2 * count - 1}" for count in first["counts"][::4])]
    rows = ([n, *(f"{e:.3g}" for e in _mean_errors(own)[::4])] for n, own in bigrams.items())
    return _table(f"Mean relative error of {first['bigrams']:,} bigrams, by count", header, rows)


def _plot_curves(curves: Trials, groups: list[list[str]]) -> Figure:
    first = curves["exact"][0]
    scores = list(first["perplexity"])
    figure = Figure((11, 1.7 * len(scores)), layout="constrained")
    lines = [("exact", "k-")] + [
        (name, f"C{colour}{style}")
        for colour, group in enumerate(groups)
        for name, style in zip(group, ("-", "--", ":"), strict=False)
        if name in curves
    ]
    for axes, score in zip(figure.subplots(len(scores) // 2, 2).flat, scores, strict=True):
        for name, style in lines:
            values = _scores(curves[name], score)
            axes.errorbar(
                first["iterations"], values.mean(axis=0), values.std(axis=0), fmt=style, label=name
            )
        axes.set(title=score, xlabel="iteration", ylabel="perplexity")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", fontsize=9)
    return figure


def _plot_bigrams(bigrams: Trials) -> Figure:
    figure = Figure((11, 3.6), layout="constrained")
    panels = figure.subplots(1, len(BIGRAM_PLOTS), sharey=True)
    for axes, (title, names) in zip(panels, BIGRAM_PLOTS.items(), strict=True):
        for name in (name for name in names if name in bigrams):
            axes.loglog(bigrams[name][0]["counts"], _mean_errors(bigrams[name]), ".-", label=name)
        axes.set(title=title, xlabel="true count", ylabel="mean relative error")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    return figure
