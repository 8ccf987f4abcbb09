//! A handle that writes to the display node: text, or a legacy program's commands.

use super::replies::Replies;
use crate::driver::call::Handle;
use crate::driver::compose::{Burst, Owner};
use crate::driver::controls::{Input, Settings};
use crate::driver::parts::Parts;
use crate::driver::persist::format;
use crate::protocol::legacy::{
    Effects, GUESS_WINDOW, Program, VirtualDisplay, holds_display_command,
};
use crate::protocol::saved::saved_as;
use crate::protocol::screen::{Edit, Page};
use crate::protocol::text::TextDecoder;
use crate::protocol::time::{Moment, earliest};

#[derive(Clone, Default)]
pub struct DisplayWriter {
    handle: Handle,
    appends: bool,
    is_only_text: bool,
    /// The handle's first bytes, which decide whether it is a legacy program's.
    start: Vec<u8>,
    decoder: TextDecoder,
    /// The handle's own page, and the wait before it is shown.
    page: Option<Page>,
    burst: Option<Burst>,
    program: Option<Program>,
    pub replies: Replies,
}

saved_as!(struct DisplayWriter => format::DisplayWriter {
    handle, appends, is_only_text, start, decoder, page, burst, program, replies,
});

impl DisplayWriter {
    pub fn new(handle: Handle, appends: bool, is_only_text: bool) -> Self {
        Self { handle, appends, is_only_text, ..Self::default() }
    }

    /// A restart may have brought a display of another size, which the handle's page does not fit.
    pub fn fit(&mut self, rows: usize) {
        self.page.take_if(|page| page.rows() != rows);
    }

    pub fn is_legacy(&self) -> bool {
        self.program.is_some()
    }

    /// Whether its next bytes are sure to be a page's text, which is laid out only when it shows.
    pub fn only_edits_a_page(&self, settings: &Settings) -> bool {
        let is_text = match settings.input {
            Input::Auto => self.start.len() == GUESS_WINDOW && !self.is_legacy(),
            Input::Text => true,
            Input::Legacy => false,
        };
        (is_text || self.is_only_text) && settings.mode.scroll_mode().is_none()
    }

    pub fn write(&mut self, data: &[u8], parts: &mut Parts) {
        let (settings, now) = (parts.settings(), parts.clocks.now);
        let (language, code_page) = (settings.printer_language, settings.input_page());
        let seen = self.start.len();
        self.start.extend(data.iter().take(GUESS_WINDOW - seen));
        let is_legacy = match settings.input {
            _ if self.is_only_text => false,
            Input::Auto => {
                self.is_legacy() || seen < GUESS_WINDOW && holds_display_command(&self.start)
            }
            Input::Text => false,
            Input::Legacy => true,
        };
        if !is_legacy {
            self.program = None;
            parts.line.trace.note_text(self.handle, self.appends, data);
            return self.edit(parts, |decoder, sink| decoder.feed(data, code_page, sink));
        }
        if !self.is_legacy() {
            parts.compositor.withdraw_draft(Owner::Handle(self.handle));
            (self.page, self.burst, self.program) = (None, None, Some(Program::new(language)));
            if seen < GUESS_WINDOW {
                let earlier = self.start[..seen].to_vec();
                self.interpret(parts, |program, display| program.feed(&earlier, display, now));
            }
        }
        self.interpret(parts, |program, display| program.feed(data, display, now));
    }

    /// Shows what has waited until `until`, and returns when to look again.
    pub fn settle(&mut self, until: Moment, parts: &mut Parts) -> Option<Moment> {
        let now = parts.clocks.now;
        if self.burst.take_if(|burst| burst.end() <= until).is_some()
            && let Some(page) = self.page.clone()
        {
            parts.compositor.show_page(self.owner(), page, now);
        }
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            self.interpret(parts, |program, display| program.give_up(display, now));
        }
        earliest([self.burst.map(Burst::end), self.deadline()])
    }

    pub fn close(mut self, clears_if_unwritten: bool, parts: &mut Parts) {
        let (is_unwritten, now) = (self.start.is_empty(), parts.clocks.now);
        let mut rest = Vec::new();
        self.decoder.finish(parts.settings().input_page(), |edit| rest.push(edit));
        if self.is_legacy() {
            self.interpret(parts, |program, display| program.give_up(display, now));
        } else if is_unwritten && clears_if_unwritten {
            parts.line.trace.note_text(self.handle, false, b"\x0c");
            self.edit(parts, |_, sink| sink(Edit::Clear));
        } else if is_unwritten {
            return;
        } else if !rest.is_empty() {
            self.edit(parts, |_, sink| rest.into_iter().for_each(sink));
        }
        if !self.is_legacy() {
            parts.line.trace.note_close(self.handle);
        }
        self.settle(Moment::MAX, parts);
        parts.compositor.commit_draft(Owner::Handle(self.handle));
        parts.compositor.end_burst();
    }

    fn deadline(&self) -> Option<Moment> {
        self.program.as_ref()?.deadline()
    }

    /// Its text stays its own, as a draft, for as long as it may turn out to be none.
    fn owner(&self) -> Owner {
        if self.start.len() < GUESS_WINDOW { Owner::Handle(self.handle) } else { Owner::Everyone }
    }

    fn edit(
        &mut self,
        parts: &mut Parts,
        decode: impl FnOnce(&mut TextDecoder, &mut dyn FnMut(Edit)),
    ) {
        let (owner, now, rows) = (self.owner(), parts.clocks.now, parts.settings().page_lines());
        let mode = parts.settings().mode.scroll_mode();
        let write = |sink: &mut dyn FnMut(Edit)| decode(&mut self.decoder, sink);
        match mode {
            Some(mode) => parts.compositor.type_text(owner, mode, now, write),
            None if self.appends => parts.compositor.append(owner, now, write),
            None => {
                let page = self.page.get_or_insert_with(|| Page::new(rows));
                write(&mut |edit| page.apply(edit));
                Burst::extend(&mut self.burst, now);
            }
        }
    }

    /// What the program prints is dropped: this node cannot reach the printer.
    fn interpret(
        &mut self,
        parts: &mut Parts,
        run: impl FnOnce(&mut Program, &mut VirtualDisplay) -> Effects,
    ) {
        let Some(program) = &mut self.program else { return };
        let effects = parts.compositor.interpret(parts.clocks.now, |display| run(program, display));
        self.replies.add(&effects.replies);
        parts.health.unknown_commands += effects.unknown;
        parts.line.trace.note_legacy(&effects.unprinted);
    }
}
