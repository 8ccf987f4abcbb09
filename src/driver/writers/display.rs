//! The handles that write to the display node. Each writes text, or a legacy program's commands.
//!
//! Only the handle's first bytes tell which. Until enough of them have come, its text is a draft,
//! which is withdrawn if a display command turns up among them.

use std::collections::{BTreeMap, BTreeSet};

use super::replies::Replies;
use super::{Context, Options};
use crate::driver::compose::{Burst, Owner};
use crate::driver::controls::Input;
use crate::driver::event::Handle;
use crate::driver::format;
use crate::protocol::legacy::{
    Effects, GUESS_WINDOW, Program, VirtualDisplay, holds_display_command,
};
use crate::protocol::saved::{Save, saved_as};
use crate::protocol::screen::{Edit, Page};
use crate::protocol::text::TextDecoder;
use crate::protocol::time::{Moment, earliest};

/// Commands and typed text take up to a thousand times the work of a page's text. So a long write
/// of those is taken this many bytes at a time, and other callers are served in between.
const SLICE: usize = 512;

/// The next slice of `data`. It ends with a line where it can, since a tab needs the rest of its
/// line.
pub fn slice(data: &[u8]) -> &[u8] {
    if data.len() <= SLICE {
        return data;
    }
    let newline = data[..SLICE].iter().rposition(|&byte| byte == b'\n');
    &data[..newline.map_or(SLICE, |last| last + 1)]
}

#[derive(Default)]
pub struct DisplayWriters {
    open: BTreeMap<Handle, DisplayWriter>,
    /// The handles that may have text or part of a command waiting for a timer.
    unsettled: BTreeSet<Handle>,
    /// The handles whose current write has had print data, which makes it fail.
    misdirected: BTreeSet<Handle>,
}

/// The display's replies that wait for a handle. A legacy program reads those instead of the rows.
#[derive(Clone, Copy)]
pub struct PendingReplies {
    pub is_legacy: bool,
    pub unread: usize,
}

impl DisplayWriters {
    pub fn open(&mut self, handle: Handle, appends: bool, is_only_text: bool) {
        let writer = DisplayWriter { handle, appends, is_only_text, ..DisplayWriter::default() };
        self.open.insert(handle, writer);
    }

    /// Takes all of `data`, or one slice if it is costly to process. Returns how many bytes it
    /// took.
    pub fn write(&mut self, handle: Handle, data: &[u8], context: &mut Context) -> usize {
        let Some(writer) = self.open.get_mut(&handle) else { return data.len() };
        let data = if writer.only_edits_a_page(context.options) { data } else { slice(data) };
        if writer.write(data, context) {
            self.misdirected.insert(handle);
        }
        self.unsettled.insert(handle);
        data.len()
    }

    /// Shows the handle's text if that would be due by `until`.
    pub fn settle(
        &mut self,
        handle: Handle,
        until: Moment,
        context: &mut Context,
    ) -> Option<Moment> {
        self.open.get_mut(&handle)?.settle(until, context)
    }

    /// Calls [`Self::settle`] for every handle that has something waiting, and returns when the
    /// next is due.
    pub fn settle_all(&mut self, until: Moment, context: &mut Context) -> Option<Moment> {
        let mut next = None;
        for handle in std::mem::take(&mut self.unsettled) {
            if let Some(due) = self.settle(handle, until, context) {
                self.unsettled.insert(handle);
                next = earliest([next, Some(due)]);
            }
        }
        next
    }

    /// `clears` says whether a handle that has written nothing clears the screen.
    pub fn close(&mut self, handle: Handle, clears: bool, context: &mut Context) {
        if let Some(writer) = self.open.remove(&handle) {
            writer.close(clears, context);
        }
    }

    /// Returns `None` for a handle that does not write to the display.
    pub fn replies(&self, handle: Handle) -> Option<PendingReplies> {
        let writer = self.open.get(&handle)?;
        Some(PendingReplies { is_legacy: writer.is_legacy(), unread: writer.replies.len() })
    }

    /// Whether the handle has written a part of a receipt since the last call. This node cannot
    /// reach the printer, so that was dropped.
    pub fn take_has_printed(&mut self, handle: Handle) -> bool {
        self.misdirected.remove(&handle)
    }

    pub fn take_replies(&mut self, handle: Handle, size: usize) -> Vec<u8> {
        self.open.get_mut(&handle).map(|writer| writer.replies.take(size)).unwrap_or_default()
    }

    pub fn save(&self, handle: Handle) -> Option<format::DisplayWriter> {
        self.open.get(&handle).map(Save::save)
    }

    pub fn restore(&mut self, handle: Handle, saved: format::DisplayWriter, options: Options) {
        let mut writer = DisplayWriter::load(saved);
        // The restart may have brought a display of another size.
        writer.page.take_if(|page| page.rows() != options.page_lines);
        self.open.insert(handle, writer);
        self.unsettled.insert(handle);
    }
}

#[derive(Default)]
struct DisplayWriter {
    handle: Handle,
    appends: bool,
    is_only_text: bool,
    /// The handle's first bytes, which decide whether it is a legacy program's.
    start: Vec<u8>,
    decoder: TextDecoder,
    /// The handle's own page, which replaces the shared screen at the end of each burst of writes.
    page: Option<Page>,
    /// The sale that `page` belongs to. A handle that stays open must not bring its lines back.
    sale: u64,
    burst: Option<Burst>,
    /// Set once the handle has proved to be a legacy program's.
    program: Option<Program>,
    replies: Replies,
}

