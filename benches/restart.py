"""`scripts/bench restart`, as root: the time from a driver's start to the old screen on the line.

It stands in for systemd: it mounts, and holds what the driver stores.
"""

import ctypes
import fcntl
import os
import select
import socket
import statistics
import subprocess
import sys
import tempfile
import termios
import time
import tty
from pathlib import Path

from line import kibibytes

TEXT = b"Total:12.50"
ROUNDS = 20
MNT_DETACH = 2
libc = ctypes.CDLL(None, use_errno=True)


def mount(folder: Path) -> int:
    channel = os.open("/dev/fuse", os.O_RDWR)
    options = f"fd={channel},rootmode=40000,user_id=0,group_id=0"
    if libc.mount(b"vfdd", bytes(folder), b"fuse.vfdd", ctypes.c_ulong(0), options.encode()):
        sys.exit(f"cannot mount: {os.strerror(ctypes.get_errno())}")
    return channel


def start(vfdd: str, dev: Path, port: str, store: dict[str, int]) -> subprocess.Popen[bytes]:
    def arrange() -> None:
        copies = [fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 100) for number in store.values()]
        for number, copy in enumerate(copies, 3):
            os.dup2(copy, number)

    environment = {"NOTIFY_SOCKET": str(dev / "notify"), "LISTEN_FDS": str(len(store)), "LISTEN_FDNAMES": ":".join(store)}
    command = ["/bin/sh", "-c", 'LISTEN_PID=$$ exec "$@"', "-", vfdd, "serve", "--dev", str(dev), "--port", port, "--log-level", "error"]
    return subprocess.Popen(command, env=environment, preexec_fn=arrange, close_fds=False)


def collect(manager: socket.socket, store: dict[str, int]) -> None:
    """Takes what the driver stores, until it is ready."""
    while True:
        message, descriptors, _, _ = socket.recv_fds(manager, 4096, 1)
        fields = dict(line.split("=", 1) for line in message.decode().splitlines())
        if descriptors:
            os.set_inheritable(descriptors[0], False)
            store[fields["FDNAME"]] = descriptors[0]
        if "READY" in fields:
            return


def wait_for_text(master: int) -> None:
    received = b""
    while TEXT not in received:
        if not select.select([master], [], [], 10)[0]:
            sys.exit(f"the text did not come, but {received!r}")
        received += os.read(master, 4096)


def main(vfdd: str, dev: Path) -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    manager.bind(str(dev / "notify"))
    manager.settimeout(10)
    controls = dev / "vfd.d"
    controls.mkdir()
    store: dict[str, int] = {}
    times = []
    for is_first in [True] + [False] * ROUNDS:
        channel = mount(controls)
        began = time.monotonic()
        driver = start(vfdd, dev, os.ttyname(slave), {**store, "fuse": channel})
        os.close(channel)
        try:
            collect(manager, store)
            if is_first:
                (controls / ".display").write_bytes(TEXT)
            wait_for_text(master)
            times.append(1000 * (time.monotonic() - began))
            time.sleep(0.2)
            private = kibibytes(driver.pid)
        finally:
            driver.kill()
            driver.wait()
            libc.umount2(bytes(controls), MNT_DETACH)
        # A real port loses its lock at the last close.
        fcntl.ioctl(slave, termios.TIOCNXCL)
        termios.tcflush(master, termios.TCIFLUSH)
    print(f"from the start to the old screen: median {statistics.median(times[1:]):.0f} ms, worst {max(times[1:]):.0f} ms")
    print(f"private memory (RssAnon) after resuming: {private} KiB")


with tempfile.TemporaryDirectory() as scratch:
    main(sys.argv[1], Path(scratch))
