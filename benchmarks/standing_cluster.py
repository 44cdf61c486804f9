"""The daemons' resident memory over 50 jobs in a row."""

import argparse
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
from harness import SKETCHLDA, start_daemon

JOBS = 50


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+")
    inputs = parser.parse_args().inputs
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        subprocess.run([*SKETCHLDA, "prepare", *inputs, f"--out={folder}/corpus"], check=True)
        server, servers = stack.enter_context(start_daemon("server", "--listen=127.0.0.1:0"))
        options = "--listen=127.0.0.1:0", f"--servers={servers}", f"--data-dir={folder}/data"
        coordinator, address = stack.enter_context(start_daemon("coordinator", *options))
        options = "--listen=127.0.0.1:0", f"--coordinator={address}", "--threads=2"
        worker, _ = stack.enter_context(start_daemon("worker", *options))
        train = [*SKETCHLDA, "train", f"{folder}/corpus", f"--out={folder}/model", "--iterations=5"]
        for job in range(1, JOBS + 1):
            options = (
                f"--coordinator={address}",
                f"--seed={job}",
                f"--topics={(100, 200, 50)[job % 3]}",
            )
            subprocess.run([*train, *options], check=True, capture_output=True)
            if job == 1 or job % 5 == 0:
                sizes = (
                    psutil.Process(p.pid).memory_info().rss / 1e6
                    for p in (server, coordinator, worker)
                )
                line = "job {:2}: server {:.0f} MB, coordinator {:.0f} MB, worker {:.0f} MB"
                print(line.format(job, *sizes), flush=True)
        print("left in the storage:", *(path.name for path in (folder / "data/storage").iterdir()))


if __name__ == "__main__":
    main()
