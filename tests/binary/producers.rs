//! What other people's libraries send to a printer.

use crate::clients::with_python;
use crate::shop::eventually;

#[test]
fn the_driver_follows_all_of_python_escpos() {
    let script = include_str!("../clients/escpos_api.py");
    let shop = with_python("escpos", "--model cd8220 --baud 38400", script);
    shop.has_status("jobs=1");
    let read = |name| std::fs::read(shop.path(name)).unwrap();
    eventually("the receipt", || read("receipt") == read("expected"));
}
