//! The page at `/`, and the files that it loads.

use std::sync::LazyLock;

use super::connection::PLAIN;
use crate::protocol::charset::Font;

/// The font that the simulator draws with, in the form of `custom_glyphs`. Its accented letters
/// are made on demand, so it has no list, but all of its characters are in the first plane.
static FONT: LazyLock<String> = LazyLock::new(|| {
    let glyphs = ('!'..='\u{FFFF}').filter_map(|ch| Some((ch, Font::built_in(ch)?)));
    glyphs.collect::<Font>().to_string()
});

/// A file's media type and text. They are under `/vfdd/` so as to hide none of a connector's.
pub fn file(path: &str) -> Option<(&'static str, &'static str)> {
    Some(match path {
        "/" => ("text/html; charset=utf-8", include_str!("index.html")),
        "/vfdd/page.css" => ("text/css; charset=utf-8", include_str!("page.css")),
        "/vfdd/page.js" => (SCRIPT, include_str!("page.js")),
        "/vfdd/glass.js" => (SCRIPT, include_str!("glass.js")),
        "/vfdd/icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        "/vfdd/font.txt" => (PLAIN, &FONT),
        _ => return None,
    })
}

const SCRIPT: &str = "text/javascript; charset=utf-8";
