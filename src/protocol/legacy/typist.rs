//! Text in the modes `overwrite`, `vertical` and `horizontal`: typed at the cursor.

use serde::{Deserialize, Serialize};

use super::canvas::Canvas;
use crate::protocol::emulation::{Motion, ScrollMode};
use crate::protocol::screen::{Cell, Clusterer, Edit, Grapheme, Growth, visual_order};

/// A run of text is typed once it is this long, even if it goes on.
const MAX_RUN: usize = 256;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Typist {
    clusterer: Clusterer,
    run: Vec<Grapheme>,
    after_tab: bool,
    /// A full row has taken the cursor to the next, which a newline must not do again.
    has_wrapped: bool,
}

impl Typist {
    pub fn apply(
        &mut self,
        edit: Edit,
        canvas: &mut Canvas,
        shape: &mut impl FnMut(&[Grapheme]) -> Vec<Cell>,
    ) {
        let Edit::Char(ch) = edit else {
            self.flush(canvas, shape);
            self.control(edit, canvas);
            return;
        };
        match (self.clusterer.push(ch), self.run.last_mut()) {
            (Growth::Starts(grapheme), _) => {
                if self.run.len() >= MAX_RUN {
                    self.flush(canvas, shape);
                }
                self.run.push(grapheme);
            }
            (Growth::Amends(grapheme), Some(last)) => *last = grapheme,
            (Growth::Amends(grapheme), None) => {
                if let [cell] = shape(&[grapheme])[..] {
                    canvas.amend(|last| *last = cell);
                }
            }
            (Growth::Nothing, _) => {}
        }
    }

    /// Types what has come so far.
    pub fn flush(&mut self, canvas: &mut Canvas, shape: &mut impl FnMut(&[Grapheme]) -> Vec<Cell>) {
        if self.run.is_empty() {
            return;
        }
        let mut cells = shape(&self.run);
        self.run.clear();
        visual_order(&mut cells);
        let cols = canvas.size.cols;
        if std::mem::take(&mut self.after_tab) {
            let column = canvas.cursor() % cols;
            let gap = (cols - column).saturating_sub(cells.len()).max(usize::from(column > 0));
            cells.splice(..0, vec![Cell::BLANK; gap]);
        }
        for cell in cells {
            canvas.put(cell);
        }
        self.has_wrapped = canvas.cursor().is_multiple_of(cols);
    }

    fn control(&mut self, edit: Edit, canvas: &mut Canvas) {
        self.clusterer.reset();
        self.after_tab = edit == Edit::Tab;
        let has_wrapped = std::mem::take(&mut self.has_wrapped);
        let (size, at) = (canvas.size, canvas.cursor());
        let row = size.row(canvas.row());
        match edit {
            Edit::Char(_) | Edit::Tab => {}
            Edit::Newline if has_wrapped => {}
            Edit::Newline if canvas.mode == ScrollMode::Vertical => {
                canvas.step(Motion::Down);
                canvas.step(Motion::RowStart);
            }
            Edit::Newline => canvas.go_to(row.end % size.cells()),
            Edit::Return => {
                canvas.step(Motion::RowStart);
                self.has_wrapped = has_wrapped;
            }
            Edit::Back => canvas.go_to(at.saturating_sub(1)),
            Edit::GoTo { row, column } => {
                let row = size.row(usize::from(row).min(size.rows - 1));
                canvas.go_to(row.start + usize::from(column).min(size.cols - 1));
            }
            Edit::EraseToEnd => canvas.erase(at..row.end),
            Edit::EraseLine => canvas.erase(row),
            Edit::EraseBelow => canvas.erase(at..size.cells()),
            Edit::Clear => canvas.clear(),
        }
    }
}
