"""`scripts/bench restart`, as root: the time from a driver's start to the old screen on the line."""

import fcntl
import os
import select
import statistics
import sys
import tempfile
import termios
import time
import tty
from pathlib import Path

from line import kibibytes
from manager import ServiceManager

TEXT = b"Total:12.50"
ROUNDS = 20


def wait_for_text(master: int) -> None:
    received = b""
    while TEXT not in received:
        if not select.select([master], [], [], 10)[0]:
            sys.exit(f"the text did not come, but {received!r}")
        received += os.read(master, 4096)


def main(vfdd: str, dev: Path) -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    manager = ServiceManager(dev)
    command = [vfdd, "serve", "--dev", str(dev), "--port", os.ttyname(slave), "--log-level", "error"]
    times = []
    for is_first in [True] + [False] * ROUNDS:
        with manager.mounted() as channel:
            began = time.monotonic()
            with manager.running(command, channel) as pid:
                if is_first:
                    (manager.controls / ".display").write_bytes(TEXT)
                wait_for_text(master)
                times.append(1000 * (time.monotonic() - began))
                time.sleep(0.2)
                private = kibibytes(pid)
        # A real port loses its lock at the last close.
        fcntl.ioctl(slave, termios.TIOCNXCL)
        termios.tcflush(master, termios.TCIFLUSH)
    print(f"from the start to the old screen: median {statistics.median(times[1:]):.0f} ms, worst {max(times[1:]):.0f} ms")
    print(f"private memory (RssAnon) after resuming: {private} KiB")


with tempfile.TemporaryDirectory() as scratch:
    main(sys.argv[1], Path(scratch))
