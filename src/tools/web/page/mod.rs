//! The web page served at `/`, and the files that it loads. All are built into the binary.

/// The page's scripts go out as one file. A browser never tries a failed `import` again, so each
/// further file would be one more way for the page to stay at "Connecting…".
const SCRIPT: &str = concat!(
    include_str!("screen.js"),
    include_str!("events.js"),
    include_str!("fields.js"),
    include_str!("page.js"),
);

/// Returns the media type and the content of the file at `path`. The page's assets are under
/// `/vfdd/` so that they do not shadow a path of the connector behind `--forward`.
pub fn file(path: &str) -> Option<(&'static str, &'static str)> {
    Some(match path {
        "/" => ("text/html; charset=utf-8", include_str!("index.html")),
        "/vfdd/page.css" => ("text/css; charset=utf-8", include_str!("page.css")),
        "/vfdd/page.js" => ("text/javascript; charset=utf-8", SCRIPT),
        "/vfdd/icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        _ => return None,
    })
}
