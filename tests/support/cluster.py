"""A Ray cluster whose nodes each have their own network, processes and scratch folder. No route leads out."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from benchmarks.resilience import wait_for

HEAD = "192.0.2.10"
URL = f"http://{HEAD}:8265"
OWN = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


def can_make_hosts():
    probe = "ip link add br0 type bridge && ip link add v0 type veth peer name v1 && mount -t tmpfs none /tmp"
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return tools and not subprocess.run([*OWN, "sh", "-c", probe], capture_output=True, check=False).returncode


class Cluster:
    """The client is on the switch. `hidden` is a folder that only the client can see."""

    def __init__(self, hidden):
        self.hidden, self.token, self.nodes = hidden, secrets.token_hex(16), []
        self.scratch = tempfile.mkdtemp(prefix="n", dir="/tmp")
        self.environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")} | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "HOME": str(hidden),
        }
        self.switch = self._host(["unshare", "--net", "sleep", "infinity"], self.environment)
        self._ip("link set lo up", "link add br0 type bridge", "addr add 192.0.2.1/24 dev br0", "link set br0 up")

    def add_node(self):
        number, variables = len(self.nodes), dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), self.scratch)
        address = f"192.0.2.{10 + number}"
        role = f"--address={HEAD}:6379" if number else f"--head --port=6379 --dashboard-host={HEAD}"
        script = f"""
            mount -t tmpfs none {self.scratch}; mount -t tmpfs none {self.hidden}; cd {self.scratch}
            until ip link set eth0 up 2>/dev/null; do sleep 0.1; done
            ip link set lo up; ip addr add {address}/24 dev eth0
            ray start {role} --node-ip-address={address} --num-cpus=2 --object-store-memory=300000000 && touch ready
            exec sleep infinity
        """
        variables |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": self.token, "RAY_health_check_period_ms": "1000"}
        variables |= {"RAY_health_check_timeout_ms": "4000"}
        self.nodes.append(node := self._host([*OWN, "sh", "-c", script], self.environment | variables))
        self._ip(f"link add v{number} type veth peer name eth0 netns {node.pid}", f"link set v{number} master br0 up")
        return node

    def files_of(self, node):
        return Path(f"/proc/{node.pid}/root{self.scratch}")

    def wait_until_up(self, *nodes):
        wait_for(lambda: all((self.files_of(node) / "ready").exists() for node in nodes))

    def on_node(self, node, *arguments):
        """Runs `cateam` there, in its scratch folder, with the cluster's address."""
        inside = ["nsenter", "-t", str(node.pid), "-n", "-m", f"--pid=/proc/{node.pid}/ns/pid_for_children"]
        command = [*inside, f"--wdns={self.scratch}", "cateam", *map(str, arguments), "--address", f"{HEAD}:6379"]
        environment = self.environment | dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), self.scratch)
        environment |= {"RAY_AUTH_TOKEN": self.token}
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200, check=False)

    def client(self, *arguments, token=True):
        switch = ["nsenter", "-t", str(self.switch.pid), "-n"]
        command = [*switch, "cateam", "submit", "--address", URL, *map(str, arguments)]
        environment = self.environment | ({"RAY_AUTH_TOKEN": self.token} if token else {})
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200, check=False)

    def close(self):
        for host in [*self.nodes, self.switch]:
            if host.poll() is None:
                host.kill()
                host.wait()
        shutil.rmtree(self.scratch)

    def _host(self, command, environment):
        host = psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL)
        wait_for(lambda: Path(f"/proc/{host.pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink())
        return host

    def _ip(self, *commands):
        for command in commands:
            subprocess.run(["nsenter", "-t", str(self.switch.pid), "-n", "ip", *command.split()], check=True)
