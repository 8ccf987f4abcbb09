"""Records `vfdd demo` on a pty and draws one of its screens as SVG, for the README.

usage: python3 scripts/demo-picture.py target/release/vfdd > docs/demo.svg
"""

import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios

SCREEN = "Crème brûlée"
COLOURS = {234: "#16211f", 87: "#5fffe0"}


def record(binary: str) -> str:
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 40, 140, 0, 0))
    with subprocess.Popen([binary, "demo", "--once"], stdout=slave):
        os.close(slave)
        output = b""
        try:
            while piece := os.read(master, 65536):
                output += piece
        except OSError:  # The demo has closed the pty.
            pass
    return output.decode()


def dots(picture: str) -> list[list[int]]:
    rows: list[list[int]] = []
    for line in filter(lambda line: "▀" in line, picture.split("\n")):
        runs = re.findall(r"38;5;(\d+);48;5;(\d+)m(▀+)", line)
        rows += [[int(run[half]) for run in runs for _ in run[2]] for half in (0, 1)]
    return rows


def main() -> None:
    rows = dots([picture for picture in record(sys.argv[1]).split("\x1b[?7l") if SCREEN in picture][-1])
    width, height = len(rows[0]), len(rows)
    print(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-1 -1 {width + 1} {height}" width="{7 * width}" height="{7 * height}">')
    print(f'<rect x="-1" y="-1" width="{width + 1}" height="{height}" rx="1.5" fill="#080808"/>')
    for colour, ink in COLOURS.items():
        path = "".join(f"M{x - 0.4:g} {y}h.8" for y, row in enumerate(rows) for x, dot in enumerate(row) if dot == colour)
        print(f'<path d="{path}" stroke="{ink}" stroke-width=".8"/>')
    print("</svg>")


if __name__ == "__main__":
    main()
