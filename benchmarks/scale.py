"""Time and memory as the corpus and its vocabulary grow, from raw text to the saved model.

With no inputs: a synthetic corpus, and one with 10 times its tokens and terms, at one --memory.
With inputs: those, with bigrams, --min-df 1 and 1,000 topics.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import SKETCHLDA, describe_machine

DOCUMENT_TOKENS, TOPICS, RARE_SHARE = 200, 100, 0.15


def write_corpus(path: Path, tokens: int) -> None:
    """Each document has 3 topics over 20,000 words, and a share of terms that hardly recur."""
    random, size = np.random.default_rng(0), (1000, DOCUMENT_TOKENS)
    with path.open("w") as file:
        for _ in range(tokens // size[0] // size[1]):
            topics = random.integers(TOPICS, size=(size[0], 3)).repeat(-(-size[1] // 3), axis=1)
            words = (200 * topics[:, : size[1]] + random.zipf(1.3, size)) % 20_000
            rare = 20_000 + random.integers(tokens // 5, size=size)
            for document in np.where(random.random(size) < RARE_SHARE, rare, words).tolist():
                print(*document, file=file)


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """Gives the seconds per token, and the peak memory that no file backs."""
    command = [*SKETCHLDA, "train", *arguments, f"--out={folder}/model", "--threads=2"]
    began, peaks = time.perf_counter(), {"RssAnon:": 0, "VmHWM:": 0}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log) as job,
    ):
        while job.poll() is None:
            for name, *values in map(
                str.split, Path(f"/proc/{job.pid}/status").read_text().splitlines()
            ):
                if name in peaks:
                    peaks[name] = max(peaks[name], 1024 * int(values[0]))
            time.sleep(0.02)
    if job.returncode:
        sys.exit((folder / "log").read_text())
    seconds = time.perf_counter() - began
    info = json.loads((folder / "model/model.json").read_text())["info"]
    print(
        f"{info['tokens']:,} tokens, {info['vocabulary']:,} terms, K={info['topics']}, "
        f"{info['iterations']} iterations: {seconds:.1f} s in all, "
        f"{info['train_seconds']:.1f} s training; "
        f"peak {peaks['RssAnon:'] / 2**20:.0f} MiB, "
        f"with mapped files {peaks['VmHWM:'] / 2**20:.0f} MiB; "
        f"sketch {info['sketch_bytes'] / 2**20:.0f} MiB, "
        f"dense table {4 * info['vocabulary'] * info['topics'] / 2**30:.1f} GiB",
        flush=True,
    )
    return info["train_seconds"] / info["tokens"], peaks["RssAnon:"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*")
    parser.add_argument("--tokens", type=int, default=4_000_000, help="of the smaller corpus")
    parser.add_argument("--iterations", type=int, default=20)
    arguments = parser.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder, iterations = Path(name), f"--iterations={arguments.iterations}"
        options = ["--topics=1000", "--alpha=0.05", "--ngrams=2", "--min-df=1"]
        if not arguments.inputs:
            options = [f"--topics={TOPICS}", "--memory=16MB"]
        warm_up = [*SKETCHLDA, "train", "--sample", f"--out={folder}/model", "--iterations=1"]
        subprocess.run([*warm_up, *options], check=True, capture_output=True)
        if arguments.inputs:
            measure(folder, *arguments.inputs, *options, iterations)
            return
        results = []
        for tokens in (arguments.tokens, 10 * arguments.tokens):
            write_corpus(folder / "corpus.txt", tokens)
            results.append(
                measure(folder, f"{folder}/corpus.txt", "--format=tokens", *options, iterations)
            )
    ratios = np.divide(results[1], results[0])
    print(
        "10 times the corpus: {:.2f} times the time per token, {:.2f} times the memory".format(
            *ratios
        )
    )


if __name__ == "__main__":
    main()
