//! Makes an ESC/POS job of plain text: `docs/printer.md` has the rules.
//!
//! Text reaches the job only as cells that a code page has, and no code page has a control. So
//! nothing in the text can become a command.

use std::fmt;
use std::str::FromStr;

use crate::protocol::charset::{Approximations, CodePage, National, Repertoire, Table};
use crate::protocol::emulation::ascii::ESC;
use crate::protocol::names::quoted;
use crate::protocol::screen::number::Numbers;
use crate::protocol::screen::{self, Cell, reads_from_right, reorder, visual_order, wrapped};
use crate::protocol::{Error, invalid};

/// The longest text, in bytes. It is some 25,000 full lines.
pub const MAX_TEXT: usize = 1 << 20;

/// Most 80 mm printers have 42 columns or more.
const USUAL_COLUMNS: usize = 42;
const COLUMNS: std::ops::RangeInclusive<usize> = 16..=96;

const INITIALISE: &[u8] = b"\x1b@";
/// `FS .` ends the Chinese mode in which some printers start, and in which they ignore `ESC t`.
/// `ESC R 0` undoes a national set that the switches may have chosen.
const PLAIN_CHARACTERS: &[u8] = b"\x1c.\x1bR\0";
/// Six lines take the text past the tear bar of a printer that has no cutter, too.
const END_OF_SLIP: &[u8] = b"\x1bd\x06\x1dV\x01";

/// The bytes that the test page prints in each code page. No two built-in pages agree on them all.
const SAMPLE: [u8; 12] = [0x80, 0x84, 0x8E, 0x9B, 0xA4, 0xAA, 0xB6, 0xC3, 0xD5, 0xDE, 0xE4, 0xF0];
/// The test page tries `ESC t` up to this number, which is the last of Epson's for a script.
const LAST_TRIED: u8 = 53;

/// What a receipt depends on: the controls `printer_columns` and `printer_code_pages`.
#[derive(Clone, Debug, Default)]
pub struct Paper {
    pub columns: Columns,
    pub code_pages: CodePages,
}

/// The characters in a line of the printer, if its owner has said so.
#[derive(Clone, Copy, Debug, Default)]
pub struct Columns(Option<usize>);

impl FromStr for Columns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.parse() {
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self(None)),
            Ok(count) if COLUMNS.contains(&count) => Ok(Self(Some(count))),
            _ => Err(invalid!("{} is neither auto nor a whole number from 16 to 96", quoted(text))),
        }
    }
}

impl fmt::Display for Columns {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.map_or("auto".into(), |count| count.to_string()))
    }
}

/// The printer's code pages, each with its number for `ESC t`. There is at least one.
#[derive(Clone, Debug)]
pub struct CodePages(Vec<(CodePage, u8)>);

impl CodePages {
    /// For a line of seven data bits, which cannot carry the upper half of any code page.
    pub fn ascii() -> Self {
        Self(vec![(CodePage::Ascii, 0)])
    }

    /// The code page that `ESC t number` selects.
    pub fn numbered(&self, number: u8) -> Option<CodePage> {
        self.0.iter().find(|(_, own)| *own == number).map(|(page, _)| *page)
    }
}

impl Default for CodePages {
    /// The pages that most printers number alike, by escpos-printer-db.
    fn default() -> Self {
        use CodePage::*;
        Self(vec![(Cp437, 0), (Cp858, 19), (Cp1252, 16), (Cp852, 18), (Cp866, 17)])
    }
}

impl FromStr for CodePages {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let malformed = |text| invalid!("{} is not like cp437=0, with 0 to 255", quoted(text));
        let mut pages = Self(Vec::new());
        for entry in text.split([' ', ',', '\t']).filter(|entry| !entry.is_empty()) {
            let (name, number) = entry.split_once('=').ok_or_else(|| malformed(entry))?;
            let (page, number) = (name.parse()?, number.parse().map_err(|_| malformed(entry))?);
            if !CodePage::ALL.contains(&page) {
                return Err(invalid!("{} is not a built-in code page", quoted(name)));
            }
            if pages.0.iter().any(|earlier| earlier.0 == page || earlier.1 == number) {
                return Err(invalid!("{} repeats a code page or a number", quoted(entry)));
            }
            pages.0.push((page, number));
        }
        if pages.0.is_empty() { Err(malformed(text)) } else { Ok(pages) }
    }
}

impl fmt::Display for CodePages {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let entries: Vec<_> =
            self.0.iter().map(|(page, number)| format!("{page}={number}")).collect();
        out.write_str(&entries.join(" "))
    }
}

/// Whether `job` is UTF-8, or UTF-16 with a BOM, and has no control but tab, CR, LF and form feed.
pub fn is_text(job: &[u8]) -> bool {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(job);
    !is_malformed && !text.contains(|ch: char| ch.is_control() && !"\t\r\n\x0c".contains(ch))
}

/// The job for `text`, whose lines end in LF. Each form feed ends a slip, and other controls are
/// dropped. A text with nothing to print gives an empty job.
pub fn encode(text: &str, paper: &Paper) -> Vec<u8> {
    let table = |&(code_page, _): &_| Table { code_page, national: National::Usa };
    let repertoire = Repertoire::new(paper.code_pages.0.iter().map(table).collect(), true, None);
    let text = without_controls(text);
    let mut job = Vec::new();
    for slip in text.split('\x0c') {
        let lines = slip.lines().flat_map(|line| lay_out(line, paper.columns, &repertoire));
        let rows: Vec<_> = lines.collect();
        let Some(last) = rows.iter().rposition(|row| Cell::used(row) > 0) else { continue };
        job.extend([INITIALISE, PLAIN_CHARACTERS].concat());
        write_rows(&rows[..=last], &paper.code_pages, &mut job);
        job.extend(END_OF_SLIP);
    }
    if !job.is_empty() {
        job.extend(INITIALISE);
    }
    job
}

