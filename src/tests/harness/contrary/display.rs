//! What the contrary display does with each command.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::Quirks;
use super::spellings::{self, Act, Fit, fit, fit_glyphs};
use crate::protocol::charset::{CodePage, National, Table};
use crate::protocol::emulation::{self, Assumption::*, Op, Profile, ScrollMode};
use crate::protocol::screen::{Cell, Dots, Frame};
use crate::protocol::time::Moment;

const LITTER: (u8, Cell) = (b'x', Cell::of('x'));

/// Beyond its quirks, it is awkward in all that nothing is assumed about: it starts with litter on
/// the screen, initialising clears nothing, and many commands throw the cursor anywhere.
pub struct Contrary {
    profile: Arc<Profile>,
    pub quirks: Quirks,
    dice: Rng,
    spellings: Vec<(&'static [u8], Act)>,
    pending: Vec<u8>,
    deaf_until: Moment,
    is_forwarding: bool,
    /// Each cell with the byte that was written to it.
    cells: Vec<(u8, Cell)>,
    /// None once it has run off the screen.
    at: Option<usize>,
    annunciators: u64,
    set: ContrarySwitches,
    code_pages: Vec<(CodePage, u8)>,
    /// How many national sets and glyphs it has been sent, which some displays store.
    pub nationals_sent: usize,
    pub glyphs_sent: usize,
}

/// What a reset undoes.
struct ContrarySwitches {
    is_awake: bool,
    scrolls: bool,
    shows_cursor: bool,
    brightness: u8,
    reverse: bool,
    table: Table,
    glyphs: BTreeMap<u8, Dots>,
    uses_glyphs: bool,
    reads_kanji: bool,
}

impl ContrarySwitches {
    /// As unhelpful as they can be where the driver has a command to put them right.
    fn at_power_on(profile: &Profile) -> Self {
        let is_told = |op| profile.has(op) && !profile.on_request.contains(&op);
        let is_told_national = is_told(Op::National) && profile.relies_on(NationalIsVolatile);
        let national = if is_told_national { National::Germany } else { National::Usa };
        let page = profile.code_pages.first().map_or(CodePage::Cp437, |&(page, _)| page);
        Self {
            is_awake: !is_told(Op::Wake),
            scrolls: is_told(Op::Mode(ScrollMode::Overwrite)),
            shows_cursor: is_told(Op::Cursor),
            brightness: if is_told(Op::Brightness) { 2 } else { 4 },
            reverse: false,
            table: Table { code_page: page, national },
            glyphs: BTreeMap::new(),
            uses_glyphs: !profile.has(Op::UseGlyphs),
            reads_kanji: false,
        }
    }
}

impl Contrary {
    pub fn new(profile: &Arc<Profile>, quirks: Quirks, seed: u64) -> Self {
        let mut code_pages = profile.code_pages.clone();
        if let [_, .., a, b] = &mut code_pages[..profile.code_pages.len().min(4)]
            && quirks.breaks(CodePageTable)
        {
            std::mem::swap(&mut a.1, &mut b.1);
        }
        Self {
            profile: profile.clone(),
            quirks,
            dice: Rng::with_seed(seed),
            spellings: spellings::of(profile.set.name),
            pending: Vec::new(),
            deaf_until: Moment::ZERO,
            is_forwarding: false,
            cells: vec![LITTER; profile.size.cells()],
            at: Some(1),
            annunciators: 0,
            set: ContrarySwitches::at_power_on(profile),
            code_pages,
            nationals_sent: 0,
            glyphs_sent: 0,
        }
    }

    /// The numbers that really select its code pages.
    pub fn code_pages(&self) -> &[(CodePage, u8)] {
        &self.code_pages
    }

    pub fn frame(&self) -> Frame {
        let cell = |&(byte, cell): &(u8, Cell)| {
            let dots = self.set.glyphs.get(&byte).copied().filter(|_| self.set.uses_glyphs);
            let follows_page = self.quirks.breaks(CodePagesMix) && !self.set.reads_kanji;
            let ch = if follows_page { self.look(byte) } else { cell.ch };
            Cell { ch, dots, ..cell }
        };
        Frame {
            cursor: self.set.shows_cursor.then(|| self.at.unwrap_or(usize::MAX)),
            brightness: self.set.brightness,
            annunciators: self.annunciators,
            ..Frame::of(self.profile.size, self.cells.iter().map(cell).collect())
        }
    }

