"""Seconds per iteration at several numbers of topics, and each one's ratio to the one before.

An iteration is pulling, sweeping, counting, pushing and sealing, as `train` times them on one
thread. The start, checkpoints and building the model are left out.
"""

from dataclasses import replace

from harness import Split, parser, split_corpus, train

PHASES = "pull", "sweep", "count", "push", "seal"


def phase_seconds(split: Split, topics: int, iterations: int = 50) -> dict[str, float]:
    """The mean seconds of each phase of an iteration. Their sum is the whole iteration's."""
    split = replace(split, priors={**split.priors, "topics": topics})
    train(split, 1, 0)  # Compiles the kernels for this many topics.
    seconds = train(split, iterations, 1, "--threads=1").facts["seconds"]
    return {phase: seconds[phase] / iterations for phase in PHASES}


def main() -> None:
    options = parser(__doc__, plots=False)
    options.set_defaults(alpha=0.05, beta=0.01)
    options.add_argument("--at", type=int, nargs="+", default=[100, 1000, 10_000], metavar="K")
    options.add_argument("--iterations", type=int, default=50)
    arguments = options.parse_args()
    arguments.topics, before = arguments.at[0], None
    with split_corpus(arguments) as split:
        for topics in arguments.at:
            phases = phase_seconds(split, topics, arguments.iterations)
            whole = sum(phases.values())
            ratio = f"{whole / before:5.2f} times" if before else ""
            parts = "  ".join(f"{phase} {seconds:.3f}" for phase, seconds in phases.items())
            print(f"K={topics:<6} {whole:7.3f} s  {ratio:11}  {parts}", flush=True)
            before = whole


if __name__ == "__main__":
    main()
