//! Dolibarr's and Odoo's requests, and the shop's own connector.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread::{self, JoinHandle};

use serde_json::{Value, json};

use super::server::{Server, TILL, reply};
use crate::shop::{EVO, Shop, eventually};

fn call(web: &Server, route: &str, params: Value) -> Value {
    let request = json!({"jsonrpc": "2.0", "method": "call", "id": 7, "params": params});
    let reply = web.ask(200, &format!("POST /hw_proxy/{route}"), request.to_string());
    let reply: Value = reply.parse().unwrap();
    assert_eq!((&reply["jsonrpc"], &reply["id"]), (&json!("2.0"), &json!(7)));
    reply["result"].clone()
}

/// Answers one request that ends in `last`, and gives it.
fn connector(
    listener: &TcpListener,
    last: &'static str,
    answer: &'static str,
) -> JoinHandle<String> {
    let listener = listener.try_clone().unwrap();
    thread::spawn(move || {
        let (mut stream, mut request, mut byte) =
            (listener.accept().unwrap().0, String::new(), [0]);
        while !request.ends_with(last) {
            stream.read_exact(&mut byte).unwrap();
            request.push(byte[0].into());
        }
        stream.write_all(answer.as_bytes()).unwrap();
        request
    })
}

#[test]
fn both_tills_reach_the_screen() {
    let mut shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    web.ask(200, "GET /display/index.php?text=Total+TTC+++++++++++14,60%20%E2%82%AC", "");
    shop.shows("Total TTC|14,60 €");

    assert_eq!(web.ask(200, "GET /hw_proxy/hello", ""), "ping");
    assert_eq!(call(&web, "handshake", json!({})), true);
    assert_eq!(call(&web, "log", json!({"arguments": ["x"]})), true);
    assert_eq!(call(&web, "status_json", json!({}))["display"]["status"], "connected");
    let rows = json!(["Käse", "1 x             6.40"]).to_string();
    assert_eq!(call(&web, "send_text_customer_display", json!({"text_to_display": rows})), true);
    shop.shows("Käse|1 x             6.40");
    let data =
        json!({"action": "payment_balance", "total": 6.4, "total_paid": 10, "total_due": -3.6});
    assert_eq!(call(&web, "display_show", json!({"data": data})), true);
    shop.shows("Total           6.40|Change          3.60");

    assert!(web.ask(400, "POST /hw_proxy/display_show", "{\"params\":").contains("column 10"));
    web.ask(400, "POST /hw_proxy/display_show", "[".repeat(60_000));
    web.ask(400, "POST /hw_proxy/handshake", "7");
    web.ask(404, "POST /hw_proxy/print_xml_receipt", "{}");
    shop.driver = None;
    assert_eq!(call(&web, "status_json", json!({}))["display"]["status"], "disconnected");
}

#[test]
fn odoo_goes_on_while_the_driver_is_away() {
    let mut shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    shop.driver = None;
    let data = json!({"action": "add_line", "product_name": "Tea", "total": 2.5});
    assert_eq!(call(&web, "display_show", json!({"data": data})), true);
    assert_eq!(call(&web, "send_text_customer_display", json!({"text_to_display": ["a"]})), true);
    eventually("the log tells", || shop.read("web.log").contains("text is not shown yet"));
    shop.serve(EVO);
    shop.shows("a|");
}

#[test]
fn of_two_requests_that_arrive_in_order_the_newer_wins() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    for (route, file) in [("PUT /text", "dev/vfd"), ("PUT /controls/banner", "dev/vfd.d/banner")] {
        for round in 0..100 {
            let sent =
                ["old", "new"].map(|age| web.begin(route, "", format!("{age} {round}").as_bytes()));
            assert_eq!(sent.map(|stream| reply(stream).status), [200, 200]);
            assert!(shop.read(file).starts_with("new"), "round {round}");
        }
    }
    // A browser opens connections before it needs them, so their order is not that of the requests.
    let mut early = web.send(b"");
    web.ask(200, "PUT /controls/banner", "old");
    let request =
        "PUT /controls/banner HTTP/1.1\r\nHost: localhost\r\nContent-Length: 3\r\n\r\nnew";
    early.write_all(request.as_bytes()).unwrap();
    assert_eq!((reply(early).status, shop.read("dev/vfd.d/banner").trim()), (200, "new"));
}

#[test]
fn an_led_display_gets_odoos_amount_and_no_other_number() {
    let shop = Shop::open("--model led8");
    let web = Server::start(&shop, "");
    for (action, digits) in [("add_line", "3.00"), ("remove_line", "")] {
        let data =
            json!({"action": action, "product_name": "Cola 0.33", "quantity": 2, "total": 3});
        call(&web, "display_show", json!({"data": data}));
        eventually(action, || shop.read("dev/vfd").trim() == digits);
    }
}

#[test]
fn the_rest_goes_to_the_shops_connector() {
    let (shop, listener) = (Shop::open(EVO), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    let web = Server::start(&shop, &format!("--forward http://{address}"));
    let foreign = web.begin("POST /print/index.php", "Origin: https://other.example\r\n", b"no");
    assert_eq!(reply(foreign).status, 403);

    let answer =
        "HTTP/1.0 201 Created\r\nAccess-Control-Allow-Origin: *\r\nX-Paper: low\r\n\r\ndone";
    let asked = connector(&listener, "invoice=1", answer);
    let passed = reply(web.begin("POST /print/index.php?a=%20", TILL, b"invoice=1"));
    assert_eq!((passed.status, passed.body.as_str()), (201, "done"));
    assert!(passed.head.contains("x-paper: low") && !passed.head.contains('*'), "{passed:?}");
    let asked = asked.join().unwrap();
    assert!(asked.starts_with("POST /print/index.php?a=%20 HTTP/1.0\r\n"), "{asked}");
    assert!(asked.contains(&format!("host: {address}\r\ncontent-length: 9\r\n")), "{asked}");

    connector(&listener, "\r\n\r\n", "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\npong");
    assert_eq!(web.ask(200, "GET /hw_proxy/hello", ""), "pong");
    call(&web, "send_text_customer_display", json!({"text_to_display": ["Ours"]}));
    shop.shows("Ours|");

    let last = connector(&listener, "\r\n\r\n", "Not HTTP\r\n\r\n");
    web.ask(502, "GET /scale", "");
    last.join().unwrap();
    drop(listener);
    assert!(web.ask(502, "GET /scale", "").contains("refused"));
}
