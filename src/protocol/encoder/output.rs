//! The bytes for a display, and what they are known to do to its cursor and its settings.

use std::sync::Arc;

use super::glyphs::Spot;
use crate::protocol::charset::{National, Table};
use crate::protocol::emulation::{Assumption, Command, Op, Profile};
use crate::protocol::screen::Frame;

/// `cursor` and `settings` claim only what follows, on the profile's grounds, from the bytes sent.
pub struct Output {
    profile: Arc<Profile>,
    pub bytes: Vec<u8>,
    /// How many commands have been written.
    pub commands: usize,
    /// None where it is unknown.
    pub cursor: Option<usize>,
    /// At most one for each op.
    settings: Vec<SentSetting>,
}

struct SentSetting {
    command: Command,
    /// False for what the display has at power-on, and has never been told.
    was_sent: bool,
}

impl Output {
    pub fn new(profile: Arc<Profile>) -> Self {
        Self { profile, bytes: Vec::new(), commands: 0, cursor: None, settings: Vec::new() }
    }

    /// Forgets all that was sent. What not every make has is taken to be as at power-on, so that
    /// it is sent only once something else is wanted; `charset` is the commands for that one.
    pub fn assume_power_on(&mut self, charset: impl Iterator<Item = Command>) {
        let usual = [Op::Cursor.switch(false), Command::brightness(Frame::FULL_BRIGHTNESS)];
        let on_request = (usual.into_iter().chain(charset))
            .filter(|command| self.profile.on_request.contains(&command.op));
        let assumed = on_request.chain([Op::Reverse.switch(false), Op::UseGlyphs.switch(false)]);
        self.settings = assumed.map(|command| SentSetting { command, was_sent: false }).collect();
        self.cursor = None;
    }

    /// Has the settings that were sent, and that `is_doubted`, sent again when next wanted.
    pub fn doubt(&mut self, is_doubted: impl Fn(Op) -> bool) {
        self.settings.retain(|setting| !(setting.was_sent && is_doubted(setting.command.op)));
    }

    pub fn is_assumed(&self, op: Op) -> bool {
        self.settings.iter().any(|setting| setting.command.op == op && !setting.was_sent)
    }

    pub fn forget(&mut self, op: Op) {
        self.settings.retain(|setting| setting.command.op != op);
    }

    pub fn setting(&self, op: Op) -> Option<&Command> {
        self.settings.iter().map(|setting| &setting.command).find(|command| command.op == op)
    }

    /// Whether `set` would send nothing.
    pub fn has(&self, command: &Command) -> bool {
        self.setting(command.op) == Some(command) || !self.profile.has(command.op)
    }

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
        self.send(&command, self.cursor.filter(|_| keeps_cursor));
        self.forget(op);
        self.settings.push(SentSetting { command, was_sent: true });
    }

    /// Writes a command after which the cursor is at `lands`; nothing where the display lacks it.
    pub fn send(&mut self, command: &Command, lands: Option<usize>) {
        if let Some(bytes) = self.profile.encode(command) {
            self.bytes.extend(bytes);
            self.commands += 1;
            self.cursor = lands;
        }
    }
}

/// A DSP840 may write each national set that it is sent to its EEPROM, and `generic` may be one.
/// So a doubt alone never has that command sent: only text that depends on it does.
pub struct Selection {
    profile: Arc<Profile>,
    /// What text is encoded for.
    pub table: Table,
    /// The user has asked for a national set that the display may store.
    pub may_store: bool,
    /// Whether a command has overridden the display's switches.
    pub has_sent: bool,
    doubts_national: bool,
}

impl Selection {
    pub fn new(profile: Arc<Profile>) -> Self {
        let table = Table::DEFAULT;
        Self { profile, table, may_store: false, has_sent: false, doubts_national: false }
    }

    /// The commands that select `table`. There are none where it is the switches that do.
    pub fn commands(&self, table: Table) -> impl Iterator<Item = Command> + use<> {
        let (page, national) = self.profile.selector(table).unwrap_or_default();
        let is_allowed = self.may_store || !self.profile.may_store(Op::National);
        let national = national.filter(|_| is_allowed);
        page.map(|number| Op::CodePage.with([number]))
            .into_iter()
            .chain(national.map(|number| Op::National.with([number])))
    }

    /// Allows for the display having gone back to its switches.
    pub fn doubt(&mut self, output: &mut Output) {
        self.doubts_national = self.profile.relies_on(Assumption::NationalIsVolatile);
        // The code page command would undo the page of a national set, which must then follow it.
        if self.doubts_national || !self.national_brought_page(output) {
            output.doubt(|op| op == Op::CodePage);
        }
    }

    /// Selects the table for `spots` if it is only one, and settles a doubt about the national set
    /// if what one of them shows depends on it.
    pub fn prepare(&mut self, spots: &[Spot], tables: &[Table], output: &mut Output) {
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

    /// The table nearest to the present one in which `byte` shows `ch`. None if any table does.
    pub fn table_for(&self, byte: u8, ch: char, tables: &[Table]) -> Option<Table> {
        if byte.is_ascii() && !is_national(byte) {
            return None;
        }
        let shows = |table: &Table| table.decode(byte) == Some(ch);
        let table = [self.table].iter().chain(tables).copied().find(shows)?;
        let is_numbered = |page| self.profile.code_pages.iter().any(|&(own, _)| own == page);
        let keeps_national =
            !byte.is_ascii() && is_numbered(table.code_page) && is_numbered(self.table.code_page);
        Some(if keeps_national {
            Table { code_page: table.code_page, ..self.table }
        } else {
            table
        })
    }

    pub fn select(&mut self, table: Table, output: &mut Output) {
        self.table = table;
        let changes = |output: &Output, op| {
            self.commands(table).any(|command| command.op == op && !output.has(&command))
        };
        // On a DSP840 some national sets bring a page along, so each command may undo the other.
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

    fn forget_national(&self, output: &mut Output) {
        let with_page = self.national_brought_page(output);
        output.doubt(|op| op == Op::National || with_page && op == Op::CodePage);
    }

    fn national_brought_page(&self, output: &Output) -> bool {
        let is_set = |number| output.setting(Op::National) == Some(&Op::National.with([number]));
        self.profile.code_page_sets.iter().any(|&(_, number)| is_set(number))
    }
}

/// Whether the national sets differ in what `byte` shows.
fn is_national(byte: u8) -> bool {
    National::ALL.iter().any(|set| set.decode(byte) != National::Usa.decode(byte))
}