    /// Panics at bytes that are neither text nor a command.
    pub fn receive(&mut self, bytes: &[u8], now: Moment) {
        for &byte in bytes {
            if now < self.deaf_until {
                return;
            }
            self.pending.push(byte);
            let fits = self.spellings.iter().map(|&(own, act)| (fit(own, &self.pending), act));
            let glyphs = self.profile.glyph_format().map(|format| {
                let takes_width = (format == emulation::GlyphFormat::WithWidth)
                    != self.quirks.breaks(GlyphFormat);
                (fit_glyphs(&self.pending, takes_width), Act::DefineGlyph)
            });
            match fits.chain(glyphs).find(|(fit, _)| *fit != Fit::No) {
                Some((Fit::SoFar, _)) => continue,
                Some((Fit::Whole(args), Act::Select(implied))) => self.select(&args, implied),
                _ if self.is_forwarding => self.overhear(),
                Some((Fit::Whole(args), act)) => self.obey(act, &args, now),
                _ if self.set.reads_kanji
                    && matches!(self.pending[0], 0x81..=0x9F | 0xE0..=0xFC) =>
                {
                    let [first, second] = self.pending[..] else { continue };
                    self.write_kanji([first, second]);
                }
                _ if self.pending == [byte] && self.is_text(byte) => self.write(byte, None),
                _ => panic!("{:02X?} is no command of {}", self.pending, self.profile.set.name),
            }
            self.pending.clear();
        }
    }

    fn is_text(&self, byte: u8) -> bool {
        byte >= b' ' || self.set.glyphs.contains_key(&byte)
    }

    fn select(&mut self, args: &[u8], implied: u8) {
        let usual = self.profile.set.name == "dsp800";
        let takes_digits = self.quirks.pick(SelectNumbers, usual, &[!usual]);
        if args.first().is_some_and(|number| number.is_ascii_digit() != takes_digits) {
            return;
        }
        let to_printer = args.first().unwrap_or(&implied) & 0x0F == 1;
        if self.is_forwarding && !to_printer {
            self.at = self.quirks.pick(JobLeavesDisplay, self.at, &[self.at, Some(0)]);
        }
        self.is_forwarding = to_printer;
    }

    fn overhear(&mut self) {
        if self.pending == b"\x1b@" && self.quirks.breaks(JobLeavesDisplay) {
            self.erase(0..self.cells.len());
            self.at = Some(0);
        }
    }

