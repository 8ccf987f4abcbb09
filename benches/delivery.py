"""`scripts/bench delivery`: how much later a receipt's writer is told than its bytes reach a network printer.

It runs in a network namespace of its own, where a TUN device delays each packet by half a round trip.
"""

import fcntl
import os
import queue
import re
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from line import ANSWERS, running, until, wake_ups

ROUND_TRIP = 0.020
CUT = b"\x1dV\x00"
RECEIPT = [b"Item %02d ........ 1.00\n" % item for item in range(99)] + [CUT]
RUNS = 15
PRINTER = ("192.0.2.2", 9100)
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000


def start_network() -> None:
    """Each packet for 192.0.2.2 comes back later as one from there, so a local server stands for a remote one."""
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", b"far", IFF_TUN | IFF_NO_PI))
    subprocess.run("ip address add 192.0.2.1/24 dev far && ip link set far up", shell=True, check=True)
    packets: queue.Queue[tuple[float, bytes]] = queue.Queue()

    def take() -> None:
        while packet := os.read(device, 65536):
            if packet[0] >> 4 == 4:
                # Swapping the two addresses leaves the checksums right.
                packets.put((time.monotonic(), packet[:12] + packet[16:20] + packet[12:16] + packet[20:]))

    def give() -> None:
        while True:
            taken_at, packet = packets.get()
            time.sleep(max(0, taken_at + ROUND_TRIP / 2 - time.monotonic()))
            os.write(device, packet)

    for work in (take, give):
        threading.Thread(target=work, daemon=True).start()


class Printer:
    def __init__(self) -> None:
        self.server = socket.create_server(("", PRINTER[1]))
        self.cut_at = 0.0
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        while True:
            with self.server.accept()[0] as client:
                while data := client.recv(65536):
                    if CUT in data:
                        self.cut_at = time.monotonic()
                    client.send(b"".join(ANSWERS[request] for request in re.findall(b"|".join(ANSWERS), data)))


def write_receipt(write: Callable[[bytes], object]) -> float:
    """Returns when it began."""
    time.sleep(0.2)
    began = time.monotonic()
    for piece in RECEIPT:
        write(piece)
    return began


def plain(printer: Printer) -> float:
    with socket.create_connection(PRINTER) as client:
        began = write_receipt(client.sendall)
        until(lambda: printer.cut_at > began)
        return printer.cut_at - began


def timed(node: Path, job: list[bytes]) -> float:
    with open(node, "wb", buffering=0) as file:
        began = time.monotonic()
        for piece in job:
            file.write(piece)
        return time.monotonic() - began


def long_command(length: int) -> list[bytes]:
    """One command that is no image, in writes of 16 bytes."""
    command = b"\x1d8L" + struct.pack("<I", length) + b"0" * length
    return [command[at : at + 16] for at in range(0, len(command), 16)] + [CUT]


def main(binary: str) -> None:
    start_network()
    printer = Printer()
    direct = statistics.median(plain(printer) for _ in range(RUNS))
    print(f"on a plain socket the cut arrives after {direct * 1000:.1f} ms")
    with tempfile.TemporaryDirectory() as folder:
        options = "--port tcp://{}:{} --behind-printer".format(*PRINTER)
        with running([binary, "serve", "--dev", folder, *options.split()], Path(folder, "log")) as pid:
            node = Path(folder, "vfd-printer")
            until(lambda: node.exists() and "link=up" in Path(folder, "vfd.d/status").read_text())
            for setting, outcome in (("off", "delivered"), ("auto", "checked and confirmed")):
                Path(folder, "vfd.d/printer_confirm").write_text(setting)
                with open(node, "wb", buffering=0) as file:
                    told = statistics.median(-write_receipt(file.write) + time.monotonic() for _ in range(RUNS))
                print(f"through vfdd it is {outcome} after {told * 1000:.1f} ms, {(told - direct) / ROUND_TRIP:.2f} round trips later")
            # The driver hangs up 2 s after a receipt, and stays away for 0.5 s.
            told = statistics.median(time.sleep(2.7) or timed(node, RECEIPT) for _ in range(5))
            print(f"on a new connection after {told * 1000:.1f} ms, {(told - direct) / ROUND_TRIP:.2f} round trips later")
            short, long = (timed(node, long_command(length)) for length in (25_000, 250_000))
            print(f"a command of 250 KB in writes of 16 bytes takes {long / short:.1f} times as long as one of 25 KB")
            time.sleep(4)
            before = wake_ups(pid)
            time.sleep(3)
            print(f"wake-ups in 3 s afterwards: {wake_ups(pid) - before}")


if __name__ == "__main__":
    if "VFDD_IN_NAMESPACES" not in os.environ:
        os.environ["VFDD_IN_NAMESPACES"] = "1"
        os.execvp("unshare", ["unshare", "--map-root-user", "--mount", "--net", sys.executable, "-B", *sys.argv])
    main(sys.argv[1])
