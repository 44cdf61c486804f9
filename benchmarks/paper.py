"""The experiments of the paper on sketched Dirichlet-categorical models, on any corpus.

It trains on the inputs, and scores 1,000 held-out documents and 1,000 of --test. Widths are the
paper's, scaled to the vocabulary. Each finished trial is kept in --out, so the same command goes on
where it stopped. The plots and results.md are written there too.
"""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import paper_bigrams
import paper_results
from harness import describe_machine, parser, split_corpus
from paper_lda import SETUPS, TIMED, Laboratory

from sketchlda.errors import SketchLDAError
from sketchlda.storage.files import write_file

QUICK = {"topics": 8, "iterations": 2, "seeds": 1}
PARTS = ("bigrams", "curves", "times")


def claim(folder: Path, settings: dict[str, Any]) -> None:
    file = folder / "settings.json"
    if file.exists() and json.loads(file.read_text()) != settings:
        sys.exit(f"error: {folder} has trials of other inputs or settings: choose another --out")
    for part in PARTS:
        (folder / part).mkdir(parents=True, exist_ok=True)
    write_file(file, json.dumps(settings).encode())


def main() -> None:
    options = parser(__doc__, plots=False)
    options.add_argument("--test", nargs="+", type=Path, default=[], help="another corpus")
    options.add_argument("--out", type=Path, required=True, metavar="DIR")
    options.add_argument("--iterations", type=int, default=60)
    options.add_argument("--only", choices=PARTS, help="times needs an idle machine")
    options.add_argument("--quick", action="store_true", help=f"sets {QUICK}")
    arguments = options.parse_args()
    vars(arguments).update(QUICK if arguments.quick else {})
    settings = {n: vars(arguments)[n] for n in ("topics", "alpha", "beta", "iterations")}
    for name in ("inputs", "test"):
        settings[name] = [[path.name, path.stat().st_size] for path in vars(arguments)[name]]
    claim(arguments.out, settings)

    def trials(part: str, names: Any, perform: Callable[[], Callable[[str, int], Any]]) -> None:
        """`perform` is only called if a trial is missing, since it reads the corpus."""
        seeds = range(1, arguments.seeds + 1) if arguments.only in (None, part) else ()
        files = {(n, s): arguments.out / part / f"{n}.{s}.json" for s in seeds for n in names}
        missing = {trial: file for trial, file in files.items() if not file.exists()}
        print(f"{part}: {len(missing)} of {len(files)} trials to run", flush=True)
        run = perform() if missing else None
        for (name, seed), file in missing.items():
            write_file(file, json.dumps({**run(name, seed), "machine": machine}).encode())
            print(f"  {name}, trial {seed}", flush=True)

    machine, opened = describe_machine(), []
    with ExitStack() as stack:

        def laboratory() -> Laboratory:
            if not opened:
                split = stack.enter_context(split_corpus(arguments))
                opened.append(Laboratory(split, arguments.test, arguments.iterations, stack))
            return opened[0]

        bigrams = partial(paper_bigrams.Bigrams, arguments.inputs)
        trials("bigrams", paper_bigrams.SETUPS, lambda: bigrams().errors)
        trials("curves", SETUPS, lambda: laboratory().curve)
        trials("times", TIMED, lambda: laboratory().time)
    paper_results.write(arguments.out)
    print(f"The results are in {arguments.out / 'results.md'}.")


if __name__ == "__main__":
    try:
        main()
    except (SketchLDAError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