saved_as!(struct DisplayWriter => format::DisplayWriter {
    handle, appends, is_only_text, start, decoder, page, sale, burst, program, replies,
});

impl DisplayWriter {
    fn is_legacy(&self) -> bool {
        self.program.is_some()
    }

    /// Whether its next bytes are sure to be a page's text, which is laid out only when it shows.
    fn only_edits_a_page(&self, options: Options) -> bool {
        let is_text = match options.input {
            Input::Auto => self.start.len() == GUESS_WINDOW && !self.is_legacy(),
            Input::Text => true,
            Input::Legacy => false,
        };
        (is_text || self.is_only_text) && options.scroll_mode.is_none()
    }

    /// Returns whether `data` had a part of a receipt.
    fn write(&mut self, data: &[u8], context: &mut Context) -> bool {
        let Context { options, now, .. } = *context;
        let seen = self.start.len();
        self.start.extend(data.iter().take(GUESS_WINDOW - seen));
        let is_legacy = match options.input {
            _ if self.is_only_text => false,
            Input::Auto => {
                self.is_legacy()
                    || seen < GUESS_WINDOW
                        && holds_display_command(&self.start, context.compositor.virtual_size())
            }
            Input::Text => false,
            Input::Legacy => true,
        };
        if !is_legacy {
            self.program = None;
            context.recorder.note_text(self.handle, self.appends, data);
            self.edit(context, |decoder, sink| decoder.feed(data, options.code_page, sink));
            return false;
        }
        if !self.is_legacy() {
            context.compositor.withdraw_draft(Owner::Handle(self.handle));
            self.page = None;
            self.burst = None;
            self.program = Some(Program::new(options.printer_language));
            if seen < GUESS_WINDOW {
                let earlier = self.start[..seen].to_vec();
                self.interpret(context, |program, display| program.feed(&earlier, display, now));
            }
        }
        self.interpret(context, |program, display| program.feed(data, display, now))
    }

    fn settle(&mut self, until: Moment, context: &mut Context) -> Option<Moment> {
        let now = context.now;
        if self.burst.is_some_and(|burst| burst.end() <= until) {
            self.burst = None;
            if let Some(page) = &self.page
                && context.compositor.is_in_sale(self.sale)
            {
                context.compositor.show_page(self.owner(), page.clone(), now);
            }
        }
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            self.interpret(context, |program, display| program.give_up(display, now));
        }
        earliest([self.burst.map(Burst::end), self.deadline()])
    }

    fn close(mut self, clears: bool, context: &mut Context) {
        let now = context.now;
        let is_unwritten = self.start.is_empty();
        let mut rest = Vec::new();
        self.decoder.finish(context.options.code_page, |edit| rest.push(edit));
        if self.is_legacy() {
            self.interpret(context, |program, display| program.give_up(display, now));
        } else if is_unwritten && clears {
            context.recorder.note_text(self.handle, false, b"\x0c");
            self.edit(context, |_, sink| sink(Edit::Clear));
        } else if is_unwritten {
            return;
        } else if !rest.is_empty() {
            self.edit(context, |_, sink| rest.into_iter().for_each(sink));
        }
        if !self.is_legacy() {
            context.recorder.note_close(self.handle);
        }
        self.settle(Moment::MAX, context);
        context.compositor.commit_draft(Owner::Handle(self.handle));
        context.compositor.end_burst();
    }

    /// When to stop waiting for the rest of a legacy program's command.
    fn deadline(&self) -> Option<Moment> {
        self.program.as_ref()?.deadline()
    }

    /// The handle's text stays its own draft for as long as it may yet prove to be commands.
    fn owner(&self) -> Owner {
        if self.start.len() < GUESS_WINDOW { Owner::Handle(self.handle) } else { Owner::Everyone }
    }

    /// Applies the edits that `decode` makes to wherever this handle's text goes.
    fn edit(
        &mut self,
        context: &mut Context,
        decode: impl FnOnce(&mut TextDecoder, &mut dyn FnMut(Edit)),
    ) {
        let Context { options, now, .. } = *context;
        let owner = self.owner();
        let write = |sink: &mut dyn FnMut(Edit)| decode(&mut self.decoder, sink);
        match options.scroll_mode {
            Some(mode) => context.compositor.type_text(owner, mode, now, write),
            None if self.appends => context.compositor.append(owner, now, write),
            None => {
                let sale = context.compositor.sale(now);
                if std::mem::replace(&mut self.sale, sale) != sale {
                    self.page.take_if(|page| !page.is_curses());
                }
                let page = self.page.get_or_insert_with(|| Page::new(options.page_lines));
                write(&mut |edit| page.apply(edit));
                Burst::extend(&mut self.burst, now);
            }
        }
    }

    /// Runs the legacy program, and returns whether that printed a part of a receipt.
    fn interpret(
        &mut self,
        context: &mut Context,
        run: impl FnOnce(&mut Program, &mut VirtualDisplay) -> Effects,
    ) -> bool {
        let Some(program) = &mut self.program else { return false };
        let effects = context.compositor.interpret(context.now, |display| run(program, display));
        self.replies.add(&effects.replies);
        context.recorder.note_legacy(&effects.unprinted);
        effects.has_receipt
    }
}
