//! What `vfdd setup` can have a display do.

use crate::protocol::names::keywords;

keywords! {
    pub enum Action {
        Baud = "baud",
        Framing = "framing",
        Emulation = "emulation" | "command-set",
        Charset = "charset",
        SaveLayer = "save-layer",
        PlayLayers = "play-layers",
        PowerOnMessage = "power-on-message",
        PowerOnStyle = "power-on-style",
        DemoMessage = "demo-message",
        RunDemo = "run-demo",
        StoreGlyphs = "store-glyphs",
        LoadGlyphs = "load-glyphs",
        SelfTest = "self-test",
        Version = "version",
        Reset = "reset",
    }
}
