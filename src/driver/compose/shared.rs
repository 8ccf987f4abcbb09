//! The layer that all writers change.

use super::layer::{Content, Layer, Owner};
use super::renderer::Renderer;
use crate::driver::controls::Settings;
use crate::driver::format;
use crate::protocol::Error;
use crate::protocol::emulation::ScrollMode;
use crate::protocol::legacy::{Canvas, Effects, Typist, VirtualDisplay};
use crate::protocol::saved::Save;
use crate::protocol::screen::number::resized_rows;
use crate::protocol::screen::{Cell, Edit, Line, Page, Size};
use crate::protocol::text::page_of;
use crate::protocol::time::Moment;

/// Legacy programs lay their text out for this many columns. So the virtual display never has fewer,
/// and the renderer fits its rows onto a narrower display.
const LEGACY_COLUMNS: usize = 20;

/// The screen that all writers share. It holds a page or the virtual display's cells, and each
/// writer continues from what the last one left.
///
/// Text always goes to a draft first. A draft that a handle owns is kept apart until it is
/// committed or withdrawn, and a write by any other handle commits it. So `layer` never holds
/// [`Content::Typed`], and no change to the virtual display ever has to be undone.
pub struct SharedScreen {
    pub layer: Layer,
    pub draft: Option<Layer>,
    pub display: VirtualDisplay,
    typist: Typist,
    /// The size of the real display.
    size: Size,
    /// How many lines a page keeps, which on a display of digits is more than it has rows.
    page_lines: usize,
}

impl SharedScreen {
    pub fn new(settings: &Settings) -> Self {
        let size = settings.model.size;
        let (page_lines, cols) = (settings.page_lines(), size.cols.max(LEGACY_COLUMNS));
        let mut display = VirtualDisplay::new(Size { cols, ..size }, settings.dialect());
        display.marks_cuts = settings.profile.is_numeric();
        Self {
            layer: Layer::new(Owner::Everyone, Page::new(page_lines), size),
            draft: None,
            display,
            typist: Typist::default(),
            size,
            page_lines,
        }
    }

    pub fn saved(&self) -> format::SharedScreen {
        format::SharedScreen {
            layer: self.layer.content().save(),
            draft: self.draft.as_ref().map(|draft| draft.content().save()),
            holds_print_data: self.draft.as_ref().unwrap_or(&self.layer).holds_print_data,
            display: self.display.save(),
            typist: self.typist.save(),
        }
    }

    /// The draft is committed, as its owner may be gone. An error changes nothing.
    pub fn restore(&mut self, mut saved: format::SharedScreen) -> Result<(), Error> {
        // Earlier releases stored the virtual display at the width of the real one.
        let canvas = Canvas::load(saved.display.canvas);
        let cols =
            if canvas.fits(self.size) { self.display.canvas.size.cols } else { canvas.size.cols };
        saved.display.canvas = canvas.with_columns(cols).save();
        self.display.restore(saved.display)?;
        self.layer.replace(Content::load(saved.layer));
        self.layer.holds_print_data = saved.holds_print_data;
        self.typist = Typist::load(saved.typist);
        self.draft = saved.draft.map(|content| {
            let mut draft = self.layer.clone();
            draft.replace(Content::load(content));
            draft
        });
        self.commit();
        Ok(())
    }

    pub fn show_page(&mut self, owner: Owner, page: Page) {
        let mut draft = self.begin(owner);
        draft.replace(Content::Page(page));
        draft.holds_print_data = false;
        self.end(draft);
    }

    /// Empties the screen, unless it is the virtual display and that is to be kept.
    pub fn end_sale(&mut self, keeps_display: bool) {
        let content = self.draft.as_ref().unwrap_or(&self.layer).content();
        if matches!(content, Content::Page(_)) || !keeps_display {
            self.show_page(Owner::Everyone, Page::new(self.page_lines));
        }
    }

    pub fn append(
        &mut self,
        owner: Owner,
        renderer: &mut Renderer,
        now: Moment,
        write: impl FnOnce(&mut dyn FnMut(Edit)),
    ) {
        let mut draft = self.begin(owner);
        let mut page = match draft.content() {
            Content::Page(page) => page.clone(),
            Content::Typed(..) | Content::Display => {
                let mut lines = renderer.lines_to_keep(&mut draft, &self.display, now);
                while lines.pop_if(|line| line.left.is_empty()).is_some() {}
                Page::from_lines(self.page_lines, lines)
            }
        };
        write(&mut |edit| page.apply(edit));
        draft.replace(Content::Page(page));
        self.end(draft);
    }

