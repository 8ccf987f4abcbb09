//! Decodes the request with which TakePOS, Dolibarr's point of sale, drives a customer display.
//!
//! The request is `GET /display/index.php?text=...`, with both rows in the one parameter.

use percent_encoding::percent_decode_str;

use super::guard::HttpError;
use super::odoo::one_line;
use super::writes::Screens;
use crate::protocol::screen::amount::CUT;
use crate::protocol::screen::number;

/// TakePOS cuts and pads each of two rows to this many characters, and joins them.
const COLUMNS: usize = 20;

/// Converts a request's query string to two rows, each ending in a newline.
pub fn page(query: &str) -> Result<Screens, HttpError> {
    let text = query.split('&').find_map(|pair| pair.strip_prefix("text="));
    let text = text.ok_or(HttpError::Parameter("text", "in the query"))?.replace('+', " ");
    let text = percent_decode_str(&text).decode_utf8()?;
    let (top, bottom) = text.split_at(second_row(&text));
    let ((top, _), (bottom, is_price_cut)) = (row(top, false), row(bottom, true));
    // If the price was cut off, a digits-only display is sent `CUT` instead of the rows. It could
    // otherwise take a number in the product's name for the amount.
    let amount = is_price_cut.then(|| format!("{CUT}\n"));
    Ok(Screens { rows: format!("{top}\n{bottom}\n"), amount })
}

/// The byte offset at which the second row starts. JavaScript counts UTF-16 code units, of which an
/// emoji has two. So the text is measured in those if that gives exactly two rows, and otherwise in
/// characters.
fn second_row(text: &str) -> usize {
    let is_from_javascript = text.encode_utf16().count() == 2 * COLUMNS;
    let mut columns = 0;
    for (offset, ch) in text.char_indices() {
        if columns >= COLUMNS {
            return offset;
        }
        columns += if is_from_javascript { ch.len_utf16() } else { 1 };
    }
    text.len()
}

/// Decodes the HTML entities of one row. TakePOS has cut the row with its entities still in it, so
/// a full row may end in a part of an entity or of a number, and such a part is left out. Also
/// returns whether a number was left out. `has_price` says that the row ends in a price.
fn row(sent: &str, has_price: bool) -> (String, bool) {
    let is_full = sent.encode_utf16().count() >= COLUMNS && !sent.ends_with(' ');
    let is_of_entity = |ch: char| ch.is_ascii_lowercase() || ch.is_ascii_digit() || ch == '#';
    let whole = match sent.rsplit_once('&') {
        Some((whole, name)) if is_full && name.chars().all(is_of_entity) => whole,
        _ => sent,
    };
    let decoded = html_escape::decode_html_entities(whole).replace(char::is_whitespace, " ");
    let mut text: Vec<_> = decoded.chars().collect();
    if is_full && let Some(last) = number::spans(&text).pop() {
        let reaches_the_end = matches!(text[last.end..], [] | ['.' | ',' | ' ']);
        // Two decimals show that a price is complete. In a product's name, `1.00` may be a cut
        // `1.000`, so there they count only in a number too long for that, such as `1.000,00`.
        let has_cents =
            matches!(text[last.clone()], [.., '.' | ',', _, _]) && (has_price || last.len() > 6);
        // A number after two spaces was right-aligned, so it reaches the end without being cut.
        let is_aligned = text[..last.start].ends_with(&[' ', ' ']);
        if reaches_the_end && !has_cents && !is_aligned {
            text.truncate(last.start);
            return (one_line(&String::from_iter(text)), true);
        }
    }
    (one_line(&String::from_iter(text)), false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_counted_in_characters() {
        let query = format!("a=1&text=Cr%C3%A8me%0A%2B{}+14,60%20%E2%82%AC", "+".repeat(13));
        assert_eq!(page(&query).unwrap().rows, "Crème +\n 14,60 €\n");
        assert_eq!(page("text=").unwrap().rows, "\n\n");
    }

    fn rows(top: &str, bottom: &str) -> String {
        let fitted = |row: &str| {
            let padded = row.encode_utf16().chain(std::iter::repeat(b' '.into()));
            String::from_utf16(&padded.take(COLUMNS).collect::<Vec<_>>()).unwrap()
        };
        let text = fitted(top) + &fitted(bottom);
        let encoded =
            percent_encoding::utf8_percent_encode(&text, percent_encoding::NON_ALPHANUMERIC);
        page(&format!("text={encoded}")).unwrap().rows
    }

    #[test]
    fn entities_are_decoded_after_the_rows_are_parted() {
        assert_eq!(rows("L&#039;eau &amp; co", "3&nbsp;923,10"), "L'eau & co\n3 923,10\n");
        assert_eq!(rows("a&#10;b&#x2028;c", "R&D"), "a b c\nR&D\n");
        assert_eq!(rows("Tea 🍵", "12,50"), "Tea 🍵\n12,50\n");
    }

    #[test]
    fn what_takepos_has_cut_in_half_is_left_out() {
        for (sent, shown) in [
            ("Bouteille vide d&#039;eau", "Bouteille vide d"),
            ("1&nbsp;234&nbsp;567,10", ""),
            ("Prix total: 12345&nbsp;678", "Prix total:"),
            ("Grande carte kdo 1000", "Grande carte kdo"),
            ("Prix : 13&nbsp;923,10", "Prix :"),
            ("Prix: 13&nbsp;923,10", "Prix: 13 923,10"),
            ("Total           1500", "Total           1500"),
        ] {
            assert_eq!(rows("", sent), format!("\n{shown}\n"));
        }
    }

    #[test]
    fn a_name_that_is_cut_in_its_thousands_is_not_taken_for_cents() {
        assert_eq!(rows("Carte cadeau de 1.000 EUR", "9,00"), "Carte cadeau de\n9,00\n");
    }

    #[test]
    fn a_display_of_digits_is_told_that_the_price_was_cut() {
        let query = format!("text={:+<20}1%26nbsp;234%26nbsp;567,", "TV+55");
        assert_eq!(page(&query).unwrap().amount, Some(format!("{CUT}\n")));
    }

    #[test]
    fn bad_text_is_refused() {
        assert!(matches!(page("text=Cr%E8me"), Err(HttpError::Utf8(_))));
        assert!(matches!(page("context=a"), Err(HttpError::Parameter(..))));
    }
}