    fn obey(&mut self, act: Act, args: &[u8], now: Moment) {
        let (cols, cells) = (self.profile.size.cols, self.cells.len());
        let anywhere = self.dice.usize(..cells);
        let at = self.at.unwrap_or(anywhere);
        let (start, end) = (at - at % cols, at - at % cols + cols);
        let arg = args.first().copied();
        let number = |index: usize, base: u8| usize::from(args[index] - base);
        let quirks = self.quirks.clone();
        let after_setting = quirks.pick(SettingsKeepCursor, at, &[0]);
        self.at = Some(match act {
            Act::Init => {
                let deafness = quirks.pick(InitIsQuick, 80, &[150, 300, 450]);
                self.deaf_until = now + Duration::from_millis(deafness);
                (self.set, self.annunciators) = (ContrarySwitches::at_power_on(&self.profile), 0);
                anywhere
            }
            Act::Clear => {
                self.erase(0..cells);
                if quirks.breaks(ClearKeepsSettings) {
                    self.set = ContrarySwitches::at_power_on(&self.profile);
                }
                quirks.pick(ClearHomes, 0, &[at, start])
            }
            Act::ClearLine => {
                self.erase(quirks.pick(ClearLineIsWhole, start..end, &[at..end, start..at]));
                quirks.pick(ClearLineReturns, start, &[at, 0])
            }
            Act::ClearRow(row) => {
                self.erase(self.profile.size.row(row));
                row * cols
            }
            Act::ClearRange => {
                let (first, last) = (number(0, 0x31), number(1, 0x31));
                self.erase(first..last + 1);
                quirks.pick(RangeMovesCursor, first, &[at, (last + 1) % cells])
            }
            Act::Left => {
                let over_edge = quirks.pick(LeftWraps, (at + cells - 1) % cells, &[at, end - 1]);
                let to = if at == start { over_edge } else { at - 1 };
                self.erase(to..quirks.pick(LeftOnlyMoves, to, &[to + 1]));
                to
            }
            Act::Right if at + 1 == end => anywhere,
            Act::Right => {
                let (erased, step) = quirks.pick(RightOnlyMoves, (0, 1), &[(1, 1), (0, 8)]);
                self.erase(at..at + erased);
                (at + step).min(end - 1)
            }
            Act::Up | Act::Down => {
                let from = quirks.pick(RowsKeepColumn, at, &[start]);
                let to = if act == Act::Up { from + cells - cols } else { from + cols };
                let is_over_edge = if act == Act::Up { start == 0 } else { end == cells };
                let (wraps, scrolls) =
                    quirks.pick(RowsWrap, (true, false), &[(false, false), (false, true)]);
                if is_over_edge && scrolls {
                    self.scroll();
                }
                if is_over_edge && !wraps { from } else { to % cells }
            }
            Act::Home => quirks.pick(JumpsLand, 0, &[at]),
            Act::RowEnd => quirks.pick(JumpsLand, end - 1, &[at]),
            Act::Last => quirks.pick(JumpsLand, cells - 1, &[at]),
            Act::RowStart => quirks.pick(ReturnKeepsRow, start, &[end % cells]),
            Act::ToColumnAndRow => number(1, 1) * cols + number(0, 1),
            Act::ToCell(first) => number(0, first),
            Act::ToRowAndColumnInDigits => {
                let (row, column) = str::from_utf8(args).unwrap().split_once(';').unwrap();
                (row.parse::<usize>().unwrap() - 1) * cols + column.parse::<usize>().unwrap() - 1
            }
            Act::Rows(first, count) => {
                assert_eq!(args.len(), (count * cols).min(cells), "no manual says that it pads");
                for (cell, &byte) in (first * cols..).zip(args) {
                    self.cells[cell] = (byte, Cell::of(self.look(byte)));
                }
                anywhere
            }
            Act::Punctuate(mark) => return self.write(args[0], Some(mark)),
            Act::Overwrite | Act::Cursor(_) | Act::Brightness(_) | Act::Reverse => {
                self.change_setting(act, arg);
                after_setting
            }
            Act::CodePage => {
                let page = self.code_pages.iter().find(|&&(_, number)| Some(number) == arg);
                let is_blank = self.cells.iter().all(|&(byte, _)| byte == b' ');
                if self.set.is_awake && (is_blank || !quirks.breaks(CodePageNeedsNoClear)) {
                    let page = || page.expect("it has no such code page").0;
                    let kept = self.set.table.national;
                    let (code_page, national) = match (self.profile.set.name, args[0]) {
                        ("ba63", set @ 0..=10) => {
                            (CodePage::Cp437, National::ALL[usize::from(set)])
                        }
                        ("ba63", 0x63) => (page(), National::Japan),
                        ("ba63", _) => (page(), National::Usa),
                        _ => (page(), kept),
                    };
                    self.set.table = Table { code_page, national };
                }
                quirks.pick(CodePageKeepsCursor, at, &[0])
            }
            Act::National => {
                self.choose_national(args[0]);
                anywhere
            }
            Act::DefineGlyph => {
                if quirks.breaks(GlyphsAccumulate) && self.profile.set.name != "dsp800" {
                    self.set.glyphs.clear();
                }
                for &[code, columns @ ..] in args.as_chunks::<6>().0 {
                    self.set.glyphs.insert(code, Dots(columns));
                    self.glyphs_sent += 1;
                }
                anywhere
            }
            Act::DefineGlyphByRows => {
                assert!(matches!(args[0], 0x15..=0x1A | 0x1C..=0x1E), "it has no such glyph");
                let column = |x: usize| (0..7).map(|y| (args[1 + y] >> (3 + x) & 1) << y).sum();
                let mut glyphs = std::mem::take(&mut self.set.glyphs);
                glyphs.insert(args[0], Dots(std::array::from_fn(column)));
                self.glyphs_sent += 1;
                // The one owner who has tried it starts the display anew afterwards.
                self.set =
                    ContrarySwitches { glyphs, ..ContrarySwitches::at_power_on(&self.profile) };
                self.erase(0..cells);
                anywhere
            }
            Act::DeleteGlyph => {
                self.set.glyphs.remove(&args[0]);
                anywhere
            }
            Act::Annunciator => {
                let bit = 1 << number(1, 1);
                self.annunciators = self.annunciators & !bit | (bit * u64::from(args[0]));
                anywhere
            }
            Act::UseGlyphs | Act::Kanji | Act::Wake => {
                self.change_setting(act, arg);
                anywhere
            }
            Act::Select(_) | Act::NoEffect => return,
        });
    }

