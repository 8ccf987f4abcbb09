//! The hidden file `.frame`: what the display is sent, as JSON, for the web page to draw.
//!
//! It is made after each event while the file is open, so it holds only what the page shows. It is
//! private to `vfdd web`, and may change with any release.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Driver;
use super::controls::{Control, Settings};
use crate::protocol::charset::Font;
use crate::protocol::emulation::Op;
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::{Cell, Dots, Frame};

/// The controls for which the web page has a field.
const PAGE_CONTROLS: [&str; 11] = [
    "brightness",
    "idle_brightness",
    "idle",
    "align",
    "wrap",
    "cursor",
    "reverse",
    "lamp",
    "blink_ms",
    "notice_s",
    "banner",
];

#[derive(Serialize)]
struct FrameView {
    rows: usize,
    columns: usize,
    /// Whether the cells are seven-segment digits.
    is_numeric: bool,
    cells: Vec<CellView>,
    cursor: Option<usize>,
    /// The columns whose mark is lit, counted from 0.
    annunciators: Vec<usize>,
    /// Each lamp of a numeric display, and whether it is lit.
    lamps: Vec<(&'static str, bool)>,
    /// From 1 to 4. A display that is blanked has blank cells instead of a level of 0.
    brightness: u8,
    /// It changes with each write, but not when a row scrolls or blinks by itself.
    revision: u64,
    has_printer: bool,
    controls: BTreeMap<&'static str, ControlView>,
}

#[derive(Serialize)]
struct CellView {
    text: char,
    /// `None` for a character that is in the display's own font but not in vfdd's.
    dots: Option<[u8; Dots::WIDTH]>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reverse: bool,
    /// Whether it is the second cell of a wide character.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    continues: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<char>,
}

#[derive(Serialize)]
struct ControlView {
    value: String,
    choices: Option<Vec<String>>,
}

impl Driver {
    pub(super) fn describe_frame(&self) -> String {
        let frames = self.compositor.frames();
        let view = FrameView::new(&frames.customer, frames.revision, self.settings());
        serde_json::to_string(&view).unwrap_or_default() + "\n"
    }
}

impl FrameView {
    /// A legacy program may ask for looks that the real display has no command for. The encoder
    /// does not send those, so they are left out here too.
    fn new(frame: &Frame, revision: u64, settings: &Settings) -> Self {
        let profile = &settings.profile;
        let can_reverse = profile.has(Op::Reverse);
        let cell = |cell: &Cell| CellView {
            text: cell.ch,
            dots: cell.dots.or_else(|| Font::built_in(cell.ch)).map(|dots| dots.0),
            continues: cell.is_continuation(),
            reverse: cell.reverse && can_reverse,
            point: cell.punctuation.map(char::from),
        };
        let marks = if profile.has(Op::Annunciator) { frame.annunciators } else { 0 };
        let lamps = if profile.is_numeric() { &Lamp::ALL[1..] } else { &[] };
        let lit_lamp = Lamp::of_annunciators(frame.annunciators);
        let can_dim = settings.max_brightness() > 1;
        let control = |control: &Control| {
            let choices = control.available.map(|list| list(settings));
            (control.name, ControlView { value: (control.get)(settings), choices })
        };
        Self {
            rows: frame.size.rows,
            columns: frame.size.cols,
            is_numeric: profile.is_numeric(),
            cells: frame.cells.iter().map(cell).collect(),
            cursor: if profile.has(Op::Cursor) { frame.cursor } else { None },
            annunciators: (0..64).filter(|column| marks >> column & 1 == 1).collect(),
            lamps: lamps.iter().map(|&lamp| (lamp.name(), lamp == lit_lamp)).collect(),
            brightness: if can_dim { frame.brightness } else { Frame::FULL_BRIGHTNESS },
            revision,
            has_printer: settings.has_printer_node,
            controls: PAGE_CONTROLS.into_iter().filter_map(Control::named).map(control).collect(),
        }
    }
}
