"""Several hosts on one machine: network namespaces on a bridge that is itself in one, so nothing leaves."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import psutil
import pytest

INTERFACE = "lan0"


def sh(*words):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stdout


class Host:
    """Its processes do not see the `hidden` folder, and have a host name of their own."""

    def __init__(self, namespace, name, address, names_file):
        self.namespace, self.name, self.address, self._names_file = namespace, name, address, names_file

    def prefix(self, hidden=None):
        hide = f"mount -t tmpfs none '{hidden}'; cd /; " if hidden else ""
        script = f'hostname {self.name}; mount --bind {self._names_file} /etc/hosts; {hide}exec "$@"'
        # `ip netns exec` would hide the control groups, without which slurmd does not start.
        return [
            "nsenter",
            f"--net=/run/netns/{self.namespace}",
            "unshare",
            "--uts",
            "--mount",
            "sh",
            "-ec",
            script,
            "sh",
        ]

    def start(self, *words, hidden=None, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "text": True} | options
        return psutil.Popen([*self.prefix(hidden), *map(str, words)], **options)

    def run(self, *words):
        return subprocess.run([*self.prefix(), *map(str, words)], capture_output=True, text=True).stdout

    def cut_off(self):
        sh("ip", "-n", self.namespace, "link", "set", INTERFACE, "down")

    def delay(self, milliseconds):
        """A slow link delays too, where the kernel has no netem."""
        shape = ("tc", "-n", self.namespace, "qdisc", "add", "dev", INTERFACE, "root")
        try:
            sh(*shape, "netem", "delay", f"{milliseconds}ms")
        except subprocess.CalledProcessError:
            sh(*shape, "tbf", "rate", f"{32_000 // milliseconds}kbit", "burst", "1600", "latency", "20s")

    def processes(self):
        found = []
        for pid in sh("ip", "netns", "pids", self.namespace).split():
            with contextlib.suppress(psutil.Error):
                found.append(psutil.Process(int(pid)))
        return found

    def kill_all(self):
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()


@contextlib.contextmanager
def network(*names):
    switch = f"mzd-{uuid.uuid4().hex[:8]}"
    if not shutil.which("ip") or os.geteuid() or subprocess.run(["ip", "netns", "add", switch]).returncode:
        pytest.skip("needs root, iproute2 and network namespaces")
    hosts, names_file = [], Path(tempfile.gettempdir(), f"{switch}-hosts")
    names_file.write_text(
        "127.0.0.1 localhost\n" + "".join(f"10.77.0.{at} {name}\n" for at, name in enumerate(names, 1))
    )
    try:
        sh("ip", "-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for number, name in enumerate(names, 1):
            host = Host(f"{switch}-{name}", name, f"10.77.0.{number}", names_file)
            sh("ip", "netns", "add", host.namespace)
            hosts.append(host)
            peer = ("peer", "name", INTERFACE, "netns", host.namespace)
            sh("ip", "-n", switch, "link", "add", f"port{number}", "type", "veth", *peer)
            sh("ip", "-n", switch, "link", "set", f"port{number}", "master", "bridge0", "up")
            sh("ip", "-n", host.namespace, "address", "add", f"{host.address}/24", "dev", INTERFACE)
            for link in ("lo", INTERFACE):
                sh("ip", "-n", host.namespace, "link", "set", link, "up")
        yield hosts
    finally:
        for host in hosts:
            host.kill_all()
            sh("ip", "netns", "delete", host.namespace)
        sh("ip", "netns", "delete", switch)
        names_file.unlink()
