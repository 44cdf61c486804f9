"""Network namespaces of the tests' own."""

import re
import secrets
import shutil
import subprocess
from contextlib import contextmanager

import pytest


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True, text=True)


@contextmanager
def skipping_without_rights():
    if not shutil.which("ip"):
        pytest.skip("network namespaces need the ip command of iproute2")
    try:
        yield
    except subprocess.CalledProcessError as error:
        if not re.search("not permitted|denied|not supported|Read-only|Unknown dev", error.stderr):
            raise
        pytest.skip(f"no rights to make network namespaces: {error.stderr.strip()}")


def new_namespace(stack):
    """It has nothing but loopback, and ends with `stack`."""
    name = f"sketchlda-{secrets.token_hex(4)}"
    ip(f"netns add {name}")
    stack.callback(ip, f"netns del {name}")
    ip(f"-n {name} link set lo up")
    return name
