//! The types that the settings are made of: the hardware's facts, and the words that controls take.

use std::sync::Arc;

use crate::protocol::charset::Charset;
use crate::protocol::emulation::ScrollMode;
use crate::protocol::model::{Catalog, Flow, Framing, Model};
use crate::protocol::names::keywords;

/// The facts about the display and its line, which no control changes.
#[derive(Clone, Debug)]
pub struct Hardware {
    pub catalog: Catalog,
    pub model: Arc<Model>,
    pub framing: Framing,
    pub flow: Flow,
    pub has_printer_node: bool,
    /// The link goes to the printer, and the display hangs off that.
    pub behind_printer: bool,
    /// Whether a job passes through a serial line, and so goes no faster than `framing` allows.
    pub paces_jobs: bool,
    /// Whether the far end acknowledges bytes that it has only buffered, as a TCP server does.
    pub has_far_buffer: bool,
    /// Whether other tills use the printer too, so that the connection must not be held.
    pub shares_printer: bool,
    /// The last charset that was chosen for a display that keeps its national set in EEPROM. It
    /// still applies after `charset` returns to `auto`.
    pub stored_charset: Charset,
}

impl Hardware {
    pub fn new(catalog: &Catalog, model: &Arc<Model>) -> Self {
        Self {
            catalog: catalog.clone(),
            model: model.clone(),
            framing: model.framing,
            flow: Flow::Auto,
            has_printer_node: true,
            behind_printer: false,
            paces_jobs: true,
            has_far_buffer: false,
            shares_printer: false,
            stored_charset: Charset::default(),
        }
    }
}

keywords! {
    pub enum Mode {
        Page = "page",
        Overwrite = "overwrite",
        Vertical = "vertical",
        Horizontal = "horizontal",
    }
}

impl Mode {
    pub fn scroll_mode(self) -> Option<ScrollMode> {
        match self {
            Self::Page => None,
            Self::Overwrite => Some(ScrollMode::Overwrite),
            Self::Vertical => Some(ScrollMode::Vertical),
            Self::Horizontal => Some(ScrollMode::Horizontal),
        }
    }
}

keywords! {
    /// How the display node is read.
    pub enum Input {
        Auto = "auto",
        Text = "text",
        Legacy = "legacy",
    }
}

keywords! {
    /// When the idle text shows.
    pub enum IdleMode {
        Auto = "auto",
        Hold = "hold",
        Now = "now",
    }
}

keywords! {
    /// Whether the printer is asked before and after each receipt.
    pub enum Confirm {
        Auto = "auto",
        On = "on" | "1" | "true" | "yes",
        Off = "off" | "0" | "false" | "no",
    }
}

keywords! {
    /// How a raster image goes to the printer.
    pub enum Images {
        Whole = "whole",
        Bands = "bands",
    }
}
