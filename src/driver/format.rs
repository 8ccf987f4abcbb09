//! The state that one driver process hands to the next, as JSON.
//!
//! An upgrade is such a restart, so later releases must read what this one writes: never rename or
//! remove a field, and give each new one `#[serde(default)]`. `tests/samples` has a sample of each
//! version. The types for pages and the virtual display are in [`crate::protocol::saved`].
//!
//! A job that has not all gone to the port is recorded as cut, and fails. The only print data in
//! it is that of kept jobs, during a deliberate restart.

use std::time::Duration;

use crate::protocol::encoder::SavedSettings;
use crate::protocol::legacy::saved::{Display, Program};
use crate::protocol::printer::answers::Answers;
use crate::protocol::saved::{Canvas, Page, TextDecoder, Typist, format_types};

format_types! {
    pub struct State {
        pub driver: Driver,
        /// How many programs have the pty open. Only a process that has watched it from the start
        /// can know.
        pub tty_clients: u32,
    }

    pub struct Driver {
        /// The name and the value of each control that was written.
        pub written: Vec<(String, String)>,
        pub screen: Screen,
        /// The handles of the character devices, and one entry each for the streams of the tty and
        /// the serial node.
        pub files: Vec<(u64, File)>,
        pub jobs: Jobs,
        /// Whether a job may have left the printer selected.
        pub may_have_printed: bool,
        /// The model and the command set to which `traces` applies.
        pub display: String,
        /// The display's settings that were changed from their power-on defaults. It is `None` if
        /// the display had not been initialised.
        pub traces: Option<SavedSettings>,
    }

    pub struct Screen {
        pub shared: SharedScreen,
        /// The notice, and when it ends.
        pub notice: Option<(Content, Option<Duration>)>,
        pub last_write: Option<Duration>,
        #[serde(default)]
        pub has_sale_ended: bool,
        #[serde(default)]
        pub sale: u64,
    }

    pub struct SharedScreen {
        pub layer: Content,
        pub draft: Option<Content>,
        #[serde(default)]
        pub holds_print_data: bool,
        pub display: Display,
        pub typist: Typist,
    }

    pub enum Content { Page(Page), Typed(Box<Canvas>, Typist), Display }

    pub struct File { pub node: Node, pub mode: OpenMode, pub writer: Writer }

    pub enum Node { Display, Printer, Tty, Serial }

    pub struct OpenMode {
        pub reads: bool,
        pub writes: bool,
        pub appends: bool,
        pub truncates: bool,
        pub is_nonblocking: bool,
    }

    pub enum Writer {
        None,
        Display(Box<DisplayWriter>),
        Printer { job: Option<u64>, has_failed: bool },
        Tty(Box<Tty>),
    }

    pub struct DisplayWriter {
        pub handle: u64,
        pub appends: bool,
        pub is_only_text: bool,
        pub start: Vec<u8>,
        pub decoder: TextDecoder,
        pub page: Option<Page>,
        #[serde(default)]
        pub sale: u64,
        pub burst: Option<Burst>,
        pub program: Option<Program>,
        pub replies: Vec<u8>,
    }

    pub struct Burst { pub first: Duration, pub last: Duration }

    pub struct Tty {
        pub program: Program,
        pub replies: Vec<u8>,
        pub job: Option<u64>,
        pub has_failed: bool,
        pub active_at: Duration,
    }

    #[derive(PartialEq)]
    pub struct Jobs {
        /// The jobs that the end of the process would cut.
        pub cut: Vec<u64>,
        pub last_id: u64,
        /// The padding that the printer would then need. It is rounded up, so that it seldom
        /// changes while an image goes out.
        pub filling_owed: u64,
        /// How many status requests the printer may yet answer.
        #[serde(default)]
        pub open_requests: u64,
        #[serde(default)]
        pub kept: Vec<KeptJob>,
        /// What the printer has answered.
        #[serde(default)]
        pub answers: Option<Answers>,
        /// Whether a part of a receipt may be on the paper, with no cut after it.
        #[serde(default)]
        pub needs_cut: bool,
    }

    #[derive(PartialEq)]
    pub struct KeptJob {
        pub id: u64,
        /// Otherwise it is from the serial node.
        pub is_from_pty: bool,
        pub is_open: bool,
        pub written_at: Duration,
        /// In hex.
        pub bytes: String,
    }
}
