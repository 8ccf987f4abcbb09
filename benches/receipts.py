"""What a 576x200 logo costs the display and the line at 9600 baud. Run `scripts/bench receipts`."""

import itertools
import os
import random
import statistics
import sys
import threading
import time
from pathlib import Path

from line import scratch_line, serving, until

WIDTH, HEIGHT = 576 // 8, 200
LOGO = b"\x1dv0\0" + bytes([WIDTH, 0, HEIGHT, 0]) + bytes(random.Random(1).choices(b"\x00\xff\x0f\xf0", k=WIDTH * HEIGHT))
RECEIPT = b"\x1b@" + LOGO + b"Croissant       1.80\n" * 12 + b"\x1dV\0"


def print_job(folder: Path, job: bytes) -> float:
    started = time.monotonic()
    with open(folder / "vfd-printer", "wb") as printer:
        printer.write(job)
        printer.flush()
        os.fsync(printer)
    return time.monotonic() - started


def confirmation() -> None:
    receipt = b"Croissant       1.80\n" * 12 + b"\x1dV\0"
    with scratch_line() as line, serving(sys.argv[1], line) as (folder, _):
        times = {}
        for setting in ("off", "auto"):
            (folder / "vfd.d/printer_confirm").write_text(setting)
            times[setting] = statistics.median(line.rest() or print_job(folder, receipt) for _ in range(15))
        print(f"check and confirmation add {(times['auto'] - times['off']) * 1000:.1f} ms to a receipt")


def logos() -> None:
    dice = random.Random(1)
    for images in ("whole", "bands"):
        with scratch_line() as line, serving(sys.argv[1], line) as (folder, _):
            (folder / "vfd.d/printer_images").write_text(images)
            excess = print_job(folder, RECEIPT) / (len(RECEIPT) * line.byte_time) - 1
            until(lambda: line.printed >= len(RECEIPT))
            line.rest()
            print(f"a logo, {images}: {line.printed} bytes for {len(RECEIPT)}, in {excess:.1%} more than their time")
            job, delays = threading.Thread(target=print_job, args=(folder, RECEIPT)), []
            job.start()
            for cents in itertools.count(100, 137):
                job.join(dice.uniform(0.3, 0.5))
                if not job.is_alive():
                    break
                screen, started = (f"Item {cents % 1000 / 100:15.2f}", f"Total {cents / 100:14.2f}"), time.monotonic()
                (folder / "vfd").write_text("\n".join(screen))
                delays.append((line.shown_at(screen) - started) * 1000)
            print(f"the slowest of {len(delays)} updates during it: {max(delays):.0f} ms")


if __name__ == "__main__":
    confirmation()
    logos()
