//! Collects the bytes for a display, and tracks what they do to its cursor and settings.
//!
//! [`Emitter`] records only what follows from the bytes sent, under the profile's assumptions, and
//! skips a setting that is already in force. [`Selection`] decides when to send the code page and
//! the national set.

use std::sync::Arc;

use super::spot::Spot;
use crate::protocol::charset::{National, Table};
use crate::protocol::emulation::{Assumption, Command, Op, Profile};
use crate::protocol::screen::Frame;

/// The bytes waiting to be sent, and the display's state once it has received them.
pub struct Emitter {
    profile: Arc<Profile>,
    pub bytes: Vec<u8>,
    /// How many commands have been written.
    pub commands: usize,
    /// The cell that the cursor is in, or None if that is unknown.
    pub cursor: Option<usize>,
    /// The settings known to be in force, at most one for each `Op`.
    settings: Vec<SentSetting>,
}

struct SentSetting {
    command: Command,
    /// False if the setting was never sent, and is only assumed as the power-on default.
    was_sent: bool,
}

impl Emitter {
    pub fn new(profile: Arc<Profile>) -> Self {
        Self { profile, bytes: Vec::new(), commands: 0, cursor: None, settings: Vec::new() }
    }

    /// Forgets all that was sent. The settings in [`Profile::on_request`] are assumed to have their
    /// power-on values, so that their commands are sent only once another value is wanted.
    /// `charset` holds the commands that would select the power-on charset.
    pub fn assume_power_on(&mut self, charset: impl Iterator<Item = Command>) {
        let usual = [Op::Cursor.switch(false), Command::brightness(Frame::FULL_BRIGHTNESS)];
        let on_request = (usual.into_iter().chain(charset))
            .filter(|command| self.profile.on_request.contains(&command.op));
        let assumed = on_request.chain([Op::Reverse.switch(false), Op::UseGlyphs.switch(false)]);
        self.settings = assumed.map(|command| SentSetting { command, was_sent: false }).collect();
        self.cursor = None;
    }

    /// Forgets the sent settings for which `is_stale` is true, so that [`Self::set`] sends them
    /// again.
    pub fn invalidate(&mut self, is_stale: impl Fn(Op) -> bool) {
        self.settings.retain(|setting| !(setting.was_sent && is_stale(setting.command.op)));
    }

    /// Whether the setting `op` was never sent, and is assumed to have its power-on value.
    pub fn is_assumed(&self, op: Op) -> bool {
        self.settings.iter().any(|setting| setting.command.op == op && !setting.was_sent)
    }

    pub fn forget(&mut self, op: Op) {
        self.settings.retain(|setting| setting.command.op != op);
    }

    pub fn setting(&self, op: Op) -> Option<&Command> {
        self.settings.iter().map(|setting| &setting.command).find(|command| command.op == op)
    }

    /// Whether [`Self::set`] would send nothing: the setting is in force, or the display lacks it.
    pub fn has(&self, command: &Command) -> bool {
        self.setting(command.op) == Some(command) || !self.profile.has(command.op)
    }

    /// Sends a setting, unless it is already in force.
    pub fn set(&mut self, command: Command) {
        if self.has(&command) {
            return;
        }
        let op = command.op;
        let keeps_cursor = if op == Op::CodePage {
            self.profile.relies_on(Assumption::CodePageKeepsCursor)
        } else {
            matches!(op, Op::Mode(_) | Op::Brightness | Op::Cursor | Op::Reverse)
                && self.profile.relies_on(Assumption::SettingsKeepCursor)
        };
        let lands = if keeps_cursor { self.cursor } else { None };
        self.send(&command, lands);
        self.forget(op);
        self.settings.push(SentSetting { command, was_sent: true });
    }

    /// Appends `command`, and records `lands` as the cursor's position after it. Does nothing if
    /// the display lacks the command.
    pub fn send(&mut self, command: &Command, lands: Option<usize>) {
        if let Some(bytes) = self.profile.encode(command) {
            self.bytes.extend(bytes);
            self.commands += 1;
            self.cursor = lands;
        }
    }
}

