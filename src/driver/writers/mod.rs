//! What the bytes of a handle become: text, a legacy program's stream, or a print job.

pub mod display;
pub mod job;
pub mod printer;
pub mod replies;
pub mod serial;
pub mod tty;

use super::compose::Compositor;
use super::controls::{Input, Settings};
use super::event::Answer;
use super::recorder::Recorder;
use crate::protocol::charset::CodePage;
use crate::protocol::emulation::ScrollMode;
use crate::protocol::printer::Language;
use crate::protocol::time::Moment;

/// The settings that decide what a writer's bytes mean.
#[derive(Clone, Copy)]
pub struct Options {
    input: Input,
    /// `None` for `mode = page`.
    scroll_mode: Option<ScrollMode>,
    /// The code page in which bytes that are not UTF-8 are read.
    code_page: Option<CodePage>,
    page_lines: usize,
    printer_language: Language,
}

impl From<&Settings> for Options {
    fn from(settings: &Settings) -> Self {
        Self {
            input: settings.input,
            scroll_mode: settings.mode.scroll_mode(),
            code_page: settings.input_page(),
            page_lines: settings.page_lines(),
            printer_language: settings.printer_language,
        }
    }
}

/// What a writer is lent while it acts on bytes for the display.
pub struct Context<'a> {
    pub compositor: &'a mut Compositor,
    pub recorder: &'a mut Recorder,
    pub options: Options,
    pub now: Moment,
}

/// How far a call that has not failed has got. A `Step` is what is left of it.
pub enum Progress<Step> {
    Answered(Answer),
    /// It has done something, which may give the driver's other parts work.
    Moved(Step),
    /// It is served again after each event, and at this time if there is one.
    Waits(Step, Option<Moment>),
}

impl<Step> Progress<Step> {
    pub fn map<Other>(self, wrap: impl FnOnce(Step) -> Other) -> Progress<Other> {
        match self {
            Self::Answered(answer) => Progress::Answered(answer),
            Self::Moved(step) => Progress::Moved(wrap(step)),
            Self::Waits(step, retry_at) => Progress::Waits(wrap(step), retry_at),
        }
    }
}
