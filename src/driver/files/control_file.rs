//! From the writes on a control file to its value.

use nix::errno::Errno;

use crate::driver::{Choice, Control, Driver, Form, Refusal};
use crate::text::decode_file;

/// Each write is a value, as in sysfs. But shells cut text into several, so text adds up in
/// `earlier`. Returns the value so far, or None for a newline that trails a word.
pub fn extend(earlier: &mut Option<Vec<u8>>, form: Form, data: &[u8]) -> Option<Vec<u8>> {
    if form == Form::Word && earlier.is_some() && data.trim_ascii().is_empty() {
        return None;
    }
    let goes_on = |value: &Vec<u8>| match form {
        Form::Word | Form::Status => false,
        Form::Row(_) => !value.ends_with(b"\n"),
        Form::Lines => true,
    };
    let value = [&earlier.take().filter(goes_on).unwrap_or_default(), data].concat();
    *earlier = Some(if value.len() <= Control::MAX_VALUE { value.clone() } else { Vec::new() });
    Some(value)
}

impl Driver {
    pub fn write_control(&mut self, control: &Control, value: &[u8]) -> Result<(), Errno> {
        match self.choice_of(control, value).and_then(|choice| self.choose(choice)) {
            Ok(()) | Err(Refusal::Unfinished(_)) => Ok(()),
            Err(refusal) => {
                self.report(control, &refusal);
                Err(refusal.errno())
            }
        }
    }

    /// Nobody is left to get an error, so it is only logged.
    pub fn close_control(&mut self, control: &Control, value: Option<Vec<u8>>, empties: bool) {
        if let Some(value) = value {
            if let Err(refusal @ Refusal::Unfinished(_)) = self.choice_of(control, &value) {
                self.report(control, &refusal);
            }
        } else if empties {
            self.write_control(control, b"").ok();
        }
    }

    fn choice_of(&self, control: &Control, value: &[u8]) -> Result<Choice, Refusal> {
        control.choose(self.settings(), &decode_file(value))
    }

    fn report(&mut self, control: &Control, refusal: &Refusal) {
        self.complain(&format!("{}: {}", control.name, refusal));
    }
}
