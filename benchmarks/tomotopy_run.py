"""The peer's side of time_to_quality.py, in a process of its own so that its memory is its own."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import tomotopy


def main() -> None:
    folder = Path(sys.argv[1])
    topics, alpha, beta, threads, seed, step, iterations = json.loads(sys.argv[2])
    model = tomotopy.LDAModel(k=topics, alpha=alpha, eta=beta, seed=seed)
    model.optim_interval = 0
    with (folder / "train.txt").open(encoding="utf-8") as lines:
        for line in lines:
            model.add_doc(line.split())
    model.train(0, workers=threads)
    seconds = [0.0]
    for done in range(step, iterations + 1, step):
        began = time.perf_counter()
        model.train(step, workers=threads)
        seconds.append(seconds[-1] + time.perf_counter() - began)
        np.save(
            folder / f"tomotopy-{done}.npy", [model.get_topic_word_dist(k) for k in range(topics)]
        )
    result = {"seconds": seconds[1:], "words": list(model.used_vocabs)}
    (folder / "tomotopy.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