fn without_controls(text: &str) -> String {
    let mut kept = String::new();
    for part in text.split(|ch: char| ch.is_control() && !ch.is_whitespace()) {
        // Two numbers must not become one.
        if kept.ends_with(char::is_numeric) && part.starts_with(char::is_numeric) {
            kept += "  ";
        }
        kept += part;
    }
    kept
}

/// The rows that one line of text takes on the paper.
fn lay_out(line: &str, columns: Columns, repertoire: &Repertoire) -> Vec<Vec<Cell>> {
    let width = columns.0.unwrap_or(USUAL_COLUMNS);
    let shape = |text: &str| {
        // One blank in place of a tab could join two numbers into one.
        let graphemes = screen::graphemes(&text.replace('\t', "  "));
        let mut cells = repertoire.shape(&graphemes, &mut Approximations::default());
        cells.truncate(Cell::used(&cells));
        cells
    };
    let line = line.trim_end_matches(' ');
    let between_tabs = line.strip_prefix('\t').and_then(|rest| rest.strip_suffix('\t'));
    if let Some(title) = between_tabs {
        let centred = |row: Vec<Cell>| indented((width - row.len()) / 2, row);
        return rows_of(&shape(title.trim()), width).into_iter().map(centred).collect();
    }
    if line.trim() == "---" {
        return vec![vec![Cell::of('-'); width]];
    }
    if let Some((label, amount)) = line.trim_end().rsplit_once('\t') {
        return with_amount(&shape(label), &shape(amount.trim()), width);
    }
    // A printer of unknown width is left to wrap a line, unless it would print the end first.
    let cells = shape(line);
    let must_wrap = columns.0.is_some() || reads_from_right(&cells);
    rows_of(&cells, if must_wrap { width } else { cells.len() })
}

/// The label's rows, with the amount at the right of the last, or below it if there is no room.
fn with_amount(label: &[Cell], amount: &[Cell], width: usize) -> Vec<Vec<Cell>> {
    let mut rows = rows_of(label, width);
    let last = rows.pop().unwrap_or_default();
    if let Some(gap @ 1..) = width.checked_sub(last.len() + amount.len()) {
        let mut row = [&last[..], &vec![Cell::BLANK; gap], amount].concat();
        let start = last.len() + gap;
        visual_order(&mut row[start..]);
        // The 12 of `Pack of 12` must not read as a part of an amount of 150.
        if !Numbers::of(&row, width).continues_at(start) {
            rows.push(row);
            return rows;
        }
    }
    rows.extend((!last.is_empty()).then_some(last));
    rows.extend(rows_of(amount, width).into_iter().map(|row| indented(width - row.len(), row)));
    rows
}

/// Wraps `cells`, and puts each row in the order in which it is printed.
fn rows_of(cells: &[Cell], width: usize) -> Vec<Vec<Cell>> {
    let from_right = reads_from_right(cells);
    let mut rows: Vec<_> = wrapped(cells, width).into_iter().map(<[Cell]>::to_vec).collect();
    for row in &mut rows {
        reorder(row, from_right);
    }
    rows
}

fn indented(blanks: usize, row: Vec<Cell>) -> Vec<Cell> {
    [vec![Cell::BLANK; blanks], row].concat()
}

/// Selects a code page only when a character needs it, and keeps it for as long as it will do.
fn write_rows(rows: &[Vec<Cell>], code_pages: &CodePages, job: &mut Vec<u8>) {
    let mut selected = CodePage::Ascii;
    for row in rows {
        for &Cell { ch, .. } in &row[..Cell::used(row)] {
            let encoded = |page: CodePage| National::Usa.encode(ch).or_else(|| page.encode(ch));
            if encoded(selected).is_none()
                && let Some(&(page, number)) =
                    code_pages.0.iter().find(|(page, _)| encoded(*page).is_some())
            {
                job.extend([ESC, b't', number]);
                selected = page;
            }
            job.push(encoded(selected).unwrap_or(b'?'));
        }
        job.push(b'\n');
    }
}

/// A slip from which an owner reads both settings: a ruler, and a sample of each code page number.
pub fn test_page(paper: &Paper) -> Vec<u8> {
    let mut job =
        [INITIALISE, PLAIN_CHARACTERS, b"printer_columns: where this line breaks\n"].concat();
    let ruler: String = (1..=10).map(|tens| format!("....:...{:.>2}", tens * 10 % 100)).collect();
    job.extend(ruler[..*COLUMNS.end()].bytes().chain(*b"\n\nprinter_code_pages\n"));
    let configured = paper.code_pages.0.iter().map(|&(_, number)| number);
    for number in (0..=LAST_TRIED).chain(configured.filter(|&number| number > LAST_TRIED)) {
        // A printer ignores a number that it lacks, so each sample starts from page 0.
        job.extend([ESC, b't', 0].into_iter().chain(format!("{number:3} ").bytes()));
        job.extend([ESC, b't', number].into_iter().chain(SAMPLE));
        let name = paper.code_pages.numbered(number).map(|page| format!(" {page}={number}"));
        job.extend(name.unwrap_or_default().bytes().chain([b'\n']));
    }
    [&job, END_OF_SLIP, INITIALISE].concat()
}

/// How the test page's sample reads in `page`.
pub fn sample_of(page: CodePage) -> String {
    SAMPLE.iter().map(|&byte| page.decode(byte).unwrap_or(' ')).collect()
}
