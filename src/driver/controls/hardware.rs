//! The facts about the display and its line, which no control changes.

use std::sync::Arc;

use crate::protocol::charset::Charset;
use crate::protocol::model::{Catalog, Framing, Model};

#[derive(Clone, Debug)]
pub struct Hardware {
    pub catalog: Catalog,
    pub model: Arc<Model>,
    pub framing: Framing,
    pub obeys_xoff: bool,
    pub has_printer_node: bool,
    /// The link goes to the printer, and the display hangs off that.
    pub behind_printer: bool,
    /// Whether a job passes through a serial line, and so goes no faster than `framing` allows.
    pub paces_jobs: bool,
    /// What a display that stores its national set is known to have. `auto` cannot undo it.
    pub stored_charset: Charset,
}

impl Hardware {
    pub fn new(catalog: &Catalog, model: &Arc<Model>) -> Self {
        Self {
            catalog: catalog.clone(),
            model: model.clone(),
            framing: model.framing,
            obeys_xoff: false,
            has_printer_node: true,
            behind_printer: false,
            paces_jobs: true,
            stored_charset: Charset::default(),
        }
    }
}
