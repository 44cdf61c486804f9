"""What a container would run, as a local process.

Each gets an address of its own on loopback, and each mount a folder. A host name or a path that the
deployment does not provide fails the test.
"""

import os
import random
import re
import sys
from pathlib import Path

from running import Process

DEPLOY = Path(__file__).parents[2] / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
#: It is added to `train`, to save time.
SHORT = "--iterations=20"


class Containers:
    def __init__(self, daemons):
        self._daemons, self._addresses = daemons, {}
        self._network = f"127.{random.randrange(1, 255)}.{random.randrange(255)}"
        #: From a name in DNS to the container that it leads to.
        self.names = {}

    def address(self, container):
        number = self._addresses.setdefault(container, len(self._addresses) + 1)
        return f"{self._network}.{number}"

    def volume(self, name):
        folder = self._daemons.folder / "volumes" / name
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def resolve(self, text, own=None):
        def address(match):
            container = own if match[1] == "0.0.0.0" else self.names[match[1]]
            return f"{self.address(container)}:{match[2]}"

        return re.sub(r"([a-z0-9][a-z0-9.-]*):(\d{4})\b", address, text)

    def start(self, name, arguments, environment, mounts, command=None):
        """`mounts` gives the volume at each path."""

        def local(text):
            text = re.sub(r"(?<![\w/])/\w+", lambda path: str(self.volume(mounts[path[0]])), text)
            return self.resolve(text, name)

        [entry] = re.findall(r'ENTRYPOINT \["(\w+)"\]', DOCKERFILE)
        arguments = [*arguments, SHORT] if "train" in arguments else arguments
        command = [*map(local, command or [entry]), *map(local, arguments)]
        env = {**os.environ, **{key: local(value) for key, value in environment.items()}}
        env["PATH"] = f"{Path(sys.executable).parent}:{os.defpath}"
        process = Process(command, self._daemons.folder / f"{name}.log", env).start()
        self._daemons.started.append(process)
        return process
