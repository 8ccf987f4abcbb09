//! One command set as one model implements it: its commands, its code pages and the evidence for
//! each assumption.
//!
//! A model's profile holds only the commands that its catalog entry lists, so whatever
//! [`Profile::encode`] returns may be sent to that model.

use std::time::Duration;

use super::syntax::{Args, SETUP};
use super::{
    Assumption, BitOrder, Command, CommandSet, Device, GlyphFormat, Grounds, Motion, Op,
    ScrollMode, Syntax,
};
use crate::protocol::Error;
use crate::protocol::charset::{Charset, CodePage, DoubleByte, National, Table};
use crate::protocol::screen::Size;

/// A font for Japanese, Chinese or Korean, each of whose characters takes two bytes and two cells.
#[derive(Clone, Debug)]
pub struct DoubleByteFont {
    pub encoding: DoubleByte,
    /// The bytes that turn it on.
    pub select: Vec<u8>,
}

/// What a display can do in one command set.
#[derive(Clone, Debug)]
pub struct Profile {
    pub set: &'static CommandSet,
    pub size: Size,
    pub commands: Vec<Syntax>,
    /// Commands that some displays of this model lack. They are sent only once the user's text or
    /// settings need them.
    pub on_request: Vec<Op>,
    pub code_pages: Vec<(CodePage, u8)>,
    /// Those of `code_pages` that the user may name, but that `charset = auto` does not pick.
    pub pages_on_request: Vec<CodePage>,
    /// Other numbers that `vfdd verify` tries for a code page whose listed number proves wrong.
    pub pages_to_try: Vec<(CodePage, u8)>,
    /// Code pages that are selected through the national set command, with their numbers.
    pub code_page_sets: Vec<(CodePage, u8)>,
    pub nationals: Vec<(National, u8)>,
    pub double_byte: Option<DoubleByteFont>,
    /// Code pages that the display's configuration switches can select.
    pub switch_pages: Vec<CodePage>,
    /// Whether characters already on the screen stay as they are when the code page changes.
    pub mixes_pages: bool,
    /// Whether the display may write a selected national set to its EEPROM.
    pub stores_national: bool,
    /// The evidence for each assumption. One that is not listed has [`Grounds::None`].
    pub grounds: Vec<(Assumption, Grounds)>,
    /// Whether the display answers each DSP800 command with ACK or NAK.
    pub acknowledges: bool,
    /// Whether the display has a second screen that faces the operator, as the CD8220D does.
    pub has_sides: bool,
    /// The bit order of user-defined glyphs. None unless a source documents it.
    pub glyph_order: Option<BitOrder>,
    /// Whether defining a glyph may change the display's contents or settings.
    pub glyph_may_reset_display: bool,
    /// Byte sequences, other than the select commands, that the display acts on even while it
    /// forwards data to the printer.
    pub reserved: Vec<Vec<u8>>,
}

impl Profile {
    /// A profile with every command of `set`, for parsing what any program might send.
    pub fn whole(set: &'static CommandSet, size: Size) -> Self {
        Self {
            set,
            size,
            commands: [set.commands, SETUP].concat(),
            on_request: Vec::new(),
            code_pages: set.code_pages.into(),
            pages_on_request: Vec::new(),
            pages_to_try: Vec::new(),
            code_page_sets: set.code_page_sets.into(),
            nationals: National::ALL.iter().copied().zip(set.nationals.iter().copied()).collect(),
            double_byte: None,
            switch_pages: Vec::new(),
            mixes_pages: true,
            stores_national: false,
            grounds: Vec::new(),
            acknowledges: true,
            has_sides: false,
            glyph_order: Some(set.glyph_order),
            glyph_may_reset_display: false,
            reserved: Vec::new(),
        }
    }

    /// Chooses whether `op` sends its number as an ASCII digit or as a plain byte.
    pub fn number_with_digits(&mut self, op: Op, digits: bool) {
        for syntax in self.commands.iter_mut().filter(|syntax| syntax.op == op) {
            if let Args::Number { base, .. } = &mut syntax.args {
                *base = if digits { b'0' } else { 0 };
            }
        }
    }

    /// The format of the glyphs in `ESC &`. None if the display lacks that command.
    pub fn glyph_format(&self) -> Option<GlyphFormat> {
        self.commands.iter().find_map(|syntax| match syntax.args {
            Args::Glyphs(format) => Some(format),
            _ => None,
        })
    }

