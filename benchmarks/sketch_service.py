"""Batched increments of string keys through one server, against Apache DataSketches in process."""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import datasketches
import numpy as np
from harness import describe_machine, start_daemon

import sketchlda

KEYS, DEPTH, WIDTH, ROUNDS, CLIENTS = 2_000_000, 3, 2**16, 5, 8


def seconds(action: Callable[[], None]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def compare(client: "sketchlda.SketchClient", keys: list[str], size: int) -> str:
    ours, theirs = (
        client.create("bench", depth=DEPTH, width=WIDTH),
        datasketches.count_min_sketch(DEPTH, WIDTH),
    )
    batches = [keys[start : start + size] for start in range(0, len(keys), size)]

    def through_server() -> None:
        for batch in batches:
            ours.increment(batch)
        ours.query(keys[:1])  # Waits until the last batch is in the cells.

    def in_process() -> None:
        update = theirs.update
        for key in keys:
            update(key)

    through_server()  # Loads the server's kernels.
    times = [(seconds(through_server), seconds(in_process)) for _ in range(ROUNDS)]
    assert ours.info()["total"] == (ROUNDS + 1) * len(keys)
    client.drop("bench")
    speeds = (len(keys) / statistics.median(side) / 1e6 for side in zip(*times, strict=True))
    ratio = statistics.median(peer / own for own, peer in times)
    return "{:.1f}M against {:.1f}M keys/s: {:.2f} times as fast".format(*speeds, ratio)


def count_together(address: str, keys: list[str]) -> str:
    def work(_: int) -> None:
        with sketchlda.SketchClient([address]) as client:
            sketch = client.open("together")
            for start in range(0, len(keys), 100_000):
                sketch.increment(keys[start : start + 100_000])

    with sketchlda.SketchClient([address]) as client, ThreadPoolExecutor(CLIENTS) as pool:
        sketch = client.create("together", depth=DEPTH, width=WIDTH)
        list(pool.map(work, range(CLIENTS)))
        arrived = sketch.info()["total"]
    return f"{CLIENTS} clients sent {CLIENTS * len(keys):,}, and {arrived:,} arrived"


def main() -> None:
    random = np.random.default_rng(0)
    streams = {"zipf": random.zipf(1.2, KEYS), "uniform": random.integers(10**6, size=KEYS)}
    print(f"{KEYS:,} keys, depth {DEPTH}, width {WIDTH}; {describe_machine()}")
    with tempfile.TemporaryDirectory() as folder:
        for label, options in (("in memory", []), ("--data-dir", ["--data-dir", folder])):
            with start_daemon("server", "--listen=127.0.0.1:0", *options) as (_, address):
                for name, numbers in streams.items():
                    keys = [f"user-{number}" for number in numbers.tolist()]
                    for size in (10_000, 100_000, 1_000_000):
                        with sketchlda.SketchClient([address]) as client:
                            result = compare(client, keys, size)
                        print(f"{label:10} {name:7} batches of {size:9,}: {result}")
                print(count_together(address, keys), flush=True)


if __name__ == "__main__":
    main()
