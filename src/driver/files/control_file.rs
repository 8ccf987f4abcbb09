//! From the writes on a control file to its value.

use nix::errno::Errno;

use crate::driver::{Control, Driver, Form, Refusal, Settings};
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
        match self.settings_with(control, value).and_then(|settings| self.configure(settings)) {
            Err(refusal) if !refusal.is_unfinished => {
                self.report(control, &refusal);
                Err(refusal.errno)
            }
            _ => Ok(()),
        }
    }

    /// Nobody is left to get an error, so it is only logged.
    pub fn close_control(&mut self, control: &Control, value: Option<Vec<u8>>, empties: bool) {
        if let Some(value) = value {
            if let Err(refusal) = self.settings_with(control, &value)
                && refusal.is_unfinished
            {
                self.report(control, &refusal);
            }
        } else if empties {
            self.write_control(control, b"").ok();
        }
    }

    fn settings_with(&self, control: &Control, value: &[u8]) -> Result<Settings, Refusal> {
        let mut settings = self.settings.clone();
        control.set(&mut settings, &decode_file(value))?;
        Ok(settings)
    }

    fn report(&mut self, control: &Control, refusal: &Refusal) {
        self.complain(&format!("{}: {}", control.name, refusal.why));
    }
}
