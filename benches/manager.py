"""A stand-in for systemd, which needs root. It mounts, and holds the descriptors that the driver stores.

A driver that is started this way saves its state after each call, as the packaged one does.
"""

import contextlib
import ctypes
import fcntl
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

MNT_DETACH = 2
libc = ctypes.CDLL(None, use_errno=True)


class ServiceManager:
    def __init__(self, dev: Path) -> None:
        self.controls = dev / "vfd.d"
        self.controls.mkdir()
        self._store: dict[str, int] = {}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(dev / "notify"))
        self._socket.settimeout(10)

    def close(self) -> None:
        self._socket.close()
        for descriptor in self._store.values():
            os.close(descriptor)

    @contextlib.contextmanager
    def mounted(self) -> Iterator[int]:
        """Gives the FUSE channel of a new mount, for `running`."""
        channel = os.open("/dev/fuse", os.O_RDWR)
        options = f"fd={channel},rootmode=40000,user_id=0,group_id=0"
        if libc.mount(b"vfdd", bytes(self.controls), b"fuse.vfdd", ctypes.c_ulong(0), options.encode()):
            sys.exit(f"cannot mount: {os.strerror(ctypes.get_errno())}")
        try:
            yield channel
        finally:
            libc.umount2(bytes(self.controls), MNT_DETACH)

    @contextlib.contextmanager
    def running(self, command: list[str], channel: int) -> Iterator[int]:
        """Hands the channel to a new driver, and gives its pid once it is ready. Ends it with SIGKILL."""
        driver = self._start(command, {**self._store, "fuse": channel})
        os.close(channel)
        try:
            self._collect()
            yield driver.pid
        finally:
            driver.kill()
            driver.wait()

    def _start(self, command: list[str], passed: dict[str, int]) -> subprocess.Popen[bytes]:
        def arrange() -> None:
            copies = [fcntl.fcntl(number, fcntl.F_DUPFD_CLOEXEC, 100) for number in passed.values()]
            for number, copy in enumerate(copies, 3):
                os.dup2(copy, number)

        environment = {"NOTIFY_SOCKET": self._socket.getsockname(), "LISTEN_FDS": str(len(passed)), "LISTEN_FDNAMES": ":".join(passed)}
        shell = ["/bin/sh", "-c", 'LISTEN_PID=$$ exec "$@"', "-"]
        return subprocess.Popen([*shell, *command], env=environment, preexec_fn=arrange, close_fds=False)

    def _collect(self) -> None:
        """Takes what the driver stores, until it is ready."""
        while True:
            message, descriptors, _, _ = socket.recv_fds(self._socket, 4096, 1)
            fields = dict(line.split("=", 1) for line in message.decode().splitlines())
            if descriptors:
                os.set_inheritable(descriptors[0], False)
                self._store[fields["FDNAME"]] = descriptors[0]
            if "READY" in fields:
                return
