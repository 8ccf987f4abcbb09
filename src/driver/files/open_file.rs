//! One open handle, on whichever node.

use nix::errno::Errno;

use super::contents;
use super::control::ControlWriter;
use super::display::DisplayWriter;
use super::printer::PrinterWriter;
use super::reader::Reader;
use super::tty::TtyWriter;
use super::wait::Progress::{Answered, Waits};
use super::wait::{Outcome, Wait};
use crate::driver::call::{Answer, Handle, Node, OpenMode, Readiness};
use crate::driver::controls::CONTROLS;
use crate::driver::parts::Parts;
use crate::driver::persist::format;
use crate::protocol::saved::Save;
use crate::protocol::time::Moment;

/// Commands and typed text take up to a thousand times the work of a page's text. So a long write of
/// those is taken a slice at a time, and other callers are served in between.
const SLICE: usize = 512;

pub struct OpenFile {
    pub node: Node,
    mode: OpenMode,
    /// Its front end can hand it on to the next driver.
    pub is_lasting: bool,
    pub reader: Reader,
    pub writer: Writer,
}

pub enum Writer {
    None,
    Display(Box<DisplayWriter>),
    Control(ControlWriter),
    Printer(PrinterWriter),
    Tty(Box<TtyWriter>),
}

impl OpenFile {
    pub fn open(handle: Handle, node: Node, mode: OpenMode, parts: &Parts) -> Result<Self, Errno> {
        let writer = match node {
            _ if !mode.writes => Writer::None,
            Node::Display | Node::Text => Writer::Display(Box::new(DisplayWriter::new(
                handle,
                mode.appends,
                node == Node::Text,
            ))),
            Node::Printer => Writer::Printer(PrinterWriter::default()),
            Node::Tty => Writer::Tty(Box::new(TtyWriter::new(parts.settings().printer_language))),
            Node::Control(index) if CONTROLS[index].is_writable() => {
                Writer::Control(ControlWriter::new(&CONTROLS[index]))
            }
            Node::Control(_) | Node::Available(_) => return Err(Errno::EACCES),
        };
        Ok(Self { node, mode, is_lasting: false, reader: Reader::default(), writer })
    }

    pub fn saved(&self) -> Option<format::File> {
        let writer = match &self.writer {
            _ if !self.is_lasting => return None,
            Writer::None => format::Writer::None,
            Writer::Display(writer) => format::Writer::Display(Box::new(writer.save())),
            Writer::Printer(writer) => {
                format::Writer::Printer { job: writer.job, has_failed: writer.error.is_some() }
            }
            Writer::Tty(writer) => format::Writer::Tty(Box::new(writer.save())),
            Writer::Control(_) => return None,
        };
        let node = match self.node {
            Node::Printer => format::Node::Printer,
            Node::Tty => format::Node::Tty,
            _ => format::Node::Display,
        };
        Some(format::File { node, mode: self.mode.save(), writer })
    }

    pub fn restore(format::File { node, mode, writer }: format::File, rows: usize) -> Self {
        let writer = match writer {
            format::Writer::None => Writer::None,
            format::Writer::Display(writer) => {
                let mut writer = Box::new(DisplayWriter::load(*writer));
                writer.fit(rows);
                Writer::Display(writer)
            }
            format::Writer::Printer { job, has_failed } => {
                let mut writer = PrinterWriter::default();
                (writer.job, writer.error) = (job, has_failed.then_some(Errno::EIO));
                Writer::Printer(writer)
            }
            format::Writer::Tty(writer) => Writer::Tty(Box::new(TtyWriter::load(*writer))),
        };
        let node = match node {
            format::Node::Display => Node::Display,
            format::Node::Printer => Node::Printer,
            format::Node::Tty => Node::Tty,
        };
        let mode = OpenMode::load(mode);
        Self { node, mode, is_lasting: true, reader: Reader::default(), writer }
    }

