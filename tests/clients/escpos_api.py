"""Prints with every method of python-escpos, and writes what the printer should get to `expected`.

After each call comes an `ESC = 1`. The driver drops that only where it is sure that a command
begins, so the job arrives as expected only if it has followed every command before.
"""

from escpos import constants
from escpos.escpos import Escpos
from escpos.printer import Dummy
from PIL import Image, ImageDraw

SELECTS = b"\x1b=\x01", b"\x1b=\x02"
CODES = {"UPC-A": "03600029145", "UPC-E": "0123456", "EAN13": "4006381333931", "EAN8": "9638507",
         "NW7": "A1234B", "CODABAR": "A1234B", "CODE128": "{B1234", "GS1-128": "{B1234",
         "GS1 DATABAR EXPANDED": "(01)1234", "CODE39": "AB12", "CODE93": "AB12", "ITF": "1234"}


class Printer(Dummy):
    def _read(self):
        return b"\x12"


def calls():
    logo = Image.new("1", (64, 30), 1)
    ImageDraw.Draw(logo).ellipse((2, 2, 60, 28), outline=0, width=3)
    for impl in "bitImageRaster", "graphics", "bitImageColumn":
        for dense in True, False:
            yield "image", logo, dense, dense, impl, 24
    yield "qr", "receipt/1234"
    for model in 1, 2, 3:
        yield "qr", "receipt/1234", 1, 4, model, True
    for function, kinds in constants.BARCODE_TYPES.items():
        for kind in kinds:
            yield "barcode", CODES.get(kind, "0123456789012"), kind, 29, 3, "BOTH", "B", True, function
    yield "barcode", "4006381333931", "EAN13", {"force_software": True, "height": 8, "width": 2}
    for style in "bold", "invert", "flip", "smooth", "underline", "double_width", "double_height", "normal_textsize":
        yield "set", {style: True}
    yield "set", {"align": "right", "font": "b", "custom_size": True, "width": 2, "height": 8}
    yield from (("set", {"density": density}) for density in range(9))
    yield from (("line_spacing", 29, divisor) for divisor in constants.LINESPACING_FUNCS)
    yield from (("cut", mode, feed) for mode in ("FULL", "PART") for feed in (True, False))
    yield from (("cashdraw", pin) for pin in (2, 5, [27, 112, 48, 29, 29]))
    yield from (("hw", what) for what in ("INIT", "SELECT", "RESET"))
    yield from (("control", code) for code in ("LF", "FF", "CR", "HT", "VT"))
    yield from (("target", paper) for paper in ("SLIP", "ROLL"))
    yield from (("charcode", "CP858"), ("text", "4,50 €"), ("charcode", "AUTO"), ("textln", "Crème Кефир ｶﾅ"),
                ("ln", 2), ("block_text", "word " * 20), ("print_and_feed", 29), ("panel_buttons", False),
                ("query_status", constants.RT_STATUS_PAPER), ("buzzer", 9, 9),
                ("linedisplay_select", True))
    for name in ("set_with_default", "line_spacing", "is_online", "paper_status", "use_slip_only", "eject_slip",
                 "print_and_eject_slip", "linedisplay_clear"):
        yield name,


unused = {name for name in dir(Escpos) if not name.startswith("_")} - {"open", "close", "device", "check_barcode", "linedisplay"}
with open("dev/vfd-printer", "wb", buffering=0) as node, open("expected", "wb") as expected:
    printer = Printer()
    for name, *arguments in calls():
        options = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
        getattr(printer, name)(*arguments, **options)
        unused.discard(name)
        job = printer.output
        printer.clear()
        try:
            # Only the next byte shows that a bare FS is whole.
            node.write(job if job == constants.FS else job + SELECTS[0])
        except OSError as error:
            raise SystemExit(f"{name}{arguments}: {error}") from error
        job = b"" if name in ("query_status", "is_online", "paper_status") else job
        expected.write(job.replace(SELECTS[0], b"").replace(SELECTS[1], b""))
assert not unused, f"never called: {unused}"
