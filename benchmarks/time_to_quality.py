"""Time until each trainer first reaches 1.01 x tomotopy's held-out perplexity at 100 iterations.

Scoring is off the clock. A peer's time leaves out its set-up, and is interpolated back to the
crossing. Ours is the whole `train_seconds` of the first fresh run of 5, 10, 15, 20, 25, 30,
40, 50, 60, 80... iterations that gets there.

With --super-topics both sides train PAM, and learn its sub-topic priors but not beta. Each is
scored under its own priors, and the goal is tomotopy's perplexity itself.
"""

import json
import math
import statistics
import sys
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import THREADS, Split, new_plot, parser, run_measured, split_corpus, train
from matplotlib.ticker import LogLocator
from peers import PEERS

from sketchlda.model.stored import StoredModel

ITERATIONS = 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 130, 170, 220, 300, 450
SLACK = 1.01


class Point(NamedTuple):
    iterations: float
    seconds: float
    perplexity: float


class Curve(NamedTuple):
    #: Those that were scored.
    points: list[Point]
    reached: Point | None
    remark: str


def run_peer(
    name: str, split: Split, seed: int, target: float | None, enough: float, supers: int = 0
) -> Curve:
    """With no `target`, the peer's last step sets it."""
    settings = {**split.priors, "threads": THREADS, "seed": seed, "enough_seconds": enough}
    settings["super_topics"] = supers
    command = [sys.executable, str(Path(__file__).with_name("peers.py")), name, str(split.folder)]
    peak = run_measured([*command, json.dumps(settings)], split.folder / "log")
    steps, scored = json.loads((split.folder / "steps.json").read_text()), {}

    def point(step: int) -> Point:
        if step not in scored:
            with np.load(split.folder / f"step-{step}.npz") as arrays:
                scored[step] = Point(*steps[step], split.perplexity(*arrays.values()))
        return scored[step]

    goal, reached = target or slack(supers) * point(len(steps) - 1).perplexity, None
    point(min(3, len(steps) - 1))  # For the plot.
    at = bisect_left(range(len(steps)), True, key=lambda step: point(step).perplexity <= goal)
    if at < len(steps):
        before, after = point(max(at - 1, 0)), point(at)
        back = (goal - after.perplexity) / (before.perplexity - after.perplexity) if at else 0
        reached = Point(*(b + back * (a - b) for a, b in zip(before, after, strict=True)))
    return Curve(sorted(scored.values()), reached, f"peak {peak / 1e6:.0f} MB")


def slack(supers: int) -> float:
    return 1 if supers else SLACK


def run_ours(split: Split, seed: int, target: float, supers: int) -> Curve:
    points, flags = [], ["--model=pam", f"--super-topics={supers}"] if supers else []
    for iterations in ITERATIONS:
        run = train(split, iterations, seed, f"--threads={THREADS}", *flags)
        table = StoredModel.open(split.folder / "model").fitted.parameters if supers else None
        perplexity = split.perplexity(run.model.topic_word(split.words), table)
        points.append(Point(iterations, run.seconds, perplexity))
        if points[-1].perplexity <= target:
            break
    remark = (
        f"peak {run.peak_memory / 1e6:.0f} MB, "
        f"sketch {run.model.info()['sketch_bytes'] / 1e6:.2f} MB, "
        f"{run.facts['pushed_bytes'] / 1e6:.2f} MB pushed and "
        f"{run.facts['pulled_bytes'] / 1e6:.2f} MB pulled an iteration, against a dense table of "
        f"{4 * len(split.words) * split.priors['topics'] / 1e6:.1f} MB"
    )
    return Curve(points, points[-1] if points[-1].perplexity <= target else None, remark)


def plot(curves: dict[str, Curve], target: float, title: str, path: Path) -> None:
    with new_plot(path, title, "seconds", "held-out perplexity") as axes:
        for name, curve in curves.items():
            axes.semilogx(
                *zip(*(point[1:] for point in curve.points), strict=True), "o-", label=name
            )
        axes.axhline(target, color="grey", linestyle=":", label="target")
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        axes.minorticks_off()


def main() -> None:
    options = parser(__doc__)
    either = options.add_mutually_exclusive_group()
    either.add_argument("--all-peers", action="store_true", help="for the first seed")
    either.add_argument("--super-topics", type=int, default=0)
    arguments, ratios = options.parse_args(), []
    supers = arguments.super_topics
    with split_corpus(arguments) as split:
        for seed in range(1, arguments.seeds + 1):
            curves = {"tomotopy": run_peer("tomotopy", split, seed, None, math.inf, supers)}
            last, theirs = curves["tomotopy"].points[-1], curves["tomotopy"].reached
            assert theirs
            target = slack(supers) * last.perplexity
            curves["sketchlda"] = ours = run_ours(split, seed, target, supers)
            for name in list(PEERS)[1:] if arguments.all_peers and seed == 1 else ():
                curves[name] = run_peer(name, split, seed, target, last.seconds)
            print(f"seed {seed}: target perplexity {target:.0f}")
            for name, (points, reached, remark) in curves.items():
                iterations, seconds, perplexity = reached or points[-1]
                outcome = f"{'reached' if reached else 'only'} {perplexity:.0f}"
                print(
                    f"  {name:12} {outcome} in {seconds:.2f} s, {iterations:.0f} iterations; "
                    + remark
                )
            ratios.append(theirs.seconds / ours.reached.seconds if ours.reached else 0)
            print(f"  {ratios[-1]:.2f} times as fast as tomotopy", flush=True)
            if arguments.plot and seed == 1:
                plot(curves, target, split.title, arguments.plot)
    print(f"median: {statistics.median(ratios):.2f} times as fast as tomotopy")


if __name__ == "__main__":
    main()