    /// `printer_status` is how many bytes from the printer are unread.
    pub fn readiness(&mut self, printer_status: usize, parts: &Parts) -> Readiness {
        let (unread, can_write) = match &self.writer {
            Writer::Printer(writer) => (Some(printer_status), writer.can_write(&parts.spool)),
            _ if self.node == Node::Printer => (Some(printer_status), true),
            Writer::Tty(writer) => (Some(writer.replies.len()), writer.can_write(&parts.spool)),
            // A program that talks to a serial port must not take the rows for its answer.
            Writer::Display(writer) => (Some(writer.replies.len()), true),
            Writer::None | Writer::Control(_) => (None, true),
        };
        let is_legacy = matches!(&self.writer, Writer::Display(writer) if writer.is_legacy());
        let watched = contents::watched(self.node, parts).filter(|_| self.mode.reads && !is_legacy);
        Readiness {
            unread: unread.unwrap_or(0),
            can_read: unread.is_none_or(|unread| unread > 0),
            can_write,
            has_changed: watched.is_some_and(|text| self.reader.poll(&text, self.mode.writes)),
        }
    }

    pub fn write(
        &mut self,
        offset: Option<u64>,
        data: Vec<u8>,
        is_nonblocking: bool,
        parts: &mut Parts,
    ) -> Outcome {
        self.reader.note_write(matches!(self.writer, Writer::Display(_)));
        match &mut self.writer {
            Writer::None => Err(Errno::EBADF),
            Writer::Printer(writer) => writer.write(data, is_nonblocking, parts),
            Writer::Control(writer) => writer
                .write(&data, offset == Some(0), parts)
                .map(|()| Answered(Answer::Written(data.len()))),
            Writer::Display(_) | Writer::Tty(_) => self.take(data, 0, parts),
        }
    }

    /// Takes the next slice of a write to the display or the tty, of which `taken` bytes are done.
    pub fn take(&mut self, data: Vec<u8>, mut taken: usize, parts: &mut Parts) -> Outcome {
        let rest = &data[taken..];
        match &mut self.writer {
            Writer::Display(writer) => {
                let part =
                    if writer.only_edits_a_page(parts.settings()) { rest } else { slice(rest) };
                writer.write(part, parts);
                taken += part.len();
            }
            Writer::Tty(writer) if writer.can_write(&parts.spool) => {
                writer.write(slice(rest), parts);
                taken += slice(rest).len();
            }
            Writer::Tty(_) | Writer::None | Writer::Control(_) | Writer::Printer(_) => {}
        }
        Ok(if taken < data.len() {
            Waits(Wait::Room(data, taken))
        } else {
            Answered(Answer::Written(taken))
        })
    }

    /// Shows what has waited until `until`, and returns when to look again.
    pub fn settle(&mut self, until: Moment, parts: &mut Parts) -> Option<Moment> {
        match &mut self.writer {
            Writer::Display(writer) => writer.settle(until, parts),
            Writer::Tty(writer) => writer.settle(parts),
            Writer::None | Writer::Control(_) | Writer::Printer(_) => None,
        }
    }

    pub fn drain(&mut self, parts: &mut Parts) -> Outcome {
        self.settle(Moment::MAX, parts);
        Ok(match (self.node, &self.writer) {
            (Node::Display | Node::Text, _) => {
                parts.compositor.end_burst();
                parts.compose();
                Waits(Wait::Frame(parts.compositor.revision()))
            }
            (_, Writer::Printer(_)) => Waits(Wait::Job),
            _ => Answered(Answer::Done),
        })
    }

    pub fn flush(&mut self, parts: &mut Parts) -> Outcome {
        match &mut self.writer {
            Writer::Control(writer) => writer.flush(parts)?,
            Writer::Tty(writer) => writer.hang_up(&mut parts.spool),
            Writer::None | Writer::Display(_) | Writer::Printer(_) => {}
        }
        Ok(Answered(Answer::Done))
    }

    pub fn close(self, parts: &mut Parts) {
        // `: > file` empties it; `touch` and `stty` open without blocking.
        let mode = self.mode;
        let empties = !(mode.reads || mode.appends || mode.is_nonblocking);
        match self.writer {
            Writer::None => {}
            Writer::Display(writer) => writer.close(empties, parts),
            Writer::Control(writer) => writer.close(empties && mode.truncates, parts),
            Writer::Printer(writer) => writer.close(&mut parts.spool),
            Writer::Tty(mut writer) => writer.hang_up(&mut parts.spool),
        }
    }
}

/// It ends with a line where it can, since a tab needs all that follows it on its line.
fn slice(data: &[u8]) -> &[u8] {
    let Some(start) = data.get(..SLICE).filter(|_| data.len() > SLICE) else { return data };
    &start[..start.iter().rposition(|&byte| byte == b'\n').map_or(SLICE, |last| last + 1)]
}
