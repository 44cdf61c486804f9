"""Each kind of model with the default sketch, against the same with `--table exact`.

Perplexity is the model's own, of the held-out documents. Priors are learned, as by default.
"""

import numpy as np
from harness import SKETCHLDA, Split, parser, run_measured, split_corpus

import sketchlda
from sketchlda.settings import MODELS


def scored(split: Split, *flags: str) -> tuple[float, float]:
    """The perplexity, and the seconds of training."""
    folder, topics = split.folder / "model", f"--topics={split.priors['topics']}"
    command = ["train", str(split.train_file), "--format=tokens", f"--out={folder}", topics]
    run_measured([*SKETCHLDA, *command, *flags], split.folder / "log")
    model = sketchlda.load(folder)
    documents = ([split.words[word] for word in document] for document in split.held_out)
    return model.evaluate(documents)["perplexity"], model.info()["train_seconds"]


def main() -> None:
    options = parser(__doc__, plots=False)
    options.add_argument("--iterations", type=int, default=60)
    options.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    arguments = options.parse_args()
    with split_corpus(arguments) as split:
        for kind in arguments.models:
            flags = f"--model={kind}", f"--iterations={arguments.iterations}"
            seeds = [f"--seed={seed}" for seed in range(1, arguments.seeds + 1)]
            exact, sketch = (
                np.array([scored(split, *flags, seed, table) for seed in seeds])
                for table in ("--table=exact", "--table=sketch")
            )
            losses = sketch[:, 0] / exact[:, 0] - 1
            print(
                f"{kind}: exact {exact[:, 0].mean():.0f}, sketch {losses.mean():+.2%} "
                f"({losses.min():+.2%} to {losses.max():+.2%}) in {sketch[:, 1].mean():.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
