//! From the writes on a control file to its value.

use nix::errno::Errno;

use crate::driver::controls::{Control, Form, Refusal};
use crate::driver::parts::Parts;
use crate::text::decode_file;

/// Each write is a value, as in sysfs. But shells cut text into several, so text adds up.
pub struct ControlWriter {
    control: &'static Control,
    /// None until the first write.
    value: Option<Vec<u8>>,
}

impl ControlWriter {
    pub fn new(control: &'static Control) -> Self {
        Self { control, value: None }
    }

    pub fn write(&mut self, data: &[u8], parts: &mut Parts) -> Result<(), Errno> {
        let form = self.control.form;
        if form == Form::Word && self.value.is_some() && data.trim_ascii().is_empty() {
            return Ok(());
        }
        parts.compose();
        let goes_on = |value: &Vec<u8>| match form {
            Form::Word | Form::Status => false,
            Form::Row(_) => !value.ends_with(b"\n"),
            Form::Lines => true,
            Form::Notice => parts.compositor.has_notice() || value.trim_ascii().is_empty(),
        };
        let value = [&self.value.take().filter(goes_on).unwrap_or_default(), data].concat();
        let outcome = self.set(&value, parts);
        self.value = Some(if value.len() <= Control::MAX_VALUE { value } else { Vec::new() });
        match outcome {
            Ok(()) | Err(Refusal::Unfinished(_)) => Ok(()),
            Err(refusal) => Err(self.report(&refusal, parts)),
        }
    }

    /// Nobody is left to get an error, so it is only logged.
    pub fn close(mut self, empties: bool, parts: &mut Parts) {
        if self.control.form == Form::Notice {
            parts.compositor.end_burst();
        }
        if let Some(value) = &self.value {
            let outcome = self.control.choose(parts.settings(), &decode_file(value));
            if let Err(refusal @ Refusal::Unfinished(_)) = outcome {
                self.report(&refusal, parts);
            }
        } else if empties && self.control.form != Form::Word {
            self.write(b"", parts).ok();
        }
    }

    fn set(&self, value: &[u8], parts: &mut Parts) -> Result<(), Refusal> {
        parts.choose(self.control.choose(parts.settings(), &decode_file(value))?)
    }

    fn report(&self, refusal: &Refusal, parts: &mut Parts) -> Errno {
        parts.complain(format_args!("{}: {refusal}", self.control.name));
        refusal.errno()
    }
}
