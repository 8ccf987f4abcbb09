"""What one program costs the others on a display. Run `scripts/bench sharing`."""

import os
import random
import resource
import select
import sys
import tempfile
import threading
import time
from pathlib import Path

from line import COLS, scratch_line, serving, wake_ups

BINARY = sys.argv[1]
CJK = "".join(map(chr, range(0x4E00, 0x4E00 + 8192)))
WIDEST_PAGE = "\n".join(f"{CJK[at : at + 1024]}\t{CJK[at + 1024 : at + 2048]}" for at in range(0, 8192, 2048))
GLYPHS = "".join(f"{character}{' #.#.#' * 7}\n" for character in CJK[:1400])
MACRO = b"\x1f:" + b"x" * 250 + b"\x1f:"

# The costliest inputs within the limits: what to set first, the file, and what to write to it.
LOADS: dict[str, tuple[dict[str, str], str, bytes]] = {
    "a page of 8192 CJK characters": ({}, "vfd", WIDEST_PAGE.encode()),
    "a page of 8192 Hangul syllables": ({}, "vfd", "".join(chr(ord(c) + 0x5E00) if c in CJK else c for c in WIDEST_PAGE).encode()),
    "a page of 8192 Vietnamese letters": ({}, "vfd", "\n".join(["\t".join(["ệằỗ ứẩợ " * 128] * 2)] * 4).encode()),
    "a page of 8192 Arabic letters and digits": ({}, "vfd", "\n".join(["\t".join(["كتب 12.5" * 128] * 2)] * 4).encode()),
    "a page of 8192 Latin and Cyrillic letters": ({}, "vfd", "\n".join(["\t".join(["é1 Ж2,5 " * 128] * 2)] * 4).encode()),
    "a page of 8192 CJK characters as a notice": ({}, "vfd.d/notice", WIDEST_PAGE.encode()),
    "a page of 8192 CJK characters, typed": ({"mode": "vertical"}, "vfd", WIDEST_PAGE.encode()),
    "a letter with 16,000 accents": ({}, "vfd", ("e" + "\u0301" * 16_000).encode()),
    "an idle text of 64 KiB of fields": ({}, "vfd.d/idle_text", b"%c" * 32_000),
    "1400 custom glyphs": ({}, "vfd.d/custom_glyphs", GLYPHS.encode()),
    "a legacy program's macro, 8000 times": ({}, "vfd", MACRO + b"\x1f^\x01\x01" * 8000),
    "10,000 changes of the command set": ({}, "vfd", b"\x1b@" + b"\x1b#1" * 10_000),
    "128 KiB of noise on the tty": ({}, "vfd-tty", random.Random(1).randbytes(131_072).replace(b"\x1b", b" ")),
}


def slowest_read(control: Path, load: threading.Thread) -> float:
    """The longest that another caller waits while `load` runs, and for a moment after it."""
    slowest, end = 0.0, float("inf")
    with open(control, "rb", buffering=0) as file:
        load.start()
        while (started := time.monotonic()) < end:
            os.pread(file.fileno(), 16, 0)
            slowest = max(slowest, time.monotonic() - started)
            end = end if load.is_alive() else min(end, started + 0.3)
    return slowest


def stalls() -> None:
    with tempfile.NamedTemporaryFile("w") as models:
        models.write("[tall]\nbased_on = 'evo-rd1'\nrows = 4\nmixes_pages = false\n")
        models.flush()
        options = ["--models", models.name, "--model", "tall"]
        for name, (controls, node, data) in LOADS.items():
            with scratch_line() as line, serving(BINARY, line, *options) as (folder, _):
                for control, value in controls.items():
                    (folder / "vfd.d" / control).write_text(value)
                load = threading.Thread(target=(folder / node).write_bytes, args=[data])
                print(f"{name}: others wait {slowest_read(folder / 'vfd.d/brightness', load) * 1000:.1f} ms at most")


def fsync_beside_a_stream() -> None:
    with scratch_line() as line, serving(BINARY, line) as (folder, _):
        is_done = threading.Event()

        def stream() -> None:
            with open(folder / "vfd", "ab", buffering=0) as node:
                while not is_done.wait(0.002):
                    node.write(b"%020x\n" % random.getrandbits(80))

        writer, slowest = threading.Thread(target=stream), 0.0
        writer.start()
        for _ in range(50):
            time.sleep(random.uniform(0, 0.05))
            with open(folder / "vfd", "wb", buffering=0) as node:
                node.write(b"%040x" % random.getrandbits(160))
                started = time.monotonic()
                os.fsync(node)
                slowest = max(slowest, time.monotonic() - started)
        is_done.set()
        writer.join()
        frames = slowest / ((2 * COLS + 1) * line.byte_time)
        print(f"fsync beside a busy writer: slowest of 50 {slowest * 1000:.0f} ms, {frames:.2f} frames")


def cost_of_a_change(pollers: int) -> float:
    """The time from a write until so many handles have all been told of it."""
    with scratch_line() as line, serving(BINARY, line) as (folder, _), select.epoll() as watch:
        handles = [os.open(folder / "vfd", os.O_RDONLY) for _ in range(pollers)]
        for handle in handles:
            watch.register(handle, select.EPOLLPRI | select.EPOLLET)
        times = []
        for change in range(9):
            for handle in handles:
                os.pread(handle, 100, 0)
            watch.poll(0.1, pollers)
            started, told = time.monotonic(), 0
            (folder / "vfd").write_text(f"change {change}")
            while told < pollers:
                told += len(watch.poll(None, pollers))
            times.append(time.monotonic() - started)
        for handle in handles:
            os.close(handle)
        return sorted(times)[len(times) // 2]


def many_pollers() -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    few, many = cost_of_a_change(100), cost_of_a_change(1000)
    print(f"one change: {few * 1000:.1f} ms with 100 pollers, {many * 1000:.1f} ms with 1000, {many / few:.1f} times as much")


def rest_after_a_notice() -> None:
    with scratch_line() as line, serving(BINARY, line) as (folder, pid):
        for name, value in [("vfd", "Total"), ("vfd.d/notice_s", "1"), ("vfd.d/notice", "Card")]:
            (folder / name).write_text(value)
        time.sleep(1.5)
        before = wake_ups(pid)
        time.sleep(3)
        print(f"wake-ups in 3 s after a notice has ended: {wake_ups(pid) - before}")


if __name__ == "__main__":
    for part in (stalls, fsync_beside_a_stream, many_pollers, rest_after_a_notice):
        part()
