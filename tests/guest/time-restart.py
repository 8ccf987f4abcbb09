"""Is the driver's port, kills it, and reports what the next one sends and how soon."""

import fcntl
import os
import select
import signal
import subprocess
import sys
import termios
import time
import tty
from pathlib import Path

# Both rows are full, since a row that is blank may rightly be cleared.
ROWS = (b"Total:_________12.50", b"Paid:__________20.00")


def unit(name: str) -> int:
    return int(subprocess.check_output(["systemctl", "show", "--value", "-p", name, "vfdd"]))


def freeze(pid: int) -> None:
    os.kill(pid, signal.SIGSTOP)
    while "State:\tT" not in Path(f"/proc/{pid}/status").read_text():
        time.sleep(0.01)


def read_until_text(master: int) -> bytes:
    received = b""
    while not all(row in received for row in ROWS):
        if not select.select([master], [], [], 120)[0]:
            sys.exit(f"the text did not come, but {received!r}")
        received += os.read(master, 4096)
    return received


def main() -> None:
    master, slave = os.openpty()
    tty.setraw(slave)
    os.fchmod(slave, 0o666)
    Path("/etc/vfdd/vfdd.toml").write_text(f'port = "{os.ttyname(slave)}"\nidle_text = "Welcome"\n')
    subprocess.run(["systemctl", "stop", "vfdd"], check=True)
    subprocess.run(["systemctl", "start", "vfdd"], check=True)
    Path("/dev/vfd").write_bytes(b"\n".join(ROWS))
    read_until_text(master)
    times = []
    for _ in range(5):
        while subprocess.run(["systemctl", "-q", "is-active", "vfdd"]).returncode:
            time.sleep(0.1)
        # A real port loses its lock at the last close.
        fcntl.ioctl(slave, termios.TIOCNXCL)
        pid = unit("MainPID")
        # Whatever arrives after the flush must be the next driver's, and no repaint by this one.
        freeze(pid)
        termios.tcflush(master, termios.TCIFLUSH)
        killed = time.monotonic()
        os.kill(pid, signal.SIGKILL)
        sent = read_until_text(master)
        shown = time.monotonic()
        if any(blanking in sent for blanking in (b"\x1b@", b"\x0c", b"\x18", b"Welcome")):
            sys.exit(f"the screen was disturbed by {sent!r}")
        times.append((shown - unit("ExecMainStartTimestampMonotonic") / 1e6, shown - killed))
    from_start, from_kill = sorted(times)[len(times) // 2]
    print(f"the screen is sent {from_kill:.2f} s after kill -9, {from_start:.2f} s after systemd forks (median of 5)")
    subprocess.run(["systemctl", "stop", "vfdd"], check=True)


main()
