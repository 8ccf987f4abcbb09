//! From the writes on a control file to its value.

use std::time::Duration;

use nix::errno::Errno;

use super::contents;
use crate::driver::controls::{Control, Form, Refusal};
use crate::driver::parts::Parts;
use crate::protocol::Error;
use crate::protocol::text::decode_file;
use crate::protocol::time::Moment;

/// A shell may go on writing a value that has been refused. After this long, it is another.
const REFUSAL_LASTS: Duration = Duration::from_secs(1);
/// A card terminal may hold `notice` open all day. What it writes after such a pause is a new one.
const NOTICE_PAUSE: Duration = Duration::from_millis(200);
/// No program cuts its output into smaller pieces than this, but for writing a line at a time.
const SMALLEST_BUFFER: usize = 1024;

/// Each write is a value, as in sysfs. But shells cut text into several, so text adds up, and each
/// part that is good so far is applied: only a close could tell that it is the last.
pub struct ControlWriter {
    control: &'static Control,
    /// None until the first write.
    value: Option<Value>,
}

#[derive(Default)]
struct Value {
    bytes: Vec<u8>,
    /// What the control held before a part of this value was applied.
    replaced: Option<String>,
    /// Why it is no good if it ends here, until the writer has been told.
    lacks: Option<Refusal>,
    refused_at: Option<Moment>,
    written_at: Moment,
}

impl ControlWriter {
    pub fn new(control: &'static Control) -> Self {
        Self { control, value: None }
    }

    /// `is_at_start` is for a write at offset 0, where a program seeks to give the next value.
    pub fn write(
        &mut self,
        data: &[u8],
        is_at_start: bool,
        parts: &mut Parts,
    ) -> Result<(), Errno> {
        if self.control.form == Form::Word && self.value.is_some() && data.trim_ascii().is_empty() {
            return Ok(());
        }
        parts.compose();
        let mut value = self
            .value
            .take()
            .filter(|value| self.goes_on(value, is_at_start, parts))
            .unwrap_or_default();
        // Several lines at once are no piece of what came before, so that has been accepted whole.
        let has_lines = self.control.form == Form::Lines && data.trim_ascii_end().contains(&b'\n');
        if has_lines && value.bytes.len() < SMALLEST_BUFFER {
            value.replaced = None;
        }
        value.bytes.extend(data.iter().take(2 * Control::MAX_VALUE - value.bytes.len()));
        (value.lacks, value.written_at) = (None, parts.clocks.now);

        let before = contents::of_writable(self.control, parts);
        let outcome = match self.set(&value.bytes, parts) {
            Ok(()) => {
                value.replaced.get_or_insert(before);
                Ok(())
            }
            Err(refusal @ Refusal::Value(Error::Incomplete(_))) => {
                value.lacks = Some(refusal);
                Ok(())
            }
            Err(refusal) => Err(self.refuse(&mut value, &refusal, parts)),
        };
        self.value = Some(value);
        outcome
    }

    /// A descriptor has been closed, which is the last chance to tell the writer.
    pub fn flush(&mut self, parts: &mut Parts) -> Result<(), Errno> {
        let Some(mut value) = self.value.take() else { return Ok(()) };
        let errno = value.lacks.take().map(|refusal| self.refuse(&mut value, &refusal, parts));
        // A shell closes a copy of its descriptor after each `echo`, so the rest may yet come.
        value.refused_at = value.refused_at.filter(|_| errno.is_none());
        self.value = Some(value);
        errno.map_or(Ok(()), Err)
    }

    pub fn close(mut self, empties: bool, parts: &mut Parts) {
        if self.value.is_none() && empties && self.control.form != Form::Word {
            self.write(b"", true, parts).ok();
        }
        self.flush(parts).ok();
        if self.control.form == Form::Notice {
            parts.compositor.end_burst();
        }
    }

    fn goes_on(&self, value: &Value, is_at_start: bool, parts: &Parts) -> bool {
        match (self.control.form, value.refused_at) {
            (Form::Word | Form::Status | Form::Trace, _) => false,
            (Form::Row(_), _) if value.bytes.ends_with(b"\n") => false,
            // A refused write does not move the offset.
            (_, Some(at)) => parts.clocks.now < at + REFUSAL_LASTS,
            _ if is_at_start => false,
            (Form::Notice, None) => {
                parts.clocks.now < value.written_at + NOTICE_PAUSE
                    && (parts.compositor.has_notice() || value.bytes.trim_ascii().is_empty())
            }
            (Form::Row(_) | Form::Lines, None) => true,
        }
    }

    fn set(&self, bytes: &[u8], parts: &mut Parts) -> Result<(), Refusal> {
        if bytes.len() > Control::MAX_VALUE {
            return Err(Control::too_long().into());
        }
        parts.choose(self.control.choose(parts.settings(), &decode_file(bytes))?)
    }

    fn refuse(&self, value: &mut Value, refusal: &Refusal, parts: &mut Parts) -> Errno {
        if let Some(replaced) = value.replaced.take() {
            self.set(replaced.as_bytes(), parts).ok();
        }
        value.refused_at = Some(parts.clocks.now);
        parts.complain(format_args!("{}: {refusal}", self.control.name));
        refusal.errno()
    }
}
