//! Text, controls, status, events and printing.

use std::fs;
use std::io::Write;

use nix::sys::signal::Signal;
use serde_json::Value;

use super::server::{Server, reply};
use crate::shop::{EVO, Shop, eventually};
use crate::status::check_metrics;

fn top_row(event: &Value) -> &str {
    event["rows"][0].as_str().unwrap_or_default().trim_end()
}

#[test]
fn a_body_is_a_new_page_and_always_text() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    web.ask(200, "PUT /text", "Crème\t4,50 €");
    shop.shows("Crème         4,50 €|");
    assert_eq!(web.ask(200, "GET /text", ""), shop.read("dev/vfd"));
    assert_eq!(web.ask(200, "HEAD /text", ""), "");

    shop.run("echo legacy > dev/vfd.d/input");
    web.ask(200, "POST /text", "\x1b=\x01Drawer");
    shop.shows("Drawer|");
    assert_eq!(shop.read("receipt"), "");

    web.ask(200, "PUT /controls/mode", "overwrite");
    web.ask(200, "PUT /text", "Tea");
    shop.shows("Tea|");
    assert!(web.ask(400, "PUT /text", b"Cr\xe8me").contains("not UTF-8"));
    web.ask(200, "PUT /text", "");
    shop.shows("|");
}

#[test]
fn a_refused_control_says_why() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    web.ask(200, "PUT /controls/brightness", "2");
    assert!(web.ask(400, "PUT /controls/brightness", "9").contains("from 0 to 4"));
    assert!(web.ask(400, "PUT /controls/brightness", "").contains("from 0 to 4"));
    assert!(web.ask(400, "PUT /controls/lamp", "paid").contains("no lamps"));
    assert_eq!(web.ask(200, "GET /controls/brightness", ""), "2\n");
    web.ask(405, "PUT /controls/status", "x");
    for name in ["nonesuch", "line3", ".printer", ".text", "../vfd-printer", "..%2Fvfd-printer", ""]
    {
        web.ask(404, &format!("PUT /controls/{name}"), "x");
    }
}

#[test]
fn a_notice_is_set_and_ended() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    web.ask(200, "PUT /text", "Total\t7.10");
    web.ask(200, "PUT /controls/notice_s", "0");
    web.ask(200, "PUT /controls/notice", "Card\ndeclined");
    shop.shows("Card|declined");
    web.ask(200, "PUT /controls/notice", "");
    shop.shows("Total           7.10|");
}

#[test]
fn other_sites_have_no_effect() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    web.ask(200, "PUT /text", "Untouched");
    for headers in ["Origin: https://other.example\r\n", "Sec-Fetch-Site: cross-site\r\n"] {
        for line in ["POST /text", "POST /print", "GET /display/index.php?text=x", "OPTIONS /text"]
        {
            let reply = reply(web.begin(line, headers, b"x"));
            assert!(reply.status == 403 && !reply.head.contains("access-control"), "{reply:?}");
        }
    }
    assert!(web.ask(200, "GET /text", "").starts_with("Untouched"));
    // A refused job that had been queued all the same would be printed before this one.
    web.ask(200, "POST /print?as=raw", "Ours\n");
    eventually("only the allowed job is printed", || shop.read("receipt") == "Ours\n");
    assert_eq!(shop.status("printer_bytes"), "5");
    let refusal = "\"https://other.example\" is not allowed";
    eventually(refusal, || shop.read("web.log").contains(refusal));
    assert!(reply(web.begin("GET /", "", b"")).head.contains("frame-ancestors 'none'"));
}

#[test]
fn events_follow_the_screen_and_outlast_the_driver() {
    let mut shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    let mut events = web.events();
    assert_eq!(events.next().unwrap()["link"], "up");
    shop.run("echo Hello > dev/vfd");
    assert!(events.any(|event| top_row(&event) == "Hello"));
    shop.run("echo 1 > dev/vfd.d/brightness");
    assert!(events.any(|event| event["brightness"] == 1));
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        shop.driver().stop(signal);
        assert!(events.any(|event| event["problem"].to_string().contains("no driver serves")));
        shop.serve(&format!("{EVO} --idle-text Back"));
        assert!(events.any(|event| top_row(&event) == "Back" && event["link"] == "up"));
    }
}

