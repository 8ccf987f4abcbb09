"""`vfdd web` beside a write to the node, and beside odoo-driver. Run `scripts/bench web`."""

import contextlib
import http.client
import json
import random
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import BINARY, Contender, checkout, clock, scale
from bench import vfdd as node
from line import Screen, kibibytes, running, scratch_line, serving, until, wake_ups

PEER = ["odoo-driver==3.1.1", "odoo-driver-plugin-display-escpos==2.1.0"]
UPDATES = 14
# odoo-driver sleeps for a second after each screen. It is let finish, so that does not count.
PEER_REST = 1.05
IDLE_SECONDS = 10


def peer_python() -> Path:
    """Installs the peer beside the others, under target/."""
    folder = Path(BINARY).parents[1] / "peers" / "odoo-driver"
    if not (folder / "bin" / "odoo-driver").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "--quiet", *PEER], check=True)
    return folder / "bin" / "python"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def as_odoo(port: int) -> Callable[[Screen], None]:
    """Both servers get the same request, on a connection that is kept if the server will."""
    until(lambda: is_listening(port))
    link = http.client.HTTPConnection("127.0.0.1", port)

    def show(screen: Screen) -> None:
        call = {"jsonrpc": "2.0", "id": 1, "params": {"data": {"action": "display_lines", "text_lines": screen}}}
        link.request("POST", "/hw_proxy/display_show", json.dumps(call).encode(), {"Content-Type": "application/json"})
        assert json.load(link.getresponse())["result"]

    return show


@contextlib.contextmanager
def web_for(folder: Path) -> Iterator[tuple[int, int]]:
    port = free_port()
    with running([BINARY, "web", "--dev", str(folder), "--listen", f"127.0.0.1:{port}"], folder / "web.log") as pid:
        until(lambda: is_listening(port))
        yield port, pid


@contextlib.contextmanager
def vfdd_web() -> Iterator[Contender]:
    with scratch_line() as line, serving(BINARY, line) as (folder, _), web_for(folder) as (port, pid):
        yield line, as_odoo(port), pid


@contextlib.contextmanager
def odoo_driver() -> Iterator[Contender]:
    port, launcher = free_port(), Path(__file__).with_name("web_peer.py")
    with scratch_line() as line:
        with running([str(peer_python()), str(launcher), str(line.link), str(port)], line.link.with_name("log")) as pid:
            yield line, as_odoo(port), pid


def delay(contender: Contender, screen: Screen) -> float:
    line, show, _ = contender
    started = time.monotonic()
    show(screen)
    return (line.shown_at(screen) - started) * 1000


def compare() -> None:
    """Each screen goes to all three in turn, so that they meet the same load on the machine."""
    with node() as direct, vfdd_web() as own, odoo_driver() as peer:
        dice, delays = random.Random(1), {}
        for workload in (checkout, clock, scale):
            rounds = []
            for _, screen in zip(range(1 + UPDATES), workload(dice)):
                rounds.append([delay(contender, screen) for contender in (direct, own, peer)])
                time.sleep(PEER_REST)
            delays[workload.__name__] = rounds[1:]
        delays["all"] = [row for rounds in delays.values() for row in rounds]
        print(f"{'median ms to the screen':24}{'node':>8}{'vfdd web':>10}{'odoo-driver':>13}{'web - node':>12}{'web/peer':>10}")
        for name, rounds in delays.items():
            by_node, by_web, by_peer = map(statistics.median, zip(*rounds))
            extra = statistics.median(row[1] - row[0] for row in rounds)
            print(f"{name:24}{by_node:8.1f}{by_web:10.1f}{by_peer:13.1f}{extra:12.2f}{by_web / by_peer:10.2f}")
        print(f"{'KiB private (RssAnon)':24}" + "".join(f"{kibibytes(pid or 0):{width}}" for (_, _, pid), width in zip((direct, own, peer), (8, 10, 13))))


def idle() -> None:
    """An open page is one stream of events, and has no timer."""
    with scratch_line() as line, serving(BINARY, line) as (folder, driver), web_for(folder) as (port, server):
        link = http.client.HTTPConnection("127.0.0.1", port)
        link.request("GET", "/vfdd/events")
        with link.getresponse() as events:
            assert events.readline().startswith(b"data:")
            time.sleep(1)
            before = [wake_ups(pid) for pid in (server, driver)]
            time.sleep(IDLE_SECONDS)
            own, drivers = (wake_ups(pid) - count for pid, count in zip((server, driver), before))
        print(f"wake-ups in {IDLE_SECONDS} idle seconds with a page open: {own} of vfdd web, {drivers} of the driver")


if __name__ == "__main__":
    compare()
    idle()
