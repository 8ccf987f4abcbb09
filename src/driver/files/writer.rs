//! One open handle on the display node: text, or a legacy program's commands.

use crate::driver::compose::burst::Burst;
use crate::driver::compose::stage::{Content, Stage};
use crate::driver::controls::Input;
use crate::driver::{Settings, keep_replies};
use crate::legacy::{Effects, GUESS_WINDOW, Program, VirtualDisplay, holds_display_command};
use crate::screen::{Edit, Page};
use crate::text::TextDecoder;
use crate::time::{Moment, earliest};

/// How to take back what a handle's first bytes showed as text.
struct Undo {
    before: Content,
    /// The stage's generation after them. If it has moved on, another writer has come since.
    generation: u64,
}

#[derive(Default)]
pub struct Writer {
    appends: bool,
    /// The handle's first bytes, while they may yet turn out to be a legacy program's.
    start: Vec<u8>,
    undo: Option<Undo>,
    decoder: TextDecoder,
    /// The handle's own page, and the wait before it is shown.
    page: Option<Page>,
    burst: Option<Burst>,
    program: Option<Program>,
    pub replies: Vec<u8>,
    /// Unknown commands that the driver has yet to count.
    pub unknown: u64,
}

impl Writer {
    pub fn new(appends: bool) -> Self {
        Self { appends, ..Self::default() }
    }

    pub fn is_legacy(&self) -> bool {
        self.program.is_some()
    }

    pub fn write(&mut self, data: &[u8], stage: &mut Stage, settings: &Settings, now: Moment) {
        let seen = self.start.len();
        self.start.extend(data.iter().take(GUESS_WINDOW - seen));
        let is_legacy = match settings.input {
            Input::Auto => {
                self.is_legacy() || seen < GUESS_WINDOW && holds_display_command(&self.start)
            }
            input => input == Input::Legacy,
        };
        if !is_legacy {
            self.program = None;
            self.edit(stage, settings, now, |decoder, sink| {
                decoder.feed(data, settings.input_page(), sink);
            });
            return;
        }
        if !self.is_legacy() {
            if let Some(content) = self.take_undo(stage) {
                stage.restore(content, now);
            }
            (self.page, self.burst) = (None, None);
            self.program = Some(Program::new(settings.printer_language));
            if seen < GUESS_WINDOW {
                let earlier = self.start[..seen].to_vec();
                self.interpret(stage, now, |program, display| program.feed(&earlier, display, now));
            }
        }
        self.interpret(stage, now, |program, display| program.feed(data, display, now));
    }

    /// Shows what has waited until `until`, and returns when to look again.
    pub fn settle(&mut self, until: Moment, stage: &mut Stage, now: Moment) -> Option<Moment> {
        if self.burst.take_if(|burst| burst.end() <= until).is_some()
            && let Some(page) = self.page.clone()
        {
            self.reversibly(stage, |_, stage| stage.show_page(page, now));
        }
        if self.deadline().is_some_and(|deadline| deadline <= until.min(now)) {
            self.interpret(stage, now, |program, display| program.give_up(display, now));
        }
        earliest([self.burst.map(Burst::end), self.deadline()])
    }

    fn deadline(&self) -> Option<Moment> {
        self.program.as_ref()?.deadline()
    }

    /// Ends the handle, and returns its count of unknown commands.
    pub fn close(
        mut self,
        clears_if_unwritten: bool,
        stage: &mut Stage,
        settings: &Settings,
        now: Moment,
    ) -> u64 {
        let is_unwritten = self.start.is_empty();
        self.start.resize(GUESS_WINDOW, 0);
        let mut rest = Vec::new();
        self.decoder.finish(settings.input_page(), |edit| rest.push(edit));
        if self.is_legacy() {
            self.interpret(stage, now, |program, display| program.give_up(display, now));
        } else if is_unwritten && clears_if_unwritten {
            self.edit(stage, settings, now, |_, sink| sink(Edit::Clear));
        } else if is_unwritten {
            return 0;
        } else if !rest.is_empty() {
            self.edit(stage, settings, now, |_, sink| rest.into_iter().for_each(sink));
        }
        self.settle(Moment::MAX, stage, now);
        stage.end_burst();
        self.unknown
    }

    fn edit(
        &mut self,
        stage: &mut Stage,
        settings: &Settings,
        now: Moment,
        decode: impl FnOnce(&mut TextDecoder, &mut dyn FnMut(Edit)),
    ) {
        match settings.mode.scroll_mode() {
            Some(mode) => self.reversibly(stage, |decoder, stage| {
                stage.type_text(mode, now, |sink| decode(decoder, sink));
            }),
            None if self.appends => self.reversibly(stage, |decoder, stage| {
                let page = stage.page_mut(now);
                decode(decoder, &mut |edit| page.apply(edit));
            }),
            None => {
                let page = self.page.get_or_insert_with(|| Page::new(settings.model.size.rows));
                decode(&mut self.decoder, &mut |edit| page.apply(edit));
                Burst::extend(&mut self.burst, now);
            }
        }
    }

    fn reversibly(&mut self, stage: &mut Stage, change: impl FnOnce(&mut TextDecoder, &mut Stage)) {
        let earlier = self.take_undo(stage);
        let before =
            (self.start.len() < GUESS_WINDOW).then(|| earlier.unwrap_or_else(|| stage.save()));
        change(&mut self.decoder, stage);
        self.undo = before.map(|before| Undo { before, generation: stage.generation });
    }

    fn take_undo(&mut self, stage: &Stage) -> Option<Content> {
        self.undo.take().filter(|undo| undo.generation == stage.generation).map(|undo| undo.before)
    }

    /// What the program prints is dropped: this node cannot reach the printer.
    fn interpret(
        &mut self,
        stage: &mut Stage,
        now: Moment,
        run: impl FnOnce(&mut Program, &mut VirtualDisplay) -> Effects,
    ) {
        let Some(program) = &mut self.program else { return };
        let effects = stage.interpret(now, |display, _| run(program, display));
        keep_replies(&mut self.replies, &effects.replies);
        self.unknown += effects.unknown;
    }
}
