"""For the guest: a make-believe device, which passes what it gets on to the simulator.

    gadget.py KIND VID:PID FOLDER

FOLDER/line is the simulator's port, and FOLDER/bytes gets a copy. FOLDER/ready appears once the
device is plugged in, and FOLDER/faults if the host does what it must not. SIGTERM unplugs it,
SIGSTOP stops its reading, and SIGUSR1 makes it flood the host. The kind `server` is no USB device
but a TCP server on 127.0.0.1:9100.
"""

import contextlib
import os
import select
import signal
import socket
import sys
import threading
import time
import tty
from collections.abc import Iterator
from pathlib import Path

GADGET = Path("/sys/kernel/config/usb_gadget/display")
# Reports of 32 bytes each way, on a vendor's usage page.
REPORTS = bytes.fromhex("0600ff 0901 a101 1500 26ff00 7508 9520 0901 8102 0901 9102 c0")
# For each kind, the kernel's functions and this side's nodes. The last is the display's.
KINDS = {
    "hid": {"hid.firmware": "/dev/hidg0", "hid.display": "/dev/hidg1"},
    # Its reports are single bytes, with no header.
    "bytewise": {"hid.display": "/dev/hidg0"},
    "bulk": {"gser.display": "/dev/ttyGS0"},
    "acm": {"acm.display": "/dev/ttyGS0"},
    "printer": {"printer.display": "/dev/g_printer0"},
}


def open_node(path: str) -> int:
    for _ in range(600):
        with contextlib.suppress(OSError):
            node = os.open(path, os.O_RDWR | os.O_NOCTTY)
            if os.isatty(node):
                tty.setraw(node)
            return node
        time.sleep(0.1)
    sys.exit(f"{path} never appeared")


@contextlib.contextmanager
def plugged_in(kind: str, usb_id: str) -> Iterator[list[int]]:
    config = GADGET / "configs/only.1"
    config.mkdir(parents=True)
    vendor, product = usb_id.split(":")
    # The FTDI driver tells its chips apart by the release.
    for name, value in (("idVendor", vendor), ("idProduct", product), ("bcdDevice", "0600")):
        (GADGET / name).write_text(f"0x{value}")
    for name in KINDS[kind]:
        function = GADGET / "functions" / name
        function.mkdir()
        if name.startswith("hid"):
            length = 32 if kind == "hid" else 1
            (function / "report_length").write_text(str(length))
            (function / "report_desc").write_bytes(REPORTS.replace(b"\x95\x20", bytes([0x95, length])))
        (config / name).symlink_to(function)
    nodes: list[int] = []
    try:
        (GADGET / "UDC").write_text("dummy_udc.0")
        nodes.extend(map(open_node, KINDS[kind].values()))
        yield nodes
    finally:
        # A bound gadget's tty would wait at its close, and an unbound one's function for the close.
        for node in nodes:
            os.close(node)
        (GADGET / "UDC").write_text("\n")
        for name in KINDS[kind]:
            (config / name).unlink()
            (GADGET / "functions" / name).rmdir()
        config.rmdir()
        GADGET.rmdir()


def flood(node: int) -> None:
    with contextlib.suppress(OSError):
        while True:
            os.write(node, b"\x04".ljust(32, b"\0"))


def from_usb(kind: str, usb_id: str, folder: Path) -> Iterator[bytes]:
    with plugged_in(kind, usb_id) as nodes:
        flooder = threading.Thread(target=flood, args=nodes[-1:], daemon=True)
        signal.signal(signal.SIGUSR1, lambda *_: flooder.start())
        (folder / "ready").touch()
        while True:
            for node in select.select(nodes, [], [], 0.2)[0]:
                data = os.read(node, 32 if kind == "hid" else 8192)
                if kind != "hid":
                    yield data
                elif node == nodes[-1] and len(data) == 32 and data[:2] == b"\2\0" and data[2] <= 29:
                    yield data[3 : 3 + data[2]]
                else:
                    (folder / "faults").write_text(f"a bad report, or one for the firmware: {data.hex()}")


def from_tcp(folder: Path) -> Iterator[bytes]:
    with socket.create_server(("127.0.0.1", 9100)) as server:
        (folder / "ready").touch()
        clients: list[socket.socket] = []
        while True:
            if server in select.select([server, *clients], [], [])[0]:
                clients = [server.accept()[0]]
                continue
            data = b""
            with contextlib.suppress(OSError):
                data = clients[0].recv(8192)
            if not data:
                clients = []
            yield data


def main(kind: str, usb_id: str, folder: Path) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    line = open_node(str(folder / "line"))
    source = from_tcp(folder) if kind == "server" else from_usb(kind, usb_id, folder)
    with contextlib.closing(source), open(folder / "bytes", "wb", buffering=0) as copy:
        for data in source:
            copy.write(data)
            while data:
                data = data[os.write(line, data) :]


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
