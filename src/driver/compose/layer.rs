//! A layer: a full screen of content. The compositor stacks layers, and shows the top one.

use crate::driver::event::Handle;
use crate::driver::format;
use crate::protocol::legacy::{Canvas, Typist};
use crate::protocol::saved::Save;
use crate::protocol::screen::{Cell, Layout, Page, Size};
use crate::protocol::time::Moment;

/// Of the layers that cover the writers' screen, the one of the highest priority shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Idle,
    Banner,
    Notice,
    Exit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Everyone,
    /// A handle whose first bytes may yet turn out to be a legacy program's.
    Handle(Handle),
    Driver,
}

#[derive(Clone)]
pub enum Content {
    Page(Page),
    /// Text typed at the cursor, which the virtual display has yet to take over.
    Typed(Box<Canvas>, Typist),
    /// Whatever the virtual display shows.
    Display,
}

impl Save for Content {
    type Saved = format::Content;

    fn save(&self) -> format::Content {
        match self {
            Self::Page(page) => format::Content::Page(page.save()),
            Self::Typed(canvas, typist) => {
                format::Content::Typed(Box::new(canvas.save()), typist.save())
            }
            Self::Display => format::Content::Display,
        }
    }

    fn load(saved: format::Content) -> Self {
        match saved {
            format::Content::Page(page) => Self::Page(Page::load(page)),
            format::Content::Typed(canvas, typist) => {
                Self::Typed(Box::new(Canvas::load(*canvas)), Typist::load(typist))
            }
            format::Content::Display => Self::Display,
        }
    }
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
    /// The cells of the last frame, before substitution. A character that the display lacks is
    /// counted as approximated only if it is not among them.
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
