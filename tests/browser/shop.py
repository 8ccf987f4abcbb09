"""A simulated display, a driver, `vfdd web`, two other sites, and Chromium: all on loopback."""

import contextlib
import http.server
import os
import pty
import re
import signal
import subprocess
import tempfile
import termios
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

VFDD = os.path.abspath(os.environ["VFDD"])
DISPLAY = "--model evo-rd1 --emulation epson --baud 38400"
# The colours, in a terminal's palette, in which the simulator draws a lit dot.
LIT = {"30", "37", "44", "87", "196"}


def eventually(what: str, holds: Callable[[], object]) -> None:
    """The limit is only there to end a test that has failed."""
    end = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < end, f"never happened: {what}"
        time.sleep(0.02)


def chromium() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = "/usr/bin/chromium"
    flags = ["--headless=new", "--disable-dev-shm-usage", "--no-proxy-server", "--disable-background-networking"]
    # No name resolves but the two sites', so Chromium can reach nothing else.
    flags.append("--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    # Its sandbox refuses to run as root, and needs namespaces that a container may lack.
    for flag in [*flags, "--no-sandbox"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)


class EmptyPage(http.server.BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(b"<!doctype html><body>")

    def log_message(self, *_: object) -> None:
        pass


class Shop(contextlib.ExitStack):
    def __init__(self, display: str = DISPLAY) -> None:
        super().__init__()
        self.display = display
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (self.folder / "models.toml").write_text('[four-rows]\nbased_on = "generic"\nrows = 4\n')
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        sites = self.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), EmptyPage))
        threading.Thread(target=sites.serve_forever, daemon=True).start()
        self.callback(sites.shutdown)
        self.till, self.stranger = (f"http://{name}.test:{sites.server_port}" for name in ("till", "stranger"))
        self.address = "127.0.0.1:0"

    def open(self, draws_dots: bool = False) -> None:
        """The simulator gives either `dots`, on a terminal, or `rows`."""
        options = f"--link ttyUSB0 --receipt receipt {self.display}"
        if draws_dots:
            self.start_on_terminal("sim", options)
        else:
            self.start("sim", options, "simulated")
        self.start_driver()
        self.start_web()

    def start_driver(self) -> None:
        self.start("serve", f"--port ttyUSB0 --dev . {self.display}", "serving")

    def start_web(self) -> None:
        self.start("web", f"--dev . --listen {self.address} --allow-origin {self.till} --allow-print", "/\n")
        self.address = re.findall(r"http://(.*)/\n", self.read("web.log"))[0]
        self.url = f"http://{self.address}"

    def start(self, command: str, options: str, when_ready: str) -> None:
        with open(self.folder / f"{command}.log", "wb") as log:
            self.processes[command] = subprocess.Popen([VFDD, command, *options.split()], cwd=self.folder, stdout=log, stderr=log)
        self.callback(self.stop, command)
        eventually(f"vfdd {command} starts", lambda: when_ready in self.read(f"{command}.log"))

    def start_on_terminal(self, command: str, options: str) -> None:
        master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (60, 250))
        self.processes[command] = subprocess.Popen([VFDD, command, *options.split()], cwd=self.folder, stdout=slave)
        self.callback(self.stop, command)
        os.close(slave)
        self.terminal = bytearray()

        def record() -> None:
            # A read fails with EIO once the process has ended.
            with open(master, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
                while part := terminal.read(65536):
                    self.terminal += part

        threading.Thread(target=record, daemon=True).start()
        eventually(f"vfdd {command} draws", self.picture)

    @contextlib.contextmanager
    def hung(self, command: str) -> Iterator[None]:
        self.processes[command].send_signal(signal.SIGSTOP)
        # Its threads go on answering until one of them has run and taken the signal.
        os.waitid(os.P_PID, self.processes[command].pid, os.WSTOPPED)
        try:
            yield
        finally:
            self.processes[command].send_signal(signal.SIGCONT)

    def connections(self) -> int:
        """How many connections to `vfdd web` are open."""
        port = f":{int(self.address.split(':')[1]):04X}"
        sockets = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
        return sum(fields[1].endswith(port) and fields[3] == "01" for fields in sockets)

    def picture(self) -> str:
        """The last whole picture on the simulator's terminal. Each ends by turning auto-wrap on."""
        pictures = bytes(self.terminal).rsplit(b"\x1b[?7h", 2)
        return pictures[-2].decode() if len(pictures) > 1 else ""

    def dots(self) -> list[str]:
        """That picture as rows of `#` and `.`. A half block has two dots, one above the other."""
        rows = []
        for line in self.picture().split("\n"):
            if runs := re.findall(r"38;5;(\d+);48;5;(\d+)m(▀+)", line):
                rows += ["".join(("#" if run[half] in LIT else ".") * len(run[2]) for run in runs) for half in (0, 1)]
        return rows

    def stop(self, command: str) -> None:
        self.processes[command].terminate()
        self.processes[command].wait()

    def read(self, name: str) -> str:
        return (self.folder / name).read_text()

    def run(self, script: str) -> None:
        subprocess.run(["bash", "-c", script], cwd=self.folder, check=True)

    def rows(self) -> list[str]:
        """What the simulator, at the far end of the line, has last drawn."""
        return [row.rstrip() for row in re.findall(r"(?m)^\|(.*)\|$", self.read("sim.log"))[-2:]]

    def shows(self, top: str, bottom: str = "") -> None:
        eventually(f"the display shows {top!r}, {bottom!r}", lambda: self.rows() == [top, bottom])
