"""`scripts/bench delivery`: how much later a receipt is confirmed than its bytes reach a network printer.

The printer is a thread that acts as if each byte took half a round trip to arrive, and its answer as long.
"""

import socket
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from line import running, until, wake_ups

ROUND_TRIP = 0.020
CUT = b"\x1dV\x00"
RECEIPT = [b"Item %02d ........ 1.00\n" % item for item in range(99)] + [CUT]
RUNS = 15


class Printer:
    def __init__(self) -> None:
        self.server = socket.create_server(("127.0.0.1", 0))
        self.cut_at = 0.0
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        while True:
            with self.server.accept()[0] as client:
                while data := client.recv(65536):
                    if CUT in data:
                        self.cut_at = time.monotonic() + ROUND_TRIP / 2
                    if b"\x1dr\x01" in data:
                        threading.Timer(ROUND_TRIP, client.send, [b"\0"]).start()


def write_receipt(write: Callable[[bytes], object]) -> float:
    """Returns when it began."""
    time.sleep(0.05)
    began = time.monotonic()
    for piece in RECEIPT:
        write(piece)
    return began


def plain(printer: Printer) -> float:
    with socket.create_connection(printer.server.getsockname()) as client:
        began = write_receipt(client.sendall)
        until(lambda: printer.cut_at > began)
        return printer.cut_at - began


def main(binary: str) -> None:
    printer = Printer()
    direct = statistics.median(plain(printer) for _ in range(RUNS))
    with tempfile.TemporaryDirectory() as folder:
        port = "tcp://{}:{}".format(*printer.server.getsockname())
        options = f"--port {port} --dev {folder} --behind-printer --printer-confirm on --refresh-s 0"
        with running([binary, "serve", *options.split()], Path(folder, "log")) as pid:
            until(Path(folder, "vfd").exists)
            with open(Path(folder, "vfd-printer"), "wb", buffering=0) as node:
                confirmed = statistics.median(-write_receipt(node.write) + time.monotonic() for _ in range(RUNS))
                time.sleep(3)
                before = wake_ups(pid)
                time.sleep(3)
                idle = wake_ups(pid) - before
    print(f"on a plain socket the cut arrives after {direct * 1000:.1f} ms")
    print(f"through vfdd it is confirmed after {confirmed * 1000:.1f} ms, {(confirmed - direct) / ROUND_TRIP:.2f} round trips later")
    print(f"wake-ups in 3 s afterwards: {idle}")


if __name__ == "__main__":
    main(sys.argv[1])