    pub fn set_glyph_format(&mut self, format: GlyphFormat) {
        for syntax in &mut self.commands {
            if let Args::Glyphs(own) = &mut syntax.args {
                *own = format;
            }
        }
    }

    /// Whether this is an LED display, with digits and lamps in place of text. `size` is then that
    /// of the virtual screen which programs write to, and in which `screen::amount` looks for the
    /// amount.
    pub fn is_numeric(&self) -> bool {
        self.set.behaviour.is_numeric
    }

    pub fn has(&self, op: Op) -> bool {
        self.commands.iter().any(|syntax| syntax.op == op)
            || op == Op::SelectFont && self.double_byte.is_some()
    }

    pub fn grounds(&self, assumption: Assumption) -> Grounds {
        let claim = self.grounds.iter().find(|&&(claimed, _)| claimed == assumption);
        claim.map_or(Grounds::None, |&(_, grounds)| grounds)
    }

    /// Whether the encoder may count on `assumption`.
    pub fn relies_on(&self, assumption: Assumption) -> bool {
        self.is_relevant(assumption) && assumption.is_used_on(self.grounds(assumption))
    }

    /// Whether `assumption` applies to this display and is recorded as false for it.
    pub fn contradicts(&self, assumption: Assumption) -> bool {
        self.is_relevant(assumption) && self.grounds(assumption) == Grounds::Denied
    }

    /// The assumptions that concern a feature of this display, and those that would be used without
    /// evidence but are denied for it.
    pub fn assumptions(&self) -> impl Iterator<Item = Assumption> {
        let is_denied = |assumption| {
            self.grounds(assumption) == Grounds::Denied && assumption.is_used_on(Grounds::None)
        };
        Assumption::ALL.iter().copied().filter(move |&one| self.is_relevant(one) || is_denied(one))
    }

    /// Whether the display has the commands or the shape that `assumption` is about.
    fn is_relevant(&self, assumption: Assumption) -> bool {
        use {Assumption::*, Motion::*};
        let any = |ops: &[Op]| ops.iter().any(|&op| self.has(op));
        let has_modes =
            || any(&[Op::Mode(ScrollMode::Overwrite), Op::Brightness, Op::Cursor, Op::Reverse]);
        // The manuals say how the cursor wraps at an edge only for displays of two rows.
        let has_edges = self.size.rows == 2;
        match assumption {
            Commands => true,
            InitIsQuick => self.has(Op::Init),
            _ if self.is_numeric() => false,
            ClearHomes => self.has(Op::Clear),
            ClearKeepsSettings => self.has(Op::Clear) && (has_modes() || self.has(Op::CodePage)),
            ClearLineIsWhole | ClearLineReturns => self.has(Op::ClearLine),
            RangeMovesCursor => self.has(Op::ClearRange),
            TextWraps => has_edges && self.set.attention.is_none(),
            LeftOnlyMoves => self.has(Op::Move(Left)),
            LeftWraps => has_edges && self.has(Op::Move(Left)),
            RightOnlyMoves => self.has(Op::Move(Right)),
            RowsKeepColumn => self.size.rows > 1 && any(&[Up, Down].map(Op::Move)),
            RowsWrap => has_edges && any(&[Up, Down].map(Op::Move)),
            ReturnKeepsRow => self.has(Op::Move(RowStart)),
            JumpsLand => any(&[Home, RowEnd, Last].map(Op::Move)),
            SettingsKeepCursor => has_modes(),
            CodePageKeepsCursor | CodePageTable => self.has(Op::CodePage),
            CodePagesMix => any(&[Op::CodePage, Op::National]),
            CodePageNeedsNoClear => self.has(Op::Clear) && self.code_pages.len() > 1,
            CursorStaysOff => self.has(Op::Cursor),
            GlyphFormat | GlyphsAccumulate => self.glyph_format().is_some(),
            NationalIsVolatile => self.has(Op::National),
            GlyphsAreVolatile => self.has(Op::DefineGlyphs),
            SelectNumbers | JobLeavesDisplay => self.has(Op::Select),
        }
    }

