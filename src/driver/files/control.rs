//! Decides which writes to a control file make up one value.
//!
//! As in sysfs, each write to a control that holds a single word is a whole value. But shells split
//! longer text into several writes, and only the close shows which was the last. So the writes to a
//! text control accumulate, and the text so far is applied after each. If a later write makes the
//! value invalid, the control returns to its earlier value.

use std::time::Duration;

use crate::driver::controls::{Control, Form};
use crate::protocol::Error;
use crate::protocol::text::{decode_file, decode_text};
use crate::protocol::time::Moment;

/// The writes that make up one value come less than this time apart. After a longer pause, a write
/// starts a new notice, and no longer belongs to a value that was refused.
const PAUSE: Duration = Duration::from_millis(200);
/// A shell may go on writing the lines of a refused value, but not for longer than this.
const REFUSAL_LASTS: Duration = Duration::from_secs(1);
/// How many lines, and rewrites of a line after a carriage return, are kept of a page's text.
/// Earlier ones can no longer be visible.
const KEPT_LINES: usize = 16;
/// Programs cut their output into lines, or into buffers of at least this size.
const SMALLEST_BUFFER: usize = 1024;

pub struct ControlWriter {
    control: &'static Control,
    /// `None` until the first write.
    value: Option<Value>,
}

/// The value that is being written.
#[derive(Default)]
struct Value {
    bytes: Vec<u8>,
    /// What the control held before a part of this value was applied.
    replaced: Option<String>,
    /// The error to report if no further write completes the value.
    incomplete: Option<Error>,
    refused_at: Option<Moment>,
    written_at: Moment,
    /// Whether the last write was one line or a full buffer, as a piece of a longer value is.
    may_be_piece: bool,
    /// Whether a write of it has succeeded, so that offset 0 can only mean a new value.
    has_moved_offset: bool,
}

impl ControlWriter {
    pub fn new(control: &'static Control) -> Self {
        Self { control, value: None }
    }

    pub fn control(&self) -> &'static Control {
        self.control
    }

    pub fn is_unused(&self) -> bool {
        self.value.is_none()
    }

    /// Adds a write, and returns the value so far if there is one to apply. `is_at_start` is for a
    /// write at offset 0, where a program that holds the file open seeks to give its next value.
    pub fn add(
        &mut self,
        data: &[u8],
        is_at_start: bool,
        has_notice: bool,
        now: Moment,
    ) -> Option<Result<String, Error>> {
        let form = self.control.form;
        // Some programs write a word's newline separately.
        if form == Form::Word && self.value.is_some() && data.trim_ascii().is_empty() {
            return None;
        }
        self.value.take_if(|value| !value.goes_on(form, is_at_start, has_notice, now));
        let is_page = matches!(form, Form::Row(_) | Form::Notice | Form::Banner);
        let value = self.value.get_or_insert_default();
        // Programs split their output into single lines or full buffers. So a write of several
        // lines shows that a short text before it was a whole value, which must not be undone.
        let has_lines = form == Form::Lines && data.trim_ascii_end().contains(&b'\n');
        if has_lines && value.bytes.len() < SMALLEST_BUFFER {
            value.replaced = None;
        }
        value.bytes.extend(data.iter().take(2 * Control::MAX_VALUE - value.bytes.len()));
        value.incomplete = None;
        value.written_at = now;
        value.may_be_piece =
            !data.trim_ascii_end().contains(&b'\n') || data.len() >= SMALLEST_BUFFER;
        if value.bytes.len() > Control::MAX_VALUE {
            return Some(Err(Control::too_long()));
        }
        let text = match form {
            // As on the display node, a carriage return starts the line again.
            Form::Row(_) | Form::Banner => decode_text(&value.bytes).replace("\r\n", "\n"),
            _ => decode_file(&value.bytes),
        };
        if is_page {
            value.drop_hidden_text();
        }
        Some(Ok(text))
    }

    /// The value so far has been applied, and the control held `before` until then.
    pub fn note_applied(&mut self, before: String) {
        let value = self.value.get_or_insert_default();
        value.replaced.get_or_insert(before);
        value.has_moved_offset = true;
    }

    pub fn note_incomplete(&mut self, error: Error) {
        let value = self.value.get_or_insert_default();
        value.incomplete = Some(error);
        value.has_moved_offset = true;
    }

    pub fn note_refused(&mut self, now: Moment) {
        self.value.get_or_insert_default().refused_at.get_or_insert(now);
    }

    /// Takes the error of a value that ends too soon. The value itself stays: a shell closes a copy
    /// of its descriptor after each `echo`, so the rest may yet come.
    pub fn take_incomplete(&mut self) -> Option<Error> {
        let value = self.value.as_mut()?;
        let error = value.incomplete.take()?;
        value.refused_at = None;
        Some(error)
    }

    /// Takes what the control held before this value, if a part of the value has been applied.
    pub fn take_replaced(&mut self) -> Option<String> {
        self.value.as_mut()?.replaced.take()
    }
}

impl Value {
    /// Whether a write that comes now belongs to this value.
    fn goes_on(&self, form: Form, is_at_start: bool, has_notice: bool, now: Moment) -> bool {
        match (form, self.refused_at) {
            (Form::Word | Form::Status | Form::Trace, _) => false,
            (Form::Row(_), _) if self.bytes.ends_with(b"\n") => false,
            _ if is_at_start && self.has_moved_offset => false,
            (_, Some(at)) => {
                self.may_be_piece && now < (self.written_at + PAUSE).min(at + REFUSAL_LASTS)
            }
            _ if is_at_start => false,
            (Form::Notice, None) => {
                let has_ended = !has_notice && !self.bytes.trim_ascii().is_empty();
                now < self.written_at + PAUSE && !has_ended
            }
            (Form::Row(_) | Form::Lines | Form::Banner, None) => true,
        }
    }

    /// Drops what later text has pushed off the page, so that a handle that is held open costs the
    /// same for each write.
    fn drop_hidden_text(&mut self) {
        // UTF-16 text is kept whole, since its encoding is recognised from its first bytes.
        if self.bytes.contains(&0)
            || self.bytes.starts_with(b"\xFF\xFE")
            || self.bytes.starts_with(b"\xFE\xFF")
        {
            return;
        }
        let nth_last =
            |bytes: &[u8], byte, n| (0..bytes.len()).rev().filter(|&at| bytes[at] == byte).nth(n);
        let page = nth_last(&self.bytes, b'\x0c', 0).max(nth_last(&self.bytes, b'\n', KEPT_LINES));
        self.bytes.drain(..page.map_or(0, |at| at + 1));
        let line = nth_last(&self.bytes, b'\n', 0).map_or(0, |at| at + 1);
        let rewritten = nth_last(&self.bytes[line..], b'\r', KEPT_LINES).unwrap_or(0);
        self.bytes.drain(line..line + rewritten);
    }
}
