"""vfdd beside the peers that are installed, on one simulated 9600 baud line. Run `scripts/bench`."""

import contextlib
import importlib.util
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from getpass import getuser
from pathlib import Path

from line import COLS, Line, Screen, kibibytes, running, scratch_line, serving, wake_ups
from receipts import confirmation, logos, print_job

BINARY = sys.argv[1]
Contender = tuple[Line, Callable[[Screen], object], int | None]
GOODS = ["Americano", "Croissant", "Sourdough 800g", "Milk 2L", "Apples", "Brie 125g", "Mint tea", "Lemonade", "Honey", "Pasta 500g"]


def priced(label: str, cents: int) -> str:
    price = f"{cents / 100:.2f}"
    return label.ljust(COLS - len(price)) + price


def checkout(dice: random.Random) -> Iterator[Screen]:
    """Sales of five items: a greeting, each item over the running total, then the change."""
    while True:
        yield "Welcome", ""
        total = 0
        for item in dice.sample(GOODS, 5):
            total += (cents := dice.randrange(50, 1000))
            yield priced(item, cents), priced("Total", total)
        yield priced("Cash", 5000), priced("Change", 5000 - total)


def clock(dice: random.Random) -> Iterator[Screen]:
    for second in range(dice.randrange(30_000, 60_000), 86_400):
        yield "Till 2 is open", time.strftime("      %H:%M:%S", time.gmtime(second))


