//! Turns what a user gives `vfdd print` or `POST /print` into a job for the running driver's printer.

use nix::errno::Errno;

use super::writer::WriteError;
use super::{Client, ClientError};
use crate::protocol::printer::Language;
use crate::protocol::printer::receipt::{self, CodePages, MAX_TEXT, Paper};
use crate::protocol::text::decode_file;

/// How the user's bytes are read.
#[derive(Clone, Copy, PartialEq)]
pub enum InputFormat {
    /// As text if they are text, and the printer speaks ESC/POS.
    Auto,
    /// As text that nobody has vetted, in which even a form feed only ends a line.
    Text,
    Raw,
}

impl Client {
    pub fn make_job(&self, input: Vec<u8>, format: InputFormat) -> Result<Vec<u8>, WriteError> {
        let refuse = |why: &str| Err(WriteError::Refused { errno: Errno::EINVAL, why: why.into() });
        if format == InputFormat::Raw || format == InputFormat::Auto && !receipt::is_text(&input) {
            return Ok(input);
        }
        if !self.has_escpos_printer()? {
            return match format {
                InputFormat::Text => refuse("print: text needs printer_language = escpos"),
                InputFormat::Auto | InputFormat::Raw => Ok(input),
            };
        }
        if input.len() > MAX_TEXT {
            return refuse("print: a text has at most 1 MiB; nothing of it was sent");
        }
        let mut text = decode_file(&input);
        if format == InputFormat::Text {
            text = text.replace('\x0c', "\n");
        }
        Ok(receipt::encode(&text, &self.paper()?))
    }

    pub fn has_escpos_printer(&self) -> Result<bool, ClientError> {
        Ok(self.value::<Language>("printer_language")? == Language::EscPos)
    }

    /// Whether the driver asks the printer before and after a receipt.
    pub fn is_printer_asked(&self) -> Result<bool, ClientError> {
        Ok(self.read("printer_confirm")?.trim() != "off" && self.has_escpos_printer()?)
    }

    pub fn paper(&self) -> Result<Paper, ClientError> {
        let is_seven_bit = self.status()?.state.framing.starts_with('7');
        let code_pages =
            if is_seven_bit { CodePages::ascii() } else { self.value("printer_code_pages")? };
        Ok(Paper { columns: self.value("printer_columns")?, code_pages })
    }
}