#[test]
fn only_the_pages_events_have_the_frame_and_the_controls() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    assert_eq!(web.events().next().unwrap().get("frame"), None);
    let mut events = web.stream("GET /vfdd/events");
    let first_cell = |event: &Value| event["frame"]["cells"][0]["text"].clone();
    shop.run("echo Tea > dev/vfd");
    assert!(events.any(|event| first_cell(&event) == "T"));
    shop.run("echo words > dev/vfd.d/wrap");
    assert!(events.any(|event| event["frame"]["controls"]["wrap"]["value"] == "words"));
    shop.run("echo 200 > dev/vfd.d/blink_ms");
    assert!(events.any(|event| first_cell(&event) == " " && top_row(&event) == "Tea"));
    assert!(events.any(|event| first_cell(&event) == "T"));
}

#[test]
fn metrics_are_served_even_while_the_driver_is_away() {
    let mut shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    for up in [1, 0] {
        let metrics = web.ask(200, "GET /metrics", "");
        assert!(metrics.contains(&format!("\nvfdd_up{{display=\"vfd\"}} {up}\n")), "{metrics}");
        check_metrics(&shop, &metrics);
        shop.driver = None;
    }
}

#[test]
fn the_answer_is_503_while_the_driver_is_away() {
    let mut shop = Shop::empty();
    let web = Server::start(&shop, "--allow-print");
    let lines = "GET /text,PUT /text,PUT /controls/brightness,GET /status,GET /events,POST /print";
    let all_fail = |why| {
        for line in lines.split(',') {
            assert!(web.ask(503, line, "2").contains(why), "{line}");
        }
    };
    all_fail("no driver serves");
    web.ask(200, "GET /", "");
    assert_eq!(shop.nodes(), 0);

    shop.plug(EVO);
    shop.serve(EVO);
    web.ask(200, "PUT /text", "Kept");
    shop.shows("Kept|");
    shop.driver().signal(Signal::SIGSTOP);
    web.ask(503, "PUT /text", "Too late");
    all_fail("does not answer");
    shop.driver().signal(Signal::SIGCONT);
    eventually("it is well again", || reply(web.begin("GET /status", "", b"")).status == 200);
    assert!(web.ask(200, "GET /text", "").starts_with("Kept"));

    shop.sim = None;
    shop.has_status("link=down");
    assert!(web.ask(503, "GET /status", "").contains("the link is down"));
    web.ask(503, "POST /print", "Total\n");
    web.ask(200, "PUT /text", "For when it is back");
}

#[test]
fn jobs_print_whole_and_only_when_allowed() {
    let shop = Shop::open(EVO);
    assert!(Server::start(&shop, "").ask(403, "POST /print", "No\n").contains("--allow-print"));
    let web = Server::start(&shop, "--allow-print");
    let cut_off =
        web.send(b"POST /print HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nHalf");
    cut_off.shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!(reply(cut_off).status, 400);

    let jobs = [b'a', 0xE9].map(|letter| [vec![letter; 300], vec![b'\n']].concat());
    for sent in jobs.each_ref().map(|job| web.begin("POST /print?as=raw", "", job)) {
        assert_eq!(reply(sent).status, 200);
    }
    assert!(shop.read("dev/vfd.d/status").contains("\nprinter_bytes=602\n"));
    let orders = [jobs.concat(), [&jobs[1][..], &jobs[0]].concat()];
    eventually("both are printed", || orders.contains(&fs::read(shop.path("receipt")).unwrap()));
}

