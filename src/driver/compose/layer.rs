//! Something that would cover the glass if nothing covered it.

use serde::{Deserialize, Serialize};

use crate::driver::call::Handle;
use crate::protocol::legacy::{Canvas, Typist};
use crate::protocol::screen::{Cell, Layout, Page, Size};
use crate::protocol::time::Moment;

/// Of the layers that cover the writers' screen, the one of the highest priority shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Idle,
    Notice,
    Exit,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Owner {
    Everyone,
    /// A handle whose first bytes may yet turn out to be a legacy program's.
    Handle(Handle),
    Driver,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    Page(Page),
    /// Text typed at the cursor, which the virtual display has yet to take over.
    Typed(Box<Canvas>, Typist),
    /// Whatever the virtual display shows.
    Display,
}

#[derive(Clone)]
pub struct Layer {
    pub owner: Owner,
    pub expires: Option<Moment>,
    /// Some of it may have gone to the printer too, and must stay out of the trace.
    pub holds_print_data: bool,
    content: Content,
    /// Counts the changes to `content`.
    revision: u64,
    pub cache: Cache,
}

/// What the renderer keeps from one frame of a layer to the next.
#[derive(Clone)]
pub struct Cache {
    /// It also holds how far each row has scrolled, so a row that is covered scrolls on.
    pub layout: Layout,
    /// The revision that `layout` was made from, or None if the settings have changed since.
    pub revision: Option<u64>,
    /// The cells whose stand-ins have been counted.
    pub counted: Vec<Cell>,
}

impl Layer {
    pub fn new(owner: Owner, page: Page, size: Size) -> Self {
        let cache = Cache { layout: Layout::empty(size), revision: None, counted: Vec::new() };
        let content = Content::Page(page);
        Self { owner, expires: None, holds_print_data: false, content, revision: 0, cache }
    }

    pub fn content(&self) -> &Content {
        &self.content
    }

    pub fn replace(&mut self, content: Content) -> Content {
        self.revision += 1;
        std::mem::replace(&mut self.content, content)
    }

    /// The page and its layout, if the layout has to be made anew. The caller must do so.
    pub fn take_stale_layout(&mut self) -> Option<(&Page, &mut Layout)> {
        let Content::Page(page) = &self.content else { return None };
        let is_stale = self.cache.revision.replace(self.revision) != Some(self.revision);
        is_stale.then_some((page, &mut self.cache.layout))
    }
}
