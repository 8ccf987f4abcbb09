//! One open handle on the display node: text, or a legacy program's commands.

use crate::driver::call::Handle;
use crate::driver::compose::{Burst, Compositor, Owner};
use crate::driver::controls::Input;
use crate::driver::{Settings, keep_replies};
use crate::legacy::{Effects, GUESS_WINDOW, Program, VirtualDisplay, holds_display_command};
use crate::screen::{Edit, Page};
use crate::text::TextDecoder;
use crate::time::{Moment, earliest};

#[derive(Default)]
pub struct Writer {
    handle: Handle,
    appends: bool,
    /// The handle's first bytes, while they may yet turn out to be a legacy program's.
    start: Vec<u8>,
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
    pub fn new(handle: Handle, appends: bool) -> Self {
        Self { handle, appends, ..Self::default() }
    }

    pub fn is_legacy(&self) -> bool {
        self.program.is_some()
    }

    pub fn write(
        &mut self,
        data: &[u8],
        compositor: &mut Compositor,
        settings: &Settings,
        now: Moment,
    ) {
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
            self.edit(compositor, settings, now, |decoder, sink| {
                decoder.feed(data, settings.input_page(), sink);
            });
            return;
        }
        if !self.is_legacy() {
            compositor.withdraw_draft(Owner::Handle(self.handle));
            (self.page, self.burst) = (None, None);
            self.program = Some(Program::new(settings.printer_language));
            if seen < GUESS_WINDOW {
                let earlier = self.start[..seen].to_vec();
                self.interpret(compositor, now, |program, display| {
                    program.feed(&earlier, display, now)
                });
            }
        }
        self.interpret(compositor, now, |program, display| program.feed(data, display, now));
    }

    /// Shows what has waited until `until`, and returns when to look again.
    pub fn settle(
        &mut self,
        until: Moment,
        compositor: &mut Compositor,
        now: Moment,
    ) -> Option<Moment> {
        if self.burst.take_if(|burst| burst.end() <= until).is_some()
            && let Some(page) = self.page.clone()
        {
            compositor.show_page(self.owner(), page, now);
        }
        if self.deadline().is_some_and(|deadline| deadline <= until.min(now)) {
            self.interpret(compositor, now, |program, display| program.give_up(display, now));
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
        compositor: &mut Compositor,
        settings: &Settings,
        now: Moment,
    ) -> u64 {
        let is_unwritten = self.start.is_empty();
        self.start.resize(GUESS_WINDOW, 0);
        let mut rest = Vec::new();
        self.decoder.finish(settings.input_page(), |edit| rest.push(edit));
        if self.is_legacy() {
            self.interpret(compositor, now, |program, display| program.give_up(display, now));
        } else if is_unwritten && clears_if_unwritten {
            self.edit(compositor, settings, now, |_, sink| sink(Edit::Clear));
        } else if is_unwritten {
            return 0;
        } else if !rest.is_empty() {
            self.edit(compositor, settings, now, |_, sink| rest.into_iter().for_each(sink));
        }
        self.settle(Moment::MAX, compositor, now);
        compositor.commit_draft(Owner::Handle(self.handle));
        compositor.end_burst();
        self.unknown
    }

    fn edit(
        &mut self,
        compositor: &mut Compositor,
        settings: &Settings,
        now: Moment,
        decode: impl FnOnce(&mut TextDecoder, &mut dyn FnMut(Edit)),
    ) {
        let owner = self.owner();
        match settings.mode.scroll_mode() {
            Some(mode) => {
                compositor.type_text(owner, mode, now, |sink| decode(&mut self.decoder, sink))
            }
            None if self.appends => {
                compositor.append(owner, now, |sink| decode(&mut self.decoder, sink))
            }
            None => {
                let page = self.page.get_or_insert_with(|| Page::new(settings.model.size.rows));
                decode(&mut self.decoder, &mut |edit| page.apply(edit));
                Burst::extend(&mut self.burst, now);
            }
        }
    }

    /// Its text stays its own, as a draft, for as long as it may turn out to be none.
    fn owner(&self) -> Owner {
        if self.start.len() < GUESS_WINDOW { Owner::Handle(self.handle) } else { Owner::Everyone }
    }

    /// What the program prints is dropped: this node cannot reach the printer.
    fn interpret(
        &mut self,
        compositor: &mut Compositor,
        now: Moment,
        run: impl FnOnce(&mut Program, &mut VirtualDisplay) -> Effects,
    ) {
        let Some(program) = &mut self.program else { return };
        let effects = compositor.interpret(now, |display| run(program, display));
        keep_replies(&mut self.replies, &effects.replies);
        self.unknown += effects.unknown;
    }
}
