"""Abuses the real binary in rounds, and fails unless its private memory, descriptors and log stay flat.

Each round: 50 writers at once, half of them killed while they write; 50 replugs; 500 bad values.
Run `scripts/bench soak`.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from line import Line, kibibytes, scratch_line, serving, until

ROUNDS = 4
WRITERS = [
    "exec yes 'Tea\t2.50' > vfd",
    "exec yes 'Crème 5 €' >> vfd",
    "while :; do echo $RANDOM > vfd; done",
    "while :; do cat vfd vfd.d/status > /dev/null; echo row > vfd.d/line2; done",
    r"while :; do printf '\e@\x1f$\x01\x02legacy\x04\x01T\x17' > vfd-tty; done",
    r"while :; do printf '\e@\eQDmarquee\r' > vfd; done",
    "exec yes receipt > vfd-printer",
]


def status(folder: Path, key: str) -> str:
    return dict(line.split("=", 1) for line in (folder / "vfd.d/status").read_text().splitlines())[key]


def crowd(folder: Path) -> None:
    scripts = [WRITERS[index % len(WRITERS)] for index in range(50)]
    writers = [subprocess.Popen(["bash", "-c", script], cwd=folder, stderr=subprocess.DEVNULL) for script in scripts]
    time.sleep(3)
    for index, writer in enumerate(writers):
        writer.send_signal(signal.SIGKILL if index % 2 else signal.SIGTERM)
    for writer in writers:
        writer.wait(30)
    until(lambda: status(folder, "handles") == "1" and status(folder, "printer") == "idle")


def replug(line: Line, folder: Path, count: int) -> None:
    line.unplug()
    until(lambda: status(folder, "link") == "down")
    (folder / "vfd").write_text(f"replug\n{count}")
    line.plug()
    line.shown_at(("replug", str(count)))


def main() -> None:
    memory, descriptors = [], []
    with scratch_line(38400) as line, serving(sys.argv[1], line) as (folder, pid):
        started = time.monotonic()
        for round_ in range(ROUNDS):
            crowd(folder)
            (folder / "vfd").write_text("after\nthe crowd")
            line.shown_at(("after", "the crowd"))
            for count in range(50):
                replug(line, folder, count)
            for _ in range(500):
                with contextlib.suppress(OSError):
                    (folder / "vfd.d/brightness").write_text("dim")
            memory.append(kibibytes(pid))
            descriptors.append(len(os.listdir(f"/proc/{pid}/fd")))
            print(f"round {round_ + 1}: {memory[-1]} KiB private, {descriptors[-1]} descriptors", flush=True)
        print(f"peak resident: {kibibytes(pid, 'VmHWM')} KiB")
        lines, periods = len((folder / "log").read_text().splitlines()), (time.monotonic() - started) // 30 + 2
    print(f"{lines} lines of log; private memory after the last round is {memory[-1] / memory[0]:.2f} of that after the first")
    if memory[-1] > 1.15 * memory[0] or len(set(descriptors)) > 1 or lines > 22 * periods:
        sys.exit("the soak failed")


if __name__ == "__main__":
    main()
