//! Other people's programs, unchanged. `scripts/test` installs them.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use crate::shop::{Process, Shop, eventually};

/// A DSP800 display, for which none of them was written.
const DISPLAY: &str = "--model dsp840 --emulation dsp800";

/// Fails the test unless the command succeeds. A skipped test would be counted as passed.
#[track_caller]
fn require(program: &str, arguments: &[&str]) {
    let output = Command::new(program).args(arguments).output();
    assert!(
        output.as_ref().is_ok_and(|output| output.status.success()),
        "a client is missing; scripts/test installs it: {program} {arguments:?}: {output:?}"
    );
}

#[track_caller]
pub fn with_python(module: &str, options: &str, script: &str) -> Shop {
    require("python3", &["-c", &format!("import {module}")]);
    let shop = Shop::open(options);
    let output = shop.command("python3").args(["-c", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    shop
}

#[test]
fn pyserial() {
    let script = r"
import os, serial, termios, time
def settings():
    tty = os.open('dev/vfd-tty', os.O_RDONLY | os.O_NOCTTY)
    try:
        return termios.tcgetattr(tty)
    finally:
        os.close(tty)
initial = settings()
for text in b'once', b'twice':
    with serial.Serial('dev/vfd-tty', 9600, parity='E', exclusive=True, timeout=20) as port:
        port.write(b'\x0c\x1bQB' + text + b'\r\x04\x01T\x17')
        assert port.read(42)[21:].startswith(text)
    end = time.monotonic() + 30
    while settings() != initial:
        assert time.monotonic() < end, 'the driver never reset the tty'
        time.sleep(0.05)
";
    with_python("serial", DISPLAY, script).shows("|twice");
}

#[test]
fn pyposdisplay() {
    let script = "
from pyposdisplay import Driver
for name in 'bixolon', 'epson':
    Driver({'customer_display_device_name': 'dev/vfd-tty'}, use_driver_name=name).send_text(['Total 9.90', name])
";
    with_python("pyposdisplay", DISPLAY, script).shows("Total 9.90|epson");
}

#[test]
fn python_escpos_on_the_display() {
    let script = "
from escpos.printer import Serial
port = Serial('dev/vfd-tty')
port.linedisplay('An old screen')
port.linedisplay('Thé 2,80 €')
";
    with_python("escpos", "--model evo-rd1 --emulation cd5220", script).shows("Thé 2,80 €|");
}

#[test]
fn python_escpos_prints_a_receipt_whole() {
    let script = "
from escpos.printer import File
from PIL import Image, ImageDraw
logo = Image.new('1', (192, 48), 1)
ImageDraw.Draw(logo).ellipse((4, 4, 188, 44), outline=0, width=5)
for path in 'expected', 'dev/vfd-printer':
    printer = File(path)
    printer.set(align='center', bold=True, double_height=True)
    for kind in 'bitImageRaster', 'graphics', 'bitImageColumn':
        printer.image(logo, impl=kind)
        open('dev/vfd', 'w').write(kind)
    printer.text('Crème brûlée 4,50 €\\n')
    printer.barcode('4006381333931', 'EAN13')
    printer.barcode('{B123456', 'CODE128', function_type='B')
    printer.qr('receipt/1234', native=True)
    printer.qr('receipt/1234')
    printer.cashdraw(2)
    printer.cut()
    printer.close()
";
    let shop = with_python("escpos", "--model cd8220 --baud 38400", script);
    shop.has_status("jobs=1");
    let read = |name| std::fs::read(shop.path(name)).unwrap();
    eventually("the receipt", || read("receipt") == read("expected"));
    shop.shows("bitImageColumn|");
}

/// Runs a program of `tests/clients/display` on the tty, and returns what it printed.
fn run_client(shop: &Shop, command: &[&str], source: &str) -> String {
    let source = format!("{}/tests/clients/display/{source}", env!("CARGO_MANIFEST_DIR"));
    let mut client = shop.command(command[0]);
    let output = client.args(&command[1..]).args([&source, "dev/vfd-tty"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn node_escpos_over_node_serialport() {
    require("node", &["-e", "require('escpos-screen'); require('serialport')"]);
    let shop = Shop::open("--model evo-rd1 --emulation cd5220");
    shop.run("echo cp866 > dev/vfd.d/dialect_charset");
    run_client(&shop, &["node"], "screen.js");
    shop.shows("Чай|                2.50");
}

#[test]
fn jssc() {
    const JAR: &str = "/usr/share/java/jssc.jar";
    require("javap", &["-cp", JAR, "jssc.SerialPort"]);
    let shop = Shop::open(DISPLAY);
    let printed = run_client(&shop, &["java", "-cp", JAR], "Till.java");
    shop.shows("Crêpe|4.20");
    // As docs/legacy.md says.
    assert_eq!(printed, "setParams: false\n".repeat(2));
}

/// Has LCDd show two rows through `driver`, whose section of the config also gets `keys`.
fn show_with_lcdproc(dialect: &str, driver: &str, keys: &str, [top, bottom]: [&str; 2]) {
    require("sh", &["-c", "command -v LCDd"]);
    let shop = Shop::open(DISPLAY);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    shop.run(&format!(
        "echo {dialect} > dev/vfd.d/dialect
        drivers=$(echo $(dirname $(command -v LCDd))/../lib/*/lcdproc/)
        printf '%s\\n' [server] DriverPath=$drivers Driver={driver} Bind=127.0.0.1 Port={} User=$(id -un) \
            ServerScreen=no Heartbeat=off [{driver}] Device=$PWD/dev/vfd-tty Size=20x2 {keys} > LCDd.conf",
        address.port()
    ));
    let _server = Process(
        shop.command("LCDd").args(["-f", "-c", "LCDd.conf"]).stderr(Stdio::null()).spawn().unwrap(),
    );
    let mut client = None;
    eventually("LCDd listens", || {
        client = TcpStream::connect(address).ok();
        client.is_some()
    });
    let session = format!(
        "hello\nscreen_add s\nscreen_set s -priority foreground\n\
         widget_add s a string\nwidget_add s b string\n\
         widget_set s a 1 1 \"{top}\"\nwidget_set s b 1 2 \"{bottom}\"\n"
    );
    client.as_ref().unwrap().write_all(session.as_bytes()).unwrap();
    shop.shows(&format!("{top}|{bottom}"));
}

#[test]
fn lcdproc_as_an_aedex_display() {
    show_with_lcdproc("aedex", "serialPOS", "Type=AEDEX", ["Queue 12", "  Counter 2"]);
}

/// Type 8 is the BA63. The driver sends CR LF after a full row.
#[test]
fn lcdproc_as_a_ba63() {
    let rows = ["Queue             12", "Counter            2"];
    for dialect in ["auto", "ba63"] {
        show_with_lcdproc(dialect, "serialVFD", "Type=8 Speed=9600", rows);
    }
}

/// The widgets start in the columns 10 and 20, which lcd4linux spells with a colon.
#[test]
fn lcd4linux_as_a_ba63() {
    require("lcd4linux", &["-l"]);
    let shop = Shop::open(DISPLAY);
    let port = std::fs::canonicalize(shop.path("dev/vfd-tty")).unwrap();
    let config = format!(
        "Display Till {{\nDriver 'WincorNixdorf'\nModel 'BA63'\nPort '{}'\nSpeed 9600\n}}\n\
         Widget Word {{\nclass 'Text'\nexpression 'Queue'\nwidth 5\n}}\n\
         Widget Digit {{\nclass 'Text'\nexpression '7'\nwidth 1\n}}\n\
         Layout Rows {{\nRow1 {{\nCol10 'Word'\n}}\nRow2 {{\nCol20 'Digit'\n}}\n}}\n\
         Display 'Till'\nLayout 'Rows'\n",
        port.display()
    );
    std::fs::write(shop.path("lcd4linux.conf"), config).unwrap();
    // It refuses a config that others can read.
    shop.run("chmod 600 lcd4linux.conf");
    let mut command = shop.command("lcd4linux");
    let _client = Process(command.args(["-F", "-q", "-f", "lcd4linux.conf"]).spawn().unwrap());
    shop.shows("         Queue|                   7");
}