    /// Text in one of the three display modes.
    pub fn type_text(
        &mut self,
        owner: Owner,
        mode: ScrollMode,
        renderer: &mut Renderer,
        now: Moment,
        write: impl FnOnce(&mut dyn FnMut(Edit)),
    ) {
        let mut draft = self.begin(owner);
        let mut canvas = self.display.canvas.clone().with_columns(self.size.cols);
        let mut typist = self.typist.clone();
        match draft.content() {
            Content::Page(_) => canvas.cells = renderer.cells(&mut draft, now),
            Content::Typed(own, state) => (canvas, typist) = (Canvas::clone(own), state.clone()),
            Content::Display => {}
        }
        (canvas.mode, canvas.windows, canvas.scroll_window) = (mode, [None; 4], None);
        let mut shape = |text: &[_]| renderer.shape(text);
        write(&mut |edit| typist.apply(edit, &mut canvas, &mut shape));
        typist.flush(&mut canvas, &mut shape);
        draft.replace(Content::Typed(Box::new(canvas), typist));
        self.end(draft);
    }

    pub fn set_row(&mut self, row: usize, text: &str, renderer: &mut Renderer, now: Moment) {
        self.commit();
        let mut lines = renderer.lines_to_keep(&mut self.layer, &self.display, now);
        lines.resize(self.size.rows, Line::default());
        lines[row] = page_of(text, 1).lines()[0].clone();
        let holds_print_data = self.layer.holds_print_data;
        self.show_page(Owner::Everyone, Page::from_lines(self.page_lines, lines));
        self.layer.holds_print_data = holds_print_data;
    }

    /// Runs a legacy program's bytes on the virtual display, which first gets the cells of the
    /// current page. The virtual display replaces that page only if the program draws something.
    pub fn interpret(
        &mut self,
        renderer: &mut Renderer,
        now: Moment,
        run: impl FnOnce(&mut VirtualDisplay) -> Effects,
    ) -> Effects {
        self.commit();
        if matches!(self.layer.content(), Content::Page(_)) {
            let cells = renderer.cells(&mut self.layer, now);
            self.display.canvas.cells =
                resized_rows(&cells, self.size.cols, self.display.canvas.size.cols);
        }
        let effects = run(&mut self.display);
        if let Some(shows) = effects.shows_print_data {
            self.layer.holds_print_data = shows;
        }
        if effects.drew {
            self.layer.replace(Content::Display);
        }
        effects
    }

    pub fn has_draft_of(&self, owner: Owner) -> bool {
        self.draft.as_ref().is_some_and(|draft| draft.owner == owner)
    }

    /// Makes the draft everyone's. Text ends whatever a legacy program left running.
    pub fn commit(&mut self) {
        let Some(draft) = self.draft.take() else { return };
        self.layer = draft;
        self.layer.owner = Owner::Everyone;
        self.display.stop_effects();
        if matches!(self.layer.content(), Content::Typed(..))
            && let Content::Typed(canvas, typist) = self.layer.replace(Content::Display)
        {
            self.display.canvas = canvas.with_columns(self.display.canvas.size.cols);
            self.typist = typist;
        }
    }

    pub fn is_blank(&self, now: Moment) -> bool {
        let is_blank = |cells: &[Cell]| Cell::used(cells) == 0;
        match self.draft.as_ref().unwrap_or(&self.layer).content() {
            Content::Page(page) => page.is_empty(),
            Content::Typed(canvas, _) => is_blank(&canvas.cells),
            Content::Display => is_blank(&self.display.frame(now, 1).0.cells),
        }
    }

    /// The draft that `owner` has, or else a new one that starts as the screen is.
    fn begin(&mut self, owner: Owner) -> Layer {
        if !self.has_draft_of(owner) {
            self.commit();
        }
        let mut draft = self.draft.take().unwrap_or_else(|| self.layer.clone());
        draft.owner = owner;
        draft
    }

    fn end(&mut self, draft: Layer) {
        if self.draft.insert(draft).owner == Owner::Everyone {
            self.commit();
        }
    }
}