    /// How long to wait after `Init`. A display discards bytes that arrive too soon after it, and
    /// no manual says for how long, so these times are guesses.
    pub fn pause_after_init(&self) -> Duration {
        Duration::from_millis(match self.grounds(Assumption::InitIsQuick) {
            _ if !self.has(Op::Init) => 0,
            Grounds::Manual | Grounds::Programs | Grounds::Owner => 100,
            Grounds::None => 500,
            Grounds::Denied => 2000,
        })
    }

    /// Whether the manual says, or suggests, that `op` writes to the display's EEPROM.
    pub fn may_store(&self, op: Op) -> bool {
        use Op::*;
        matches!(op, SaveLayer | SaveDemo | StoreGlyphs | EraseEeprom | PowerOnStyle)
            || matches!(op, SetBaud | SetFraming | SetCommandSet | SetCharset | SetCodePage)
            || op == National && self.stores_national
    }

    /// The shortest encoding of `command`, or None if the display cannot express it.
    pub fn encode(&self, command: &Command) -> Option<Vec<u8>> {
        let (op, values) = command.parts();
        if op == Op::SelectFont {
            return self.double_byte.as_ref().map(|font| font.select.clone());
        }
        let ways = self.commands.iter().filter(|syntax| syntax.op == op);
        let write = |syntax: &Syntax| {
            let bytes = syntax.write(values, self.size)?;
            let body = &bytes[syntax.prefix.len()..bytes.len() - syntax.suffix.len()];
            // An argument that equals the command's terminator might end the command early.
            (!syntax.suffix.first().is_some_and(|end| body.contains(end))).then_some(bytes)
        };
        ways.filter_map(write).min_by_key(Vec::len)
    }

    /// The bytes that select `device`. Empty if the display has no such command.
    pub fn select(&self, device: Device) -> Vec<u8> {
        self.encode(&Command::select(device)).unwrap_or_default()
    }

    /// The byte sequences that must not occur in a print job, because the display acts on them even
    /// while it forwards data to the printer.
    pub fn triggers(&self) -> Vec<Vec<u8>> {
        let is_trigger =
            |syntax: &&Syntax| syntax.op == Op::Select || syntax.prefix.starts_with(b"\x02\x05");
        let own = self.commands.iter().filter(is_trigger);
        let own = own.map(|syntax| syntax.prefix.iter().copied().take(3).collect());
        own.chain(self.reserved.iter().cloned()).collect()
    }

    /// Whether a cell can be written without clearing its row first.
    pub fn can_overwrite(&self) -> bool {
        self.has(Op::Position) || self.has(Op::WriteScreen)
    }

    /// The numbered code pages that `charset = auto` picks from.
    pub fn automatic_pages(&self) -> impl Iterator<Item = CodePage> {
        let pages = self.code_pages.iter().map(|&(page, _)| page);
        pages.filter(|page| page.is_certain() && !self.pages_on_request.contains(page))
    }

    /// Whether the driver sends no code page unless the user names one. The display's switches then
    /// decide the code page, and may give it one that is not listed.
    pub fn leaves_page_to_switches(&self) -> bool {
        !self.has(Op::CodePage)
            || self.on_request.contains(&Op::CodePage) && self.automatic_pages().count() == 1
    }

    /// Refuses a charset whose code page the display cannot show.
    pub fn check_charset(&self, charset: Charset) -> Result<(), Error> {
        let Some(page) = charset.code_page.filter(|&page| page != CodePage::Ascii) else {
            return Ok(());
        };
        if !self.leaves_page_to_switches() && !self.all_code_pages().contains(&page) {
            let own: Vec<_> = self.all_code_pages().iter().map(|page| page.name()).collect();
            return Err(Error::Unsupported(format!(
                "has no page {page}; it has {}",
                own.join(", ")
            )));
        }
        match self.double_byte {
            Some(DoubleByteFont { encoding, .. }) if page != encoding.code_page() => Err(
                Error::Unsupported(format!("cannot use page {page} beside its {encoding} font")),
            ),
            _ => Ok(()),
        }
    }

