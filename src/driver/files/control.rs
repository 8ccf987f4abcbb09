//! Decides which writes to a control file make up one value.
//!
//! As in sysfs, each write to a control that holds a word is a value. Shells cut text into several
//! writes, though, and only the close could tell which is the last. So the writes to a text control
//! add up, and the text so far is applied after each. If it is refused later, that is undone.

use std::time::Duration;

use crate::driver::controls::{Control, Form};
use crate::protocol::Error;
use crate::protocol::text::decode_file;
use crate::protocol::time::Moment;

/// A shell may go on writing the lines of a refused value. A write this much later starts a new one.
const REFUSAL_LASTS: Duration = Duration::from_secs(1);
/// A card terminal may hold `notice` open all day. What it writes after such a pause is a new notice.
const NOTICE_PAUSE: Duration = Duration::from_millis(200);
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
    /// Why the value is no good if it ends here.
    incomplete: Option<Error>,
    refused_at: Option<Moment>,
    written_at: Moment,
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
        let value = self.value.get_or_insert_default();
        // A write of several lines is no piece of a short text before it, so that one was whole.
        let has_lines = form == Form::Lines && data.trim_ascii_end().contains(&b'\n');
        if has_lines && value.bytes.len() < SMALLEST_BUFFER {
            value.replaced = None;
        }
        value.bytes.extend(data.iter().take(2 * Control::MAX_VALUE - value.bytes.len()));
        value.incomplete = None;
        value.written_at = now;
        if value.bytes.len() > Control::MAX_VALUE {
            return Some(Err(Control::too_long()));
        }
        Some(Ok(decode_file(&value.bytes)))
    }

    /// The value so far has been applied, and the control held `before` until then.
    pub fn note_applied(&mut self, before: String) {
        self.value.get_or_insert_default().replaced.get_or_insert(before);
    }

    pub fn note_incomplete(&mut self, error: Error) {
        self.value.get_or_insert_default().incomplete = Some(error);
    }

    pub fn note_refused(&mut self, now: Moment) {
        self.value.get_or_insert_default().refused_at = Some(now);
    }

    /// Takes the error of a value that ends too soon. The value itself stays: a shell closes a copy of
    /// its descriptor after each `echo`, so the rest may yet come.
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
            // A refused write does not move the offset, so offset 0 says nothing here.
            (_, Some(at)) => now < at + REFUSAL_LASTS,
            _ if is_at_start => false,
            (Form::Notice, None) => {
                let has_ended = !has_notice && !self.bytes.trim_ascii().is_empty();
                now < self.written_at + NOTICE_PAUSE && !has_ended
            }
            (Form::Row(_) | Form::Lines, None) => true,
        }
    }
}