    fn change_setting(&mut self, act: Act, arg: Option<u8>) {
        match act {
            Act::Overwrite => self.set.scrolls = false,
            Act::Cursor(implied) => self.set.shows_cursor = arg.unwrap_or(implied) == 1,
            Act::Brightness(levels) => {
                let level = levels.iter().position(|&level| Some(level) == arg);
                self.set.brightness = level.expect("it has no such level") as u8 + 1;
            }
            Act::Reverse => self.set.reverse = arg == Some(1),
            Act::UseGlyphs => self.set.uses_glyphs = arg == Some(1),
            Act::Kanji => self.set.reads_kanji = arg == Some(1),
            Act::Wake => self.set.is_awake = true,
            _ => unreachable!("{act:?} is no setting"),
        }
    }

    fn choose_national(&mut self, number: u8) {
        self.nationals_sent += 1;
        let letter = b"AFGUDWISJNE".iter().position(|&letter| letter == number);
        let national = National::ALL.get(letter.unwrap_or(usize::from(number & 0x0F))).copied();
        let table = &mut self.set.table;
        table.national = national.unwrap_or(National::Usa);
        if let Some(&(page, _)) = self.profile.code_page_sets.iter().find(|set| set.1 == number) {
            table.code_page = page;
        } else if !self.profile.has(Op::CodePage) {
            // No manual says what the upper half is under the other sets.
            let is_usa = table.national == National::Usa;
            table.code_page = if is_usa { CodePage::Cp437 } else { CodePage::Ascii };
        }
    }

    fn write(&mut self, byte: u8, punctuation: Option<u8>) {
        let Some(at) = self.at else { return };
        let (cols, cells) = (self.profile.size.cols, self.cells.len());
        let cell = Cell { reverse: self.set.reverse, punctuation, ..Cell::of(self.look(byte)) };
        // No manual says what becomes of a wide character when one half is overwritten.
        if self.cells[at].1.is_continuation() {
            self.cells[at - 1] = LITTER;
        }
        if self.cells.get(at + 1).is_some_and(|(_, next)| next.is_continuation()) {
            self.cells[at + 1] = LITTER;
        }
        self.cells[at] = (byte, cell);
        self.set.shows_cursor |= self.quirks.breaks(CursorStaysOff);
        self.at = if at + 1 == cells && self.set.scrolls {
            self.scroll();
            Some(cells - cols)
        } else if (at + 1) % cols == 0 {
            let others = [Some(at), Some(at + 1 - cols), None];
            self.quirks.pick(TextWraps, Some((at + 1) % cells), &others)
        } else {
            Some(at + 1)
        };
    }

    fn write_kanji(&mut self, bytes: [u8; 2]) {
        let Some(at) = self.at else { return };
        assert!(!(at + 1).is_multiple_of(self.profile.size.cols), "it starts in a row's last cell");
        let (text, _, is_malformed) = encoding_rs::SHIFT_JIS.decode(&bytes);
        assert!(!is_malformed, "{bytes:02X?} is no character");
        self.write(bytes[0], None);
        self.write(bytes[1], None);
        self.cells[at].1.ch = text.chars().next().unwrap();
        self.cells[at + 1].1.ch = Cell::CONTINUATION.ch;
    }

    fn look(&self, byte: u8) -> char {
        self.set.table.decode(byte).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    fn erase(&mut self, cells: Range<usize>) {
        self.annunciators &= if cells.len() > 1 { 0 } else { u64::MAX };
        self.cells[cells].fill((b' ', Cell { reverse: self.set.reverse, ..Cell::BLANK }));
    }

    fn scroll(&mut self) {
        let (cols, cells) = (self.profile.size.cols, self.cells.len());
        self.cells.rotate_left(cols);
        self.erase(cells - cols..cells);
    }
}
