//! `vfdd verify` as a user runs it. What it finds on displays that differ is tested beside it.

use crate::probe::converse;
use crate::shop::Shop;

/// Compares the rows in the question with those of the screen.
fn answer(question: &str, screen: &[String]) -> String {
    // The simulator prints a glyph as dots, which this owner cannot read as a letter.
    if question.contains("(glyph") {
        return "?".into();
    }
    let rows = question.lines().map(str::trim_start).filter(|line| line.starts_with('|'));
    if rows.zip(screen).all(|(wanted, shown)| wanted == shown) { "y" } else { "n" }.into()
}

#[test]
fn its_entry_is_listed_and_drives_the_display() {
    const FIRICH: &str = "--model firich --emulation epson --baud 19200";
    let mut shop = Shop::empty();
    shop.plug(FIRICH);
    let (entry, _) = converse(&shop, &format!("verify --port ./port {FIRICH}"), answer);
    assert!(entry.contains("an owner's report") && entry.contains("denied = []"), "{entry}");
    assert_eq!(shop.read("receipt").trim_start_matches(' '), "\x1b@");

    std::fs::write(shop.path("models"), entry).unwrap();
    let list = shop.vfdd("models --models models firich-verified").output().unwrap().stdout;
    let list = String::from_utf8(list).unwrap();
    let claims = list.lines().filter(|line| line.contains("clear-line-returns"));
    let grounds: Vec<_> = claims.map(|line| line.split_whitespace().nth(1).unwrap()).collect();
    assert_eq!(grounds, ["owner", "none"], "only the command set that was checked");

    shop.serve("--models models --model firich-verified --baud 19200");
    shop.run("echo 'Итого 5 €' > dev/vfd");
    shop.shows("Итого 5 €|");
}

#[test]
fn it_can_write_to_the_same_models_file_twice() {
    const DISPLAY: &str = "--model evo-rd1 --emulation adm --baud 19200";
    let mut shop = Shop::empty();
    shop.plug(DISPLAY);
    for _ in 0..2 {
        converse(&shop, &format!("verify --port ./port {DISPLAY} --write models"), answer);
    }
    assert_eq!(shop.read("models").matches("[evo-rd1-verified]").count(), 1);
    shop.serve("--models models --model evo-rd1-verified --baud 19200");
    shop.run("echo Hello > dev/vfd");
    shop.shows("Hello|");
}
