"""`scripts/bench release OLD_BINARY`, as root: this build beside an earlier release, and as packaged.

The three drivers run at once, each on a line of its own. Each screen goes to all of them in turn, so
that they meet the same load on the machine.
"""

import contextlib
import itertools
import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bench import checkout, clock, echo_to, scale
from line import Line, Screen, kibibytes, scratch_line, serve_command, serving, wake_ups
from manager import ServiceManager

# For each workload. The count and the seed are those of bench.py, so the bytes can be compared.
UPDATES = 28
IDLE_SECONDS = 10


@dataclass
class Driver:
    line: Line
    show: Callable[[Screen], object]
    pid: int
    delays_ms: list[float] = field(default_factory=list)
    calls_us: list[float] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)

    def update(self, screen: Screen, rest: float) -> tuple[float, float]:
        """Gives the seconds until the screen was shown, and until open, write and close had returned."""
        started = time.monotonic()
        self.show(screen)
        returned = time.monotonic()
        shown = self.line.shown_at(screen)
        self.line.rest(rest)
        return shown - started, returned - started


@contextlib.contextmanager
def plain(binary: str) -> Iterator[Driver]:
    with scratch_line() as line, serving(binary, line) as (folder, pid):
        yield Driver(line, echo_to(folder), pid)


@contextlib.contextmanager
def packaged(binary: str) -> Iterator[Driver]:
    with scratch_line() as line, contextlib.closing(ServiceManager(line.link.parent)) as manager:
        command = [*serve_command(binary, line), "--log-level", "error"]
        with manager.mounted() as channel, manager.running(command, channel) as pid:
            # Under systemd, the unit's privileged step makes this link.
            line.link.with_name("vfd").symlink_to("vfd.d/.display")
            time.sleep(0.3)
            yield Driver(line, echo_to(line.link.parent), pid)


def measure_updates(drivers: list[Driver]) -> None:
    # The order changes with each screen, so that no driver always follows the same other.
    orders = itertools.cycle(itertools.permutations(drivers))
    dice = random.Random(1)
    # The indexes of the screens that met a repaint on some driver's line.
    disturbed = set()
    for workload in (checkout, clock, scale):
        screens = workload(dice)
        first = next(screens)
        for driver in drivers:
            driver.update(first, 0.03)
        starts = [driver.line.carried for driver in drivers]
        for screen in itertools.islice(screens, UPDATES):
            # A round of all drivers takes as long as a gap in bench.py.
            rest = dice.uniform(0.02, 0.4) / len(drivers)
            for driver in next(orders):
                if time.monotonic() < driver.line.last_byte_at + 0.01:
                    disturbed.add(len(driver.delays_ms))
                delay, call = driver.update(screen, rest)
                driver.delays_ms.append(delay * 1e3)
                driver.calls_us.append(call * 1e6)
        for driver, start in zip(drivers, starts):
            driver.figures[f"bytes with repaints, {workload.__name__}"] = (driver.line.carried - start) / UPDATES
    for driver in drivers:
        driver.figures["median ms from write to screen"] = statistics.median(driver.delays_ms)
        undisturbed = [delay for index, delay in enumerate(driver.delays_ms) if index not in disturbed]
        driver.figures["of those that met no repaint"] = statistics.median(undisturbed)
        driver.figures["median us in open+write+close"] = statistics.median(driver.calls_us)


def measure_idle(drivers: list[Driver]) -> None:
    # Timers that the last update has set are not idle wake-ups.
    time.sleep(1)
    counts = [wake_ups(driver.pid) for driver in drivers]
    time.sleep(IDLE_SECONDS)
    for driver, before in zip(drivers, counts):
        driver.figures["idle wake-ups a second"] = (wake_ups(driver.pid) - before) / IDLE_SECONDS
        driver.figures["idle KiB private (RssAnon)"] = kibibytes(driver.pid)


def ratio(value: float, base: float) -> str:
    return f"{value / base:.2f}" if base else "-"


def main(binary: str, old_binary: str) -> None:
    with plain(old_binary) as old, plain(binary) as new, packaged(binary) as saving:
        drivers = [old, new, saving]
        measure_updates(drivers)
        measure_idle(drivers)
    print(f"old: {old_binary}\nthis: {binary}")
    print(f"{'':32}" + "".join(f"{title:>15}" for title in ("old", "this", "as packaged", "this/old", "packaged/this")))
    for name in old.figures:
        before, now, as_packaged = (driver.figures[name] for driver in drivers)
        print(f"{name:32}{before:15.1f}{now:15.1f}{as_packaged:15.1f}{ratio(now, before):>15}{ratio(as_packaged, now):>15}")


if __name__ == "__main__":
    main(*sys.argv[1:])
