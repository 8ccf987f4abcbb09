"""Runs odoo-driver and its display plugin on a pty: `web_peer.py PTY PORT`.

It finds displays only by scanning USB, so that step alone is left out, and it is handed the pty.
"""

import sys

from odoo_driver.cli import main
from odoo_driver.tools.tools_interface import interface

display = interface.drivers["display"]
interface.refresh_usb_core_devices = lambda: None
display._usb_device, display._terminal_file = True, sys.argv[1]
main(["--unsecure", "--address", "127.0.0.1", "--port", sys.argv[2], "--log-level", "ERROR"])
