"""A serial line of a real speed on a pty, with a small display at its far end.

The display knows only what the contenders send: a subset of Epson's commands, and AEDEX rows.
The printer behind it is online, and answers at once.
"""

import contextlib
import os
import re
import select
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

COLS = 20
ANSWERS = {b"\x10\x04\x02": b"\x12", b"\x1dr\x01": b"\0"}
Screen = tuple[str, str]


def until(holds: Callable[[], object], seconds: float = 20) -> None:
    end = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > end:
            raise TimeoutError("what was waited for did not happen")
        time.sleep(0.001)


class Line:
    def __init__(self, link: Path, baud: int = 9600, aedex: bool = False) -> None:
        self.link, self.byte_time = link, 10 / baud
        self.cells = bytearray(b" " * 2 * COLS)
        self.carried = self.carried_at_change = self.printed = 0
        self.last_byte_at = self.changed_at = time.monotonic()
        self.changed = threading.Condition()
        self._decoder = self._aedex() if aedex else self._epson()
        next(self._decoder)
        self.plug()

    def plug(self) -> None:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self._is_plugged = True
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()
        self.link.symlink_to(os.ttyname(self._slave))

    def unplug(self) -> None:
        self.link.unlink()
        self._is_plugged = False
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def shown_at(self, screen: Screen) -> float:
        """Waits for the screen, and gives the moment at which its last byte had arrived."""
        wanted = "".join(row.ljust(COLS) for row in screen).encode()
        with self.changed:
            if not self.changed.wait_for(lambda: self.cells == wanted, 20):
                raise TimeoutError(f"the screen has {bytes(self.cells)!r}, not {screen}")
            return self.changed_at

    def rest(self, quiet: float = 0.03) -> None:
        time.sleep(quiet)
        with contextlib.suppress(TimeoutError):  # LCDd repaints without end.
            until(lambda: time.monotonic() > self.last_byte_at + quiet, 0.2)

    def _carry(self) -> None:
        while self._is_plugged:
            if not select.select([self._master], [], [], 0)[0]:
                if not select.select([self._master], [], [], 0.01)[0]:
                    continue
                self.last_byte_at = max(self.last_byte_at, time.monotonic())
            for byte in os.read(self._master, max(1, int(0.001 / self.byte_time))):
                # The line's own clock dates each byte, so that oversleeping counts against nobody.
                self.last_byte_at += self.byte_time
                self._receive(byte)

    def _receive(self, byte: int) -> None:
        if (wait := self.last_byte_at - time.monotonic()) > 0.0005:
            time.sleep(wait)
        with self.changed:
            before = bytes(self.cells)
            self.carried += 1
            self._decoder.send(byte)
            if self.cells != before:
                self.changed_at, self.carried_at_change = self.last_byte_at, self.carried
                self.changed.notify_all()

    def _epson(self) -> Generator[None, int, None]:
        at = 0
        while True:
            byte = yield
            start = at - at % COLS
            if byte >= 0x20:
                self.cells[at], at = byte, at + 1
            elif byte == 0x0C:
                self.cells[:], at = b" " * 2 * COLS, 0
            elif byte == 0x18:
                self.cells[start : start + COLS], at = b" " * COLS, start
            elif byte == 0x1F and (code := (yield)) == ord("$"):
                at = (yield) - 1 + ((yield) - 1) * COLS
            elif byte == 0x1F and code in b"CX":
                yield
            elif byte == 0x1F:
                at = {0x0A: at + COLS, 0x0D: start + COLS - 1, 0x42: 2 * COLS - 1}.get(code, at)
            elif byte == 0x1B and (code := (yield)) != ord("@"):
                if (code, (yield)) == (ord("="), 1):
                    yield from self._forward()
            else:
                at = {0x08: at - 1, 0x09: at + 1, 0x0A: at + COLS, 0x0B: 0, 0x0D: start}.get(byte, at)
            at %= 2 * COLS

    def _forward(self) -> Generator[None, int, None]:
        tail = b""
        while tail != b"\x1b=\x02":
            tail = tail[-2:] + bytes([(yield)])
            self.printed += 1
            if tail in ANSWERS:
                # The answer takes a byte's time on its own wire.
                threading.Timer(self.last_byte_at + self.byte_time - time.monotonic(), os.write, [self._master, ANSWERS[tail]]).start()
        self.printed -= 3

    def _aedex(self) -> Generator[None, int, None]:
        while True:
            line = bytearray()
            while (byte := (yield)) != 0x0D:
                line.extend([byte] if byte else [])
            start, width = {b"1": (0, COLS), b"2": (COLS, COLS), b"9": (0, 2 * COLS)}.get(bytes(line[2:3]), (0, 0))
            self.cells[start : start + width] = line[3:].ljust(width)[:width]


@contextlib.contextmanager
def scratch_line(baud: int = 9600, aedex: bool = False) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        line = Line(Path(folder, "port"), baud, aedex)
        yield line
        line.unplug()


@contextlib.contextmanager
def running(command: list[str], log: Path) -> Iterator[int]:
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield process.pid
    finally:
        process.terminate()
        process.wait()


def serve_command(binary: str, line: Line) -> list[str]:
    """For vfdd on the line as an EVO-RD1 under Epson's commands, with its nodes beside the line's link."""
    folder, baud = line.link.parent, round(10 / line.byte_time)
    (folder / "models").write_text(f"[evo-rd1]\nbaud = {baud}")
    options = f"--model evo-rd1 --emulation epson --models {folder}/models --port {line.link} --dev {folder}"
    return [binary, "serve", *options.split()]


@contextlib.contextmanager
def serving(binary: str, line: Line, *more: str) -> Iterator[tuple[Path, int]]:
    """Runs vfdd on the line. Gives its directory and pid."""
    folder = line.link.parent
    with running([*serve_command(binary, line), *more], folder / "log") as pid:
        until((folder / "vfd").exists)
        time.sleep(0.3)
        yield folder, pid


def kibibytes(pid: int, field: str = "RssAnon") -> int:
    """Private memory by default. VmRSS adds mapped code, which the kernel can share or drop."""
    return int(re.findall(rf"{field}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0])


def wake_ups(pid: int) -> int:
    texts = (path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status"))
    return sum(int(count) for text in texts for count in re.findall(r"ctxt_switches:\s+(\d+)", text))