#[test]
fn a_job_that_is_not_printed_says_why() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    shop.run("echo refuse > dev/vfd.d/printer_guard");
    let image = b"\x1dv0\0\x03\0\x01\0\x1b=\x02";
    let why = web.ask(400, "POST /print", image);
    assert!(why.contains("1B 3D") && why.contains(&shop.status("last_job_error")), "{why}");

    // A program that stands inside a command does not give way.
    let mut other = fs::File::options().write(true).open(shop.path("dev/vfd-printer")).unwrap();
    other.write_all(b"\x1dv0\0\x02\0\x01\0a").unwrap();
    assert!(web.ask(503, "POST /print", "Lost\n").contains("another print job"));
    let waiting = web.begin("POST /print?as=raw", "", b"Kept\n");
    other.write_all(b"b").unwrap();
    drop(other);
    assert_eq!(reply(waiting).status, 200);
    eventually("it follows the image", || shop.read("receipt") == "\x1dv0\0\x02\0\x01\0abKept\n");
}

#[test]
fn nothing_of_a_job_that_ends_inside_a_command_is_printed() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    let half_an_image = &b"Shop\n\x1dv0\0\x02\0\x02\0ab"[..];
    let overlong_qr_code = &b"Shop\n\x1d(k\xff\x001P0data\n\x1dV\0"[..];
    for job in [half_an_image, overlong_qr_code] {
        web.ask(400, "POST /print", job);
    }
    web.ask(200, "POST /print?as=raw", "Good\n");
    eventually("it alone is printed", || shop.read("receipt") == "Good\n");
}

#[test]
fn a_job_is_dropped_if_its_client_has_left_but_not_if_that_still_reads() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    // While the server is stopped, both clients can finish before it takes their jobs.
    web.process.signal(Signal::SIGSTOP);
    let stat = format!("/proc/{}/stat", web.process.0.id());
    eventually("it has stopped", || fs::read_to_string(&stat).unwrap().contains(") T "));
    drop(web.begin("POST /print?as=raw", "", b"Given up\n"));
    let still_reading = web.begin("POST /print?as=raw", "", b"Awaited\n");
    still_reading.shutdown(std::net::Shutdown::Write).unwrap();
    web.process.signal(Signal::SIGCONT);
    assert_eq!(reply(still_reading).status, 200);
    eventually("the log says so", || shop.read("web.log").contains("dropped"));
    eventually("one job is printed", || shop.read("receipt") == "Awaited\n");
}

#[test]
fn text_is_made_a_receipt_and_a_misspelt_reading_prints_nothing() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "--allow-print");
    for query in ["as=txt", "as", "AS=text", "as=text&as=raw"] {
        web.ask(400, &format!("POST /print?{query}"), "\x1bp\0\x32\x32");
    }
    web.ask(200, "POST /print", "One");
    web.ask(200, "POST /print?as=text", "\x1bpTwo");
    let slip = |text| format!("\x1b@\x1c.\x1bR\0{text}\n\x1bd\x06\x1dV\x01\x1b@");
    assert_eq!(shop.read("receipt"), slip("One") + &slip("pTwo"));
}

#[test]
fn the_controls_that_could_stop_the_till_need_a_unix_socket() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    let manual = include_str!("../../../docs/controls.md");
    let section = manual.split("\n## ").find(|part| part.starts_with("The display, old")).unwrap();
    let names: Vec<_> =
        section.split("\n| `").skip(1).filter_map(|row| row.split('`').next()).collect();
    assert!(names.len() >= 15);
    for name in names {
        let value = web.ask(200, &format!("GET /controls/{name}"), "");
        web.ask(403, &format!("PUT //controls/{name}?x"), value);
    }
    web.ask(403, "GET /controls/trace", "");
    web.ask(403, "PUT /controls/mode", "ADM\n");
    web.ask(400, "PUT /controls/mode", "\u{FEFF}adm");
    assert_eq!(shop.status("emulation"), "epson");

    let _other =
        crate::shop::Process(shop.vfdd("web --dev dev --listen ./socket").spawn().unwrap());
    let connect = || std::os::unix::net::UnixStream::connect(shop.path("socket"));
    eventually("the socket is there", || connect().is_ok());
    for request in [
        "GET /controls/trace HTTP/1.0\r\n\r\n",
        "PUT /controls/emulation HTTP/1.0\r\nContent-Length: 6\r\n\r\ncd5220",
    ] {
        let mut stream = connect().unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        assert_eq!(reply(stream).status, 200);
    }
    assert_eq!(shop.status("emulation"), "cd5220");
}
