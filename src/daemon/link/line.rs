//! How a serial line is set.

use crate::protocol::model::Framing;
use crate::protocol::names::keywords;

keywords! {
    pub enum Flow {
        None = "none" | "off" | "no",
        RtsCts = "rts-cts" | "hardware",
        DtrDsr = "dtr-dsr" | "dsr-dtr",
        XonXoff = "xon-xoff" | "software",
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineSettings {
    pub framing: Framing,
    pub flow: Flow,
}
