"""How long `vfdd print` takes to lay text out, beside the line's time. Run `scripts/bench plain_text`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ITEM = "Crème brûlée with Żurek and Хлеб, on a line that wraps\t1 234,50 €\n"
BYTES_A_SECOND = 960


def seconds_to_lay_out(folder: str, lines: int) -> float:
    """The driver has no port, so the job is made and checked, and then fails at once."""
    started = time.monotonic()
    command = [sys.argv[1], "print", "--dev", folder]
    result = subprocess.run(command, input=(ITEM * lines).encode(), capture_output=True, check=False)
    assert b"nothing of it was sent" in result.stderr, result.stderr
    return time.monotonic() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        serve = [sys.argv[1], "serve", "--dev", folder, "--port", os.path.join(folder, "missing")]
        with subprocess.Popen(serve, stderr=subprocess.DEVNULL) as driver:
            try:
                while not Path(folder, "vfd").exists():
                    assert driver.poll() is None
                    time.sleep(0.01)
                for lines in (1, 1200, 12_000):
                    seconds = statistics.median(seconds_to_lay_out(folder, lines) for _ in range(5))
                    share = seconds / (lines * len(ITEM) / BYTES_A_SECOND)
                    print(f"{lines} lines: {seconds * 1000:.0f} ms, {share:.2%} of their time at 9600 baud")
            finally:
                driver.terminate()


if __name__ == "__main__":
    main()
