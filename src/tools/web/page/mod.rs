//! The web page served at `/`, and the files that it loads. All are built into the binary.

use std::sync::LazyLock;

use super::connection::PLAIN;
use crate::protocol::charset::Font;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The simulator's font, in the text format of `custom_glyphs`. The font composes accented letters
/// on demand and so cannot list its characters. They are all in Unicode's Basic Multilingual Plane,
/// so every code point of that plane is tried.
static FONT: LazyLock<String> = LazyLock::new(|| {
    let glyphs = ('!'..='\u{FFFF}').filter_map(|ch| Some((ch, Font::built_in(ch)?)));
    glyphs.collect::<Font>().to_string()
});

/// Returns the media type and the content of the file at `path`. The page's assets are under
/// `/vfdd/` so that they do not shadow a path of the connector behind `--forward`.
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