/// The code page and national set that are selected in the display.
///
/// A DSP840 may write each national set that it is sent to its EEPROM, and the `generic` model may
/// be a DSP840. So that command is not repeated merely because the display's state is in doubt, but
/// only when text depends on it.
pub struct Selection {
    profile: Arc<Profile>,
    /// The character table that text is currently encoded for.
    pub table: Table,
    /// Whether a national set may be sent even if the display may write it to its EEPROM. It is set
    /// when the user asks for that national set.
    pub may_store: bool,
    /// Whether a command has overridden the display's switches.
    pub has_sent: bool,
    /// The display may have lost its national set, so it is sent again once text depends on it.
    doubts_national: bool,
}

impl Selection {
    pub fn new(profile: Arc<Profile>) -> Self {
        let table = Table::DEFAULT;
        Self { profile, table, may_store: false, has_sent: false, doubts_national: false }
    }

    /// The commands that select `table`. There are none if only the display's switches can.
    pub fn commands(&self, table: Table) -> impl Iterator<Item = Command> + use<> {
        let (page, national) = self.profile.selector(table).unwrap_or_default();
        let is_allowed = self.may_store || !self.profile.may_store(Op::National);
        let national = if is_allowed { national } else { None };
        page.map(|number| Op::CodePage.with([number]))
            .into_iter()
            .chain(national.map(|number| Op::National.with([number])))
    }

    /// Records that the display may have reverted to the charset of its switches.
    pub fn invalidate(&mut self, output: &mut Emitter) {
        self.doubts_national = self.profile.relies_on(Assumption::NationalIsVolatile);
        // If the code page came with a national set, resending the code page command would replace
        // it. So that command is resent only if the national set may be resent after it.
        if self.doubts_national || !self.national_brought_page(output) {
            output.invalidate(|op| op == Op::CodePage);
        }
    }

    /// Prepares the charset for a paint. If the display may have lost its national set and one of
    /// `spots` depends on it, it is marked for resending. If `tables` holds only one table, that
    /// one is selected now.
    pub fn prepare(&mut self, spots: &[Spot], tables: &[Table], output: &mut Emitter) {
        let sets_page = !self.profile.has(Op::CodePage) || self.national_brought_page(output);
        let depends = |byte: u8| if byte.is_ascii() { is_national(byte) } else { sets_page };
        if self.doubts_national && spots.iter().any(|spot| depends(spot.byte)) {
            self.doubts_national = false;
            self.forget_national(output);
        }
        if let [table] = *tables {
            self.select(table, output);
        }
    }

    /// The table in which `byte` shows `ch` that differs least from the selected one. None if no
    /// selection is needed, as `byte` is the same in every table, or if no table fits.
    pub fn table_for(&self, byte: u8, ch: char, tables: &[Table]) -> Option<Table> {
        if byte.is_ascii() && !is_national(byte) {
            return None;
        }
        let shows = |table: &Table| table.decode(byte) == Some(ch);
        let table = [self.table].iter().chain(tables).copied().find(shows)?;
        let is_numbered = |page| self.profile.code_pages.iter().any(|&(own, _)| own == page);
        let keeps_national = !byte.is_ascii()
            && !self.profile.set.has_one_charset_command
            && is_numbered(table.code_page)
            && is_numbered(self.table.code_page);
        Some(if keeps_national {
            Table { code_page: table.code_page, ..self.table }
        } else {
            table
        })
    }

    pub fn select(&mut self, table: Table, output: &mut Emitter) {
        self.table = table;
        let changes = |output: &Emitter, op| {
            self.commands(table).any(|command| command.op == op && !output.has(&command))
        };
        // On a DSP840 some national sets also select a code page, so each of the two commands may
        // undo the other.
        if self.national_brought_page(output)
            && (changes(output, Op::National) || changes(output, Op::CodePage))
        {
            self.forget_national(output);
        }
        let before = output.commands;
        for command in self.commands(table) {
            self.doubts_national &= command.op != Op::National || output.has(&command);
            output.set(command);
        }
        self.has_sent |= output.commands > before;
    }

    fn forget_national(&self, output: &mut Emitter) {
        let with_page = self.national_brought_page(output);
        output.invalidate(|op| op == Op::National || with_page && op == Op::CodePage);
    }

    /// Whether the national set in force is one that also selects a code page.
    fn national_brought_page(&self, output: &Emitter) -> bool {
        let is_set = |number| output.setting(Op::National) == Some(&Op::National.with([number]));
        self.profile.code_page_sets.iter().any(|&(_, number)| is_set(number))
    }
}

/// Whether the national sets differ in what `byte` shows.
fn is_national(byte: u8) -> bool {
    National::ALL.iter().any(|set| set.decode(byte) != National::Usa.decode(byte))
}