def scale(dice: random.Random) -> Iterator[Screen]:
    """A weight that settles, and its price."""
    grams = 0
    while True:
        grams += max(1400 - grams, 0) // 4 + dice.randint(1, 5)
        yield f"Pears{grams / 1000:12.3f} kg", priced("3.20/kg", grams * 32 // 100)


def echo_to(folder: Path) -> Callable[[Screen], object]:
    return lambda screen: (folder / "vfd").write_bytes("\n".join((*screen, "")).encode())


@contextlib.contextmanager
def vfdd() -> Iterator[Contender]:
    with scratch_line() as line, serving(BINARY, line) as (folder, pid):
        yield line, echo_to(folder), pid


@contextlib.contextmanager
def printf() -> Iterator[Contender]:
    """What `printf '\\f%-20s%s' A B > /dev/ttyUSB0` does."""
    with scratch_line() as line:
        def show(screen: Screen) -> None:
            with open(os.open(line.link, os.O_WRONLY | os.O_NOCTTY), "w") as port:
                port.write("\f%-20s%s" % screen)

        yield line, show, None


@contextlib.contextmanager
def pyposdisplay() -> Iterator[Contender]:
    from pyposdisplay import Driver

    with scratch_line() as line:
        driver = Driver({"customer_display_device_name": str(line.link)}, use_driver_name="bixolon")
        yield line, lambda screen: driver.send_text(list(screen)), None


@contextlib.contextmanager
def lcdproc() -> Iterator[Contender]:
    """As AEDEX: under Epson, version 0.5.9 sends positions as digits, which no manual takes."""
    drivers = next(Path(shutil.which("LCDd") or "").parents[1].glob("lib/*/lcdproc"))
    with socket.create_server(("127.0.0.1", 0)) as free:
        host, port = free.getsockname()
    with scratch_line(aedex=True) as line:
        config = line.link.with_name("LCDd.conf")
        server = f"DriverPath={drivers}/ Driver=serialPOS Bind={host} Port={port} User={getuser()} ServerScreen=no Heartbeat=off"
        config.write_text(f"[server] {server} [serialPOS] Device={line.link} Size=20x2 Type=AEDEX Speed=9600 ".replace(" ", "\n"))
        with running(["LCDd", "-f", "-c", str(config)], config.with_name("log")) as pid:
            time.sleep(1)
            with socket.create_connection((host, port)) as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.sendall(b"hello\nscreen_add s\nscreen_set s -priority foreground\nwidget_add s 1 string\nwidget_add s 2 string\n")
                commands = 'widget_set s 1 1 1 "%s"\nwidget_set s 2 1 2 "%s"\n'
                yield line, lambda screen: client.sendall((commands % screen).encode()), pid


def measure(line: Line, show: Callable[[Screen], object], pid: int | None) -> dict[str, float]:
    def delay(screen: Screen) -> float:
        started = time.monotonic()
        show(screen)
        return (line.shown_at(screen) - started) * 1000

    dice, figures, delays, extras = random.Random(1), {}, [], []
    for workload in (checkout, clock, scale):
        screens = workload(dice)
        delay(next(screens))
        line.rest()
        start, needed = line.carried, []
        for _ in range(28):
            before = line.carried
            delays.append(delay(next(screens)))
            needed.append(line.carried_at_change - before)
            extras.append(delays[-1] - needed[-1] * line.byte_time * 1000)
            time.sleep(dice.uniform(0.02, 0.4))
        figures[f"bytes an update, {workload.__name__}"] = statistics.mean(needed)
        figures[f"bytes of repaints, {workload.__name__}"] = (line.carried - start - sum(needed)) / 28
    figures["ms from write to screen"] = statistics.median(delays)
    figures["ms of that above the line's time"] = statistics.median(extras)
    if pid:
        time.sleep(1)
        before, carried = wake_ups(pid), line.carried
        time.sleep(3)
        figures |= {"idle bytes a second": (line.carried - carried) / 3}
        figures |= {"idle wake-ups a second": (wake_ups(pid) - before) / 3, "KiB private (RssAnon)": kibibytes(pid)}
    for _ in range(100):
        show((dice.randbytes(10).hex(), dice.randbytes(10).hex()))
        time.sleep(0.01)
    return figures | {"ms behind a 1 s burst": delay(("last", "screen"))}


def compare() -> None:
    contenders = [vfdd, printf] + [pyposdisplay] * bool(importlib.util.find_spec("pyposdisplay")) + [lcdproc] * bool(shutil.which("LCDd"))
    results = []
    for contender in contenders:
        with contender() as parts:
            results.append(measure(*parts))
    print(f"{'':34}" + "".join(f"{contender.__name__:>14}" for contender in contenders) + "  vfdd/best")
    for name, own in results[0].items():
        best = min((peer[name] for peer in results[1:] if name in peer), default=0)
        cells = "".join(f"{result[name]:14.1f}" if name in result else " " * 14 for result in results)
        print(f"{name:34}{cells}" + (f"{own / best:11.2f}" if best > 0 and "above" not in name and "repaints" not in name else ""))


def repaints() -> None:
    """The last cell changes at each millisecond of the repaint that follows a change of the first."""
    with scratch_line() as line, serving(BINARY, line) as (folder, _):
        def delay(gap: float, first: int) -> float:
            top = f"{first % 10} Tea"
            echo_to(folder)((top, priced("Total", 1461)))
            line.shown_at((top, priced("Total", 1461)))
            time.sleep(gap)
            started, screen = time.monotonic(), (top, priced("Total", 1462))
            echo_to(folder)(screen)
            shown = line.shown_at(screen)
            time.sleep(0.3)
            return (shown - started) * 1000

        at_rest = statistics.median(delay(0.3, count) for count in range(10))
        during = [delay(milliseconds / 1000, milliseconds) for milliseconds in range(100, 170)]
        print(f"a repaint delays an update by {statistics.median(during) - at_rest:.1f} ms, and at most by {max(during) - at_rest:.1f} ms")


def printing() -> None:
    dice = random.Random(1)
    receipt = "".join(priced(dice.choice(GOODS), dice.randrange(50, 1000)) + "\n" for _ in range(250)).encode()
    with scratch_line() as line, serving(BINARY, line) as (folder, _):
        print(f"a job alone: {len(receipt) * line.byte_time / print_job(folder, receipt):.1%} of the line rate")
        job, delays = threading.Thread(target=print_job, args=(folder, receipt)), []
        job.start()
        for screen in checkout(dice):
            time.sleep(dice.uniform(0.3, 0.4))
            if not job.is_alive():
                break
            started = time.monotonic()
            echo_to(folder)(screen)
            delays.append((line.shown_at(screen) - started) * 1000)
        print(f"an update during a job: median {statistics.median(delays):.0f} ms, slowest {max(delays):.0f} ms")
    # At 9600 baud, 10 MB would take three hours.
    with scratch_line(1_000_000) as line, serving(BINARY, line) as (folder, pid):
        for size in (10_000, 10_000_000):
            print_job(folder, (b"\x1dv0\0\x40\0\x40\0" + bytes(4096) + receipt).ljust(10_000) * (size // 10_000))
            print(f"peak after a job of {size // 1000} KB: {kibibytes(pid, 'VmHWM')} KiB")


def streams() -> None:
    with scratch_line() as line, serving(BINARY, line) as (folder, pid):
        for count in (2_000_000, 20_000_000):
            started = time.monotonic()
            subprocess.run(f"seq {count} > {folder}/vfd", shell=True, check=True)
            seconds = line.shown_at((str(count - 1), str(count))) - started
            print(f"seq {count}: {seconds:.2f} s, peak {kibibytes(pid, 'VmHWM')} KiB")


if __name__ == "__main__":
    for part in (compare, repaints, streams, printing, confirmation, logos):
        part()
        print(flush=True)
