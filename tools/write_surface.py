"""Record the public surface in a release's folder of samples, such as tests/data/v2.

The surface of a released version is never written again: tests/released shows that it still holds.
"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from pinning import surface


def main() -> None:
    if len(sys.argv) != 2 or Path(sys.argv[1], "surface").exists():
        sys.exit("give the name of one folder that has no surface yet")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        parts = surface.observe()
    folder = Path(sys.argv[1], "surface")
    folder.mkdir(parents=True)
    for name, facts in parts.items():
        (folder / f"{name}.txt").write_text(surface.to_text(facts), "utf-8")


if __name__ == "__main__":
    main()
