"""The gain from threads, and the cost of gRPC and of checkpoints. Every digest must be the same."""

import statistics

from harness import parser, split_corpus, train

ONE_THREAD, EMBEDDED = "--threads=1", "--threads=2"
PROCESSES, MORE = "--workers=2 --servers=2 --threads=1", "--workers=3 --servers=2 --threads=1"


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--iterations", type=int, default=100)
    arguments = options.parse_args()
    ratios = []
    with split_corpus(arguments) as split:
        for seed in range(1, arguments.seeds + 1):
            runs = {}
            for layout in (ONE_THREAD, EMBEDDED, PROCESSES, *([MORE] if seed == 1 else [])):
                run = runs[layout] = train(split, arguments.iterations, seed, *layout.split())
                phases, digest = run.facts["seconds"], run.model.info()["digest"]
                print(
                    f"seed {seed} {layout:36} {run.seconds:6.2f} s  {digest[:12]}  "
                    + " ".join(f"{phase} {phases[phase]:.2f}" for phase in sorted(phases)),
                    flush=True,
                )
            assert len({run.model.info()["digest"] for run in runs.values()}) == 1
            embedded = runs[EMBEDDED]
            ratios.append(runs[PROCESSES].seconds / embedded.seconds)
            share = embedded.facts["seconds"]["checkpoint"] / embedded.seconds
            print(f"  processes take {ratios[-1]:.2f} times as long; checkpoints are {share:.1%}")
            one, two = (sum(runs[n].facts["seconds"].values()) for n in (ONE_THREAD, EMBEDDED))
            whole = runs[ONE_THREAD].seconds / embedded.seconds
            print(f"  2 threads over 1: {one / two:.2f} in the iterations, {whole:.2f} in all")
    print(f"median: processes take {statistics.median(ratios):.2f} times the embedded time")


if __name__ == "__main__":
    main()
