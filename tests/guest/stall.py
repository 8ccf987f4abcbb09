"""For the guest: stalls the bulk OUT endpoint of the one USB device with this id, as its firmware might.

    stall.py VID:PID

No program may have the device open. A kernel driver that has it is detached meanwhile.
"""

import fcntl
import struct
import sys
from pathlib import Path

# USBDEVFS_CONTROL, whose argument has this layout.
REQUEST = struct.Struct("BBHHHIP")
CONTROL = 0xC0005500 | REQUEST.size << 16
TO_ENDPOINT, SET_FEATURE, ENDPOINT_HALT = 2, 3, 0


def read(folder: Path, name: str) -> str:
    return (folder / name).read_text().strip()


def main(usb_id: str) -> None:
    devices = (vendor.parent for vendor in Path("/sys/bus/usb/devices").glob("*/idVendor"))
    [device] = (one for one in devices if f"{read(one, 'idVendor')}:{read(one, 'idProduct')}" == usb_id)
    [endpoint] = (one for one in device.glob("*:*/ep_0?") if read(one, "type") == "Bulk")
    interface = endpoint.parent
    address = int(read(endpoint, "bEndpointAddress"), 16)
    driver = (interface / "driver").resolve() if (interface / "driver").exists() else None
    if driver:
        (driver / "unbind").write_text(interface.name)
    with open(f"/dev/bus/usb/{int(read(device, 'busnum')):03}/{int(read(device, 'devnum')):03}", "wb") as node:
        fcntl.ioctl(node, CONTROL, REQUEST.pack(TO_ENDPOINT, SET_FEATURE, ENDPOINT_HALT, address, 0, 5000, 0))
    if driver:
        (driver / "bind").write_text(interface.name)


if __name__ == "__main__":
    main(sys.argv[1])
