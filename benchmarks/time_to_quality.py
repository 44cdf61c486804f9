"""Time until each trainer first reaches 1.01 x tomotopy's held-out perplexity at 100 iterations.

Both are scored every 5 iterations, off the clock. tomotopy's time leaves out its set-up, and is
interpolated back to the crossing. Ours is the whole `train_seconds` of a fresh run.
"""

import json
import statistics
import sys
from pathlib import Path

import numpy as np
from harness import (
    ALPHA,
    BETA,
    THREADS,
    TOPICS,
    Run,
    Split,
    parser,
    run_measured,
    split_corpus,
    train,
)

STEP, PEER_ITERATIONS, MAX_ITERATIONS, SLACK = 5, 100, 400, 1.01


def run_tomotopy(split: Split, seed: int) -> tuple[list[float], list[float], int]:
    """Its seconds and perplexity after every step, and its peak memory."""
    settings = TOPICS, ALPHA, BETA, THREADS, seed, STEP, PEER_ITERATIONS
    script = Path(__file__).with_name("tomotopy_run.py")
    command = [sys.executable, str(script), str(split.folder), json.dumps(settings)]
    peak = run_measured(command, split.folder / "log")
    result = json.loads((split.folder / "tomotopy.json").read_text())
    order = sorted(range(len(result["words"])), key=result["words"].__getitem__)
    assert [result["words"][n] for n in order] == split.words
    steps = range(STEP, PEER_ITERATIONS + 1, STEP)
    scores = [
        split.perplexity(np.load(split.folder / f"tomotopy-{n}.npy")[:, order]) for n in steps
    ]
    return result["seconds"], scores, peak


def first_crossing(seconds: list[float], scores: list[float], target: float) -> tuple[float, float]:
    """The iteration and the time, between the last step above `target` and the next."""
    at = next(n for n, score in enumerate(scores) if score <= target)
    back = (target - scores[at]) / (scores[at - 1] - scores[at]) if at else 0
    return STEP * (at + 1 - back), seconds[at] - back * (seconds[at] - seconds[at - 1])


def run_ours(split: Split, seed: int, target: float) -> tuple[Run, float] | None:
    """The shortest run that reaches `target`. Its length is found by resuming."""
    for iterations in range(4 * STEP, MAX_ITERATIONS + 1, STEP):
        resume = ["--resume"] if iterations > 4 * STEP else []
        found = train(split, iterations, seed, *resume).model
        if (score := split.perplexity(found.topic_word(split.words))) <= target:
            run = train(split, iterations, seed, f"--threads={THREADS}")
            assert run.model.info()["digest"] == found.info()["digest"]
            return run, score
    return None


def main() -> None:
    arguments = parser(__doc__).parse_args()
    ratios = []
    with split_corpus(arguments.inputs) as split:
        for seed in range(1, arguments.seeds + 1):
            seconds, scores, peak = run_tomotopy(split, seed)
            target = SLACK * scores[-1]
            iteration, theirs = first_crossing(seconds, scores, target)
            print(f"seed {seed}: target perplexity {target:.1f}")
            memory = f"peak {peak / 1e6:.0f} MB"
            print(f"  tomotopy   {theirs:6.2f} s  {iteration:3.0f} iterations  {memory}")
            if reached := run_ours(split, seed, target):
                run, score = reached
                info, facts = run.model.info(), run.facts
                print(
                    f"  sketchlda  {run.seconds:6.2f} s  {info['iterations']:3} iterations  "
                    f"peak {run.peak_memory / 1e6:.0f} MB  perplexity {score:.1f}  "
                    f"sketch {info['sketch_bytes'] / 1e6:.2f} MB  per iteration "
                    f"{facts['pushed_bytes'] / 1e6:.2f} MB pushed, "
                    f"{facts['pulled_bytes'] / 1e6:.2f} MB pulled"
                )
            ratios.append(theirs / reached[0].seconds if reached else 0)
            print(f"  {ratios[-1]:.2f} times as fast" if reached else "  not reached", flush=True)
    print(f"median: {statistics.median(ratios):.2f} times as fast as tomotopy")


if __name__ == "__main__":
    main()