    /// The character tables that text may use under `charset`, in order of preference. There is at
    /// least one.
    pub fn tables(&self, charset: Charset) -> Vec<Table> {
        let selects_pages = self.has(Op::CodePage);
        let selects_sets = self.has(Op::National);
        let mut pages = match charset.code_page {
            Some(page) => vec![page],
            None if selects_pages => self.automatic_pages().collect(),
            None => vec![CodePage::Cp437],
        };
        // A double-byte font uses the bytes from 0x80 up, so only its own code page works with it.
        if let Some(font) = &self.double_byte {
            pages.retain(|&page| page == font.encoding.code_page());
        }
        if pages.is_empty() {
            pages.push(CodePage::Ascii);
        }
        let nationals = match charset.national {
            Some(national) => vec![national],
            None if charset.code_page.is_none()
                && selects_sets
                && !self.stores_national
                && !self.nationals.is_empty() =>
            {
                self.nationals.iter().map(|&(national, _)| national).collect()
            }
            None => vec![National::Usa],
        };
        let table = |(page, national)| {
            // On a display without a code page command, selecting a national set may also change
            // the code page, so only ASCII is safe.
            let is_unsure = charset.code_page.is_none() && selects_sets && !selects_pages;
            Table {
                code_page: if is_unsure && national != National::Usa {
                    CodePage::Ascii
                } else {
                    page
                },
                national: match page {
                    CodePage::Cp437 | CodePage::Ascii => national,
                    _ => self.set.national_with(page).unwrap_or(national),
                },
            }
        };
        let pairs = nationals.iter().flat_map(|&set| pages.iter().map(move |&page| (page, set)));
        pairs.map(table).collect()
    }

    /// Every code page that a command or a switch can select.
    pub fn all_code_pages(&self) -> Vec<CodePage> {
        let numbered = self.code_pages.iter().chain(&self.code_page_sets).map(|&(page, _)| page);
        let mut pages: Vec<_> = numbered.chain(self.switch_pages.iter().copied()).collect();
        pages.sort();
        pages.dedup();
        pages
    }

    /// The numbers to send with the code page command and the national set command to select
    /// `table`. An inner None means that the command is not sent. The result is None if only the
    /// display's configuration switches can select the table.
    pub fn selector(&self, table: Table) -> Option<(Option<u8>, Option<u8>)> {
        let national = number(&self.nationals, table.national);
        let is_base = matches!(table.code_page, CodePage::Cp437 | CodePage::Ascii);
        if self.set.has_one_charset_command && is_base && table.national != National::Usa {
            return national.map(|number| (Some(number), None));
        }
        match (
            number(&self.code_pages, table.code_page),
            number(&self.code_page_sets, table.code_page),
        ) {
            (Some(page), _) => Some((Some(page), national)),
            (_, Some(set)) => Some((number(&self.code_pages, CodePage::Cp437), Some(set))),
            _ => is_base.then_some((None, national)),
        }
    }

    pub fn code_page_numbered(&self, number: u8) -> Option<CodePage> {
        named(&self.code_pages, number)
    }

    /// Whether the code page command selects a national set with `number`.
    pub fn takes_as_national(&self, number: u8) -> bool {
        self.set.has_one_charset_command
            && !self.has(Op::National)
            && self.set.nationals.contains(&number)
    }

    /// What the national set command selects with `number`. Programs give the set as a letter, a
    /// plain number or an ASCII digit, so all three are accepted.
    pub fn national_numbered(&self, number: u8) -> Option<Charset> {
        let spellings = [number, number ^ 0x30];
        let page = spellings.iter().find_map(|&number| named(&self.code_page_sets, number));
        let index = usize::from(if number < 0x40 { number & 0x0F } else { number });
        let national = named(&self.nationals, number).or(National::ALL.get(index).copied());
        // The Slavonic and Russian sets leave ASCII alone.
        let is_plain = matches!(number, 0x0B..=0x0F | 0x3B..=0x3F | b'L' | b'R');
        let national = national.or(is_plain.then_some(National::Usa))?;
        if (0x10..0x30).contains(&number) {
            return None;
        }
        Some(Charset { code_page: page, national: Some(national) })
    }
}

fn number<T: PartialEq>(numbering: &[(T, u8)], item: T) -> Option<u8> {
    numbering.iter().find(|(member, _)| *member == item).map(|&(_, number)| number)
}

fn named<T: Copy>(numbering: &[(T, u8)], number: u8) -> Option<T> {
    numbering.iter().find(|&&(_, member)| member == number).map(|&(item, _)| item)
}
