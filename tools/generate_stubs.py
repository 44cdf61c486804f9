"""Generate the gRPC stubs in proto/. With --check, fail if the committed ones are not current."""

import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

PROTO = Path(__file__).resolve().parent.parent / "proto"


def generate() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as out:
        outputs = [f"--{kind}_out={out}" for kind in ("python", "pyi", "grpc_python")]
        sources = [f"sketchlda/proto/{path.name}" for path in sorted(PROTO.glob("*.proto"))]
        if protoc.main(["protoc", f"-Isketchlda/proto={PROTO}", *outputs, *sources]):
            sys.exit("protoc failed")
        return {path.name: path.read_bytes() for path in Path(out, "sketchlda/proto").iterdir()}


def main() -> None:
    stubs = generate()
    if sys.argv[1:] != ["--check"]:
        for name, content in stubs.items():
            (PROTO / name).write_bytes(content)
    elif stubs != {path.name: path.read_bytes() for path in PROTO.glob("*_pb2*")}:
        sys.exit("The stubs in proto/ are out of date: run python tools/generate_stubs.py")


if __name__ == "__main__":
    main()
