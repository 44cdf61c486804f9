"""A real Ray cluster, in a network namespace that has nothing but loopback."""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from namespaces import new_namespace, skipping_without_rights
from running import is_gone, wait_until

ADDRESS = "127.0.0.1:6379"
#: Each stops Ray from contacting an address beyond the machine.
OFFLINE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",  # Opting out is reported too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Finding the node's address connects a UDP socket.
}
QUICK = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "1000",
    "RAY_enable_worker_prestart": "0",
}
# `ray start` refuses a second node while the last switch above is off.
START = """
import time
from ray.cluster_utils import Cluster
cluster, size = Cluster(), {"num_cpus": 1, "object_store_memory": 10**8}
nodes = [cluster.add_node(**size, gcs_server_port=6379, include_dashboard=False)]
nodes.append(cluster.add_node(**size))
pids = [str(node.all_processes["raylet"][0].process.pid) for node in nodes]
print("raylets: " + " ".join(pids), flush=True)
time.sleep(3600)
"""


class RayCluster:
    def __init__(self, stack):
        with skipping_without_rights():
            self.prefix = ["ip", "netns", "exec", new_namespace(stack)]
        # Not under pytest's folder, which makes the paths of Ray's sockets too long.
        self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ray", dir="/tmp")))
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")  # Or it asks for cloud metadata.
        own = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
        self.env = {**own, **OFFLINE, **QUICK, "HOME": str(self.home), "RAY_TMPDIR": str(self.home)}
        self.env |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(16)}
        command, log = [*self.prefix, sys.executable, "-c", START], self.home / "log"
        with log.open("w") as file:
            parent = psutil.Popen(command, env=self.env, stdout=file, stderr=subprocess.STDOUT)
        stack.callback(parent.wait)
        stack.callback(self.kill, parent)
        wait_until(lambda: "raylets:" in log.read_text() or parent.poll() is not None)
        assert parent.poll() is None, log.read_text()
        raylets = log.read_text().partition("raylets:")[2].split()[:2]
        #: The process of each node, whose children are its actors and tasks.
        self.nodes = [psutil.Process(int(pid)) for pid in raylets]

    def actors(self, kind="", nodes=None):
        """The processes of our actors."""
        found = []
        for node in nodes or self.nodes:
            for process in [] if is_gone(node) else node.children(recursive=True):
                with suppress(psutil.Error):
                    if " ".join(process.cmdline()).startswith(f"ray::Sketchlda{kind}"):
                        found.append(process)
        return found

    def kill(self, node):
        for process in [] if is_gone(node) else [node, *node.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
