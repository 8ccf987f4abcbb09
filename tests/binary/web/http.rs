//! What RFC 9110 and RFC 9112 ask of any server, and addresses as people type them.

use super::server::{Server, reply};
use crate::shop::{EVO, Shop, eventually};

#[test]
fn hosts_lengths_and_dates_follow_the_rfcs() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    for (status, request) in [
        (200, "PUT /text HTTP/1.0\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\nKept"),
        (411, "PUT /text HTTP/1.0\r\nHost: localhost\r\n\r\nLost"),
        (411, "POST /controls/notice HTTP/1.0\r\n\r\nLost"),
        (400, "GET /text HTTP/1.1\r\n\r\n"),
        (400, "GET /text HTTP/1.1\r\nHost: localhost\r\nHost: localhost\r\n\r\n"),
        (400, "GET /text HTTP/1.1\r\nHost: local host\r\n\r\n"),
        (403, "GET /text HTTP/1.0\r\nHost: other.example\r\n\r\n"),
        (403, "GET /text HTTP/1.0\r\nOrigin: http://\r\n\r\n"),
    ] {
        let reply = reply(web.send(request.as_bytes()));
        assert_eq!(reply.status, status, "{request}");
        let date = reply.head.lines().find_map(|line| line.strip_prefix("date: ")).unwrap();
        assert!(date.ends_with(" gmt") && jiff::fmt::rfc2822::parse(date).is_ok(), "{date}");
    }
    assert_eq!(web.ask(200, "GET /text", "").trim(), "Kept");
    web.ask(200, "POST /controls/notice", "Declined");
    shop.shows("Declined|");
}

#[test]
fn an_address_may_end_in_a_slash_and_a_missing_route_is_logged() {
    let shop = Shop::open(EVO);
    let web = Server::start(&shop, "");
    web.ask(200, "GET //display/index.php?text=Total", "");
    shop.shows("Total|");
    assert_eq!(web.ask(200, "GET //hw_proxy/hello", ""), "ping");
    web.ask(404, "POST /printer/index.php?card=4111", "invoice=1");
    let hint = "\"/printer/index.php\", and no --forward";
    eventually(hint, || shop.read("web.log").contains(hint));
}
