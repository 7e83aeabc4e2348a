"""A Slurm of two pretend nodes, which listens on the loopback only."""

import contextlib
import os
import socket
import stat
import subprocess
import tempfile
from pathlib import Path

import psutil

from tests.launch import wait_until
from tests.support import OWN_PATH

NODES = "n1", "n2"
ON_THE_LOOPBACK = {
    "UCX_NET_DEVICES": "lo",
    "FI_TCP_IFACE": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
}


def free_ports(count):
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


def configuration(home):
    controller, *ports = free_ports(1 + len(NODES))
    options = {
        "ClusterName": "private",
        "SlurmctldHost": "localhost(127.0.0.1)",
        "SlurmctldPort": controller,
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={home}/munge.sock",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": f"{home}/%n",
        "TmpFS": f"{home}/%n",  # PMIx fails on nodes that share one
        "SlurmctldPidFile": f"{home}/controller.pid",
        "SlurmdPidFile": f"{home}/%n.pid",
        "MailProg": "/bin/true",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core",
        "SlurmdParameters": "config_overrides",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "ReturnToService": 2,
        "MinJobAge": 3600,
        "GresTypes": "gpu",
    }
    hardware = "NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=32 RealMemory=8000 Gres=gpu:4"
    lines = [f"{key}={value}" for key, value in options.items()]
    lines += [f"NodeName={n} Port={port} {hardware}" for n, port in zip(NODES, ports, strict=True)]
    return "\n".join([*lines, "PartitionName=all Nodes=ALL Default=YES State=UP", ""])


class Slurm:
    def __init__(self, home):
        self.home, self.daemons = home, []
        # Nothing of a real cluster's job may reach the private one.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH"))}
        own = {"SLURM_CONF": f"{home}/slurm.conf", "FLOCKSAT_CACHE_DIR": f"{home}/kernels"}
        self.environment = inherited | OWN_PATH | ON_THE_LOOPBACK | own

    def run(self, *command, folder=None, **environment):
        return subprocess.run(
            list(map(str, command)),
            cwd=folder,
            env=self.environment | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )

    def ask(self, *command, **options):
        done = self.run(*command, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def tasks(self, job):
        """What `scontrol` says of a job, or of each task of an array."""
        lines = self.ask("scontrol", "--oneliner", "show", "job", job).splitlines()
        return [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines]

    def start(self):
        home = self.home
        (home / "slurm.conf").write_text(configuration(home))
        (home / "gres.conf").write_text(f"Name=gpu File={home}/gpu[0-3] Flags=nvidia_gpu_env\n")
        for number in range(4):
            os.mknod(home / f"gpu{number}", stat.S_IFCHR | 0o600, os.stat(os.devnull).st_rdev)
        self.ask("mungekey", "--create", f"--keyfile={home}/munge.key")
        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed"))
        self._spawn("munged", "--foreground", "--force", f"--socket={home}/munge.sock", *files)
        wait_until((home / "munge.sock").exists)
        self._spawn("slurmctld", "-D", "-c")
        for node in NODES:
            (home / node).mkdir()
            self._spawn("slurmd", "-D", "-N", node)
        wait_until(self._is_up)
        sockets = [s for each in self.daemons for s in psutil.Process(each.pid).net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}

    def _is_up(self):
        assert all(each.poll() is None for each in self.daemons), (self.home / "log").read_text()
        return self.run("sinfo", "--noheader", "--format=%D %t").stdout.strip() == "2 idle"

    def _spawn(self, *command):
        with open(self.home / "log", "ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            daemon = subprocess.Popen(command, env=self.environment, process_group=0, **streams)
        self.daemons.append(daemon)

    def cancel_all(self):
        self.run("scancel", "--partition=all")
        wait_until(lambda: not self.run("squeue", "--noheader").stdout)

    def stop(self):
        try:
            self.cancel_all()
        finally:
            for daemon in reversed(self.daemons):
                daemon.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    daemon.wait(20)
                daemon.kill()
                daemon.wait()


@contextlib.contextmanager
def private_slurm():
    """In a folder with a short path, which the names of its sockets must fit in."""
    assert socket.gethostbyname(socket.gethostname()) == "127.0.0.1", "Slurm binds the host's name"
    with tempfile.TemporaryDirectory(prefix="slurm-") as home:
        slurm = Slurm(Path(home))
        try:
            slurm.start()
            yield slurm
        finally:
            slurm.stop()
