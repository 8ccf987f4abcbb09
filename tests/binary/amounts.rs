//! The LED display against amounts as the world's locales write them. The formats are those of
//! Unicode's CLDR, through Python's Babel, which `scripts/test` installs.

use std::fs;

use crate::shop::Shop;

const DASHES: &str = "--------";

/// Prints each locale's amounts in its own currency: the value, a tab, and how it is written.
const AMOUNTS: &str = r#"
import datetime, decimal, random
from babel import Locale, localedata, numbers
dice = random.Random(22)
for name in sorted(localedata.locale_identifiers()):
    locale = Locale.parse(name)
    currencies = numbers.get_territory_currencies(locale.territory or '', datetime.date(2022, 1, 1))
    for currency in currencies[:1]:
        for digits in 3, 4, 5, 6, 7:
            units = dice.randrange(10 ** (digits - 1), 10 ** digits) * dice.choice([1, 1, -1])
            value = decimal.Decimal(units).scaleb(-numbers.get_currency_precision(currency))
            print(value, numbers.format_currency(value, currency, locale=locale), sep='\t')
"#;

#[test]
fn an_amount_in_any_locale_shows_as_itself_or_as_dashes() {
    let shop = Shop::open("--model led8");
    // Debian's package is for Debian's Python, which need not be the first on the path.
    let mut python = shop.command("/usr/bin/python3");
    let output = python.args(["-X", "utf8", "-c", AMOUNTS]).output().unwrap();
    assert!(output.status.success(), "scripts/test installs Babel: {output:?}");
    let amounts = String::from_utf8(output.stdout).unwrap();
    let total = amounts.lines().count();
    assert!(total > 2000, "only {total} amounts");

    for (label, least_percent) in [("Tea x2 0.5L\t", 96), ("Total ", 80), ("Tea x2 ", 80)] {
        let (mut shown, mut wrong) = (0, Vec::new());
        for (value, written) in amounts.lines().filter_map(|line| line.split_once('\t')) {
            // Setting a row takes effect before the write returns.
            fs::write(shop.path("dev/vfd.d/line2"), format!("{label}{written}\n")).unwrap();
            match shop.read("dev/vfd").trim() {
                digits if digits == value => shown += 1,
                DASHES => {}
                digits => wrong.push(format!("{written} as {digits:?}")),
            }
        }
        println!("after {label:?}, {shown} of {total} amounts show");
        assert!(wrong.is_empty(), "after {label:?}: {wrong:?}");
        assert!(shown * 100 >= total * least_percent, "after {label:?}: {shown} of {total}");
    }
}
