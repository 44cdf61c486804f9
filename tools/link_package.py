"""Lay the source folders out as one package under build/typing, for mypy and import-linter."""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    package = ROOT / "build/typing/sketchlda"
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    folders = [ROOT / name for name in ("proto", "server", "worker", "client")]
    for source in [*(ROOT / "core").iterdir(), *folders]:
        if source.name != "__pycache__":
            (package / source.name).symlink_to(source)


if __name__ == "__main__":
    main()
