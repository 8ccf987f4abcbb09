//! Decodes the request with which TakePOS, Dolibarr's point of sale, drives a customer display.
//!
//! The request is `GET /display/index.php?text=...`, with both rows in the one parameter.

use percent_encoding::percent_decode_str;

use super::guard::HttpError;

/// TakePOS cuts and pads each of two rows to this many characters, and joins them.
const COLUMNS: usize = 20;

/// Converts a request's query string to a screen of text: two rows, each ending in a newline.
pub fn page(query: &str) -> Result<String, HttpError> {
    let text = query.split('&').find_map(|pair| pair.strip_prefix("text="));
    let text = text.ok_or(HttpError::Parameter("text", "in the query"))?.replace('+', " ");
    let text = percent_decode_str(&text).decode_utf8()?.replace(char::is_control, " ");
    let second = text.char_indices().nth(COLUMNS).map_or(text.len(), |(at, _)| at);
    let (top, bottom) = text.split_at(second);
    Ok(format!("{}\n{}\n", top.trim_end(), bottom.trim_end()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_counted_in_characters() {
        let query = format!("a=1&text=Cr%C3%A8me%0A%2B{}+14,60%20%E2%82%AC", "+".repeat(13));
        assert_eq!(page(&query).unwrap(), "Crème +\n 14,60 €\n");
        assert_eq!(page("text=").unwrap(), "\n\n");
    }

    #[test]
    fn bad_text_is_refused() {
        assert!(matches!(page("text=Cr%E8me"), Err(HttpError::Utf8(_))));
        assert!(matches!(page("context=a"), Err(HttpError::Parameter(..))));
    }
}
