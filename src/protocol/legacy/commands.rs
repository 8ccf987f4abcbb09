//! Executes a legacy program's text and commands on the virtual display.
//!
//! The parser has already checked each command's arguments. Commands that would write a real
//! display's EEPROM change only the virtual display.

use std::time::Duration;

use super::animation::{BLINK_UNIT, Clock, Marquee, Show};
use super::canvas::Canvas;
use super::characters::Written;
use super::parser::Token;
use super::{DialectCharset, Macro, VirtualDisplay};
use crate::protocol::charset::Charset;
use crate::protocol::emulation::ascii::{ETB, SOH};
use crate::protocol::emulation::{
    Area, Assumption, Command, CommandSet, Motion, Op, Profile, Wrapping,
};
use crate::protocol::screen::amount::{CUT, Lamp};
use crate::protocol::screen::{Cell, Dots};
use crate::protocol::time::Moment;

/// A macro of more characters and commands than this is dropped. Epson's own limit is 80 bytes.
pub const MAX_MACRO: usize = 256;
const VERSION: &str = concat!("vfdd ", env!("CARGO_PKG_VERSION"));

impl VirtualDisplay {
    /// Executes `token`, which was parsed from `bytes`. Whatever a real display would answer is
    /// appended to `replies`.
    pub(super) fn obey(&mut self, token: &Token, bytes: &[u8], now: Moment, replies: &mut Vec<u8>) {
        let op = token.op();
        if self.recorded.is_recording && op.is_none_or(draws_in_place) {
            self.recorded.steps.push(bytes.into());
            if self.recorded.steps.len() > MAX_MACRO {
                self.recorded = Macro::default();
            }
        }
        if self.is_held_by_string_mode(op) {
            return;
        }
        self.interrupt_effects(op);
        let behaviour = self.parser.behaviour();
        if self.is_in_start_mode {
            self.canvas.mode = behaviour.start_mode;
        }
        let mut write = |written| write(&mut self.canvas, written, behaviour.wrapping);
        match token {
            Token::Text(byte) => self.characters.push(*byte, &mut write),
            Token::Command(command, profile) => {
                self.characters.finish(&mut write);
                self.run(command, profile, now, replies);
            }
            Token::Unknown | Token::Filler => {}
        }
        // Firich's manual says that the clock disappears when the cursor enters the bottom row.
        if self.canvas.row() + 1 == self.canvas.size.rows
            && matches!(op, None | Some(Op::Move(_) | Op::Position))
        {
            self.running.clock.is_shown = false;
        }
    }

    /// Shows the buffered bytes of an incomplete multi-byte character, one cell for each.
    pub(super) fn finish_text(&mut self) {
        let wrapping = self.parser.behaviour().wrapping;
        self.characters.finish(&mut |written| write(&mut self.canvas, written, wrapping));
    }

    fn run(&mut self, command: &Command, profile: &Profile, now: Moment, replies: &mut Vec<u8>) {
        let Self { canvas, characters, running, stored, parser, .. } = self;
        let (size, behaviour) = (canvas.size, parser.behaviour());
        let is_on = |switch: u8| switch & 1 == 1;
        match command.parts() {
            (Op::Init | Op::SelfTest, _) => self.init(now),
            (Op::Clear, _) => {
                canvas.clear();
                running.string_row = None;
                running.clock.is_shown = false;
            }
            (Op::ClearLine, _) => {
                if let Some(row) = running.string_row.take() {
                    canvas.go_to(row * size.cols);
                }
                canvas.clear_line();
            }
            (Op::ClearToRowEnd, _) => canvas.erase(canvas.cursor()..size.row(canvas.row()).end),
            (Op::Backspace, _) => {
                canvas.step(Motion::Left);
                canvas.erase(canvas.cursor()..canvas.cursor() + 1);
            }
            (Op::ClearRow(row), _) if usize::from(row) < size.rows => {
                canvas.go_to(usize::from(row) * size.cols);
                canvas.clear_line();
            }
            (Op::ClearRange, &[first, last]) if first <= last => {
                canvas.erase(first.into()..usize::from(last) + 1);
                canvas.go_to(first.into());
            }
            (Op::Move(Motion::Down), _) if behaviour.line_feed_scrolls => {
                canvas.step_down_or_scroll();
            }
            (Op::Move(motion), _) => canvas.step(motion),
            (Op::Position, &[cell]) => canvas.go_to(cell.into()),
            (Op::Mode(mode), _) => {
                canvas.mode = mode;
                self.is_in_start_mode = false;
            }
            (Op::Window, &[index, ref bounds @ ..]) => {
                canvas.windows[usize::from(index)] = Area::of(bounds);
            }
            (Op::ScrollWindow, bounds) => {
                canvas.scroll_window = Area::of(bounds);
                if let Some(area) = canvas.scroll_window {
                    canvas.go_to(area.top * size.cols + area.left);
                }
            }

            // An LED display shows one number only, so writing it also blanks the virtual display's
            // other rows.
            (Op::WriteRow(_), text) if profile.is_numeric() => self.write_rows(0, size.rows, text),
            (Op::WriteRow(row), text) => self.write_rows(row.into(), 1, text),
            (Op::StringRow(row), text) => {
                running.string_row = Some(usize::from(row).min(size.rows - 1));
                self.write_rows(row.into(), 1, text);
            }
            (Op::WriteScreen, text) => self.write_rows(0, size.rows, text),
            (Op::Marquee(row), text) => {
                let cells = characters.cells(text);
                self.start(Marquee { row: row.into(), cells, runs_once: false, since: now });
            }
            (Op::MarqueeOnce, text) => {
                let cells = characters.cells(text);
                self.start(Marquee { row: 0, cells, runs_once: true, since: now });
            }
            (Op::Roll(towards), &[pace]) => {
                let show = running.show.insert(Show::new(now));
                show.add_rolling(&canvas.cells, size, towards, pace.into());
            }

            (Op::Brightness, &[level]) => running.brightness = Some(level + 1),
            (Op::Cursor, &[switch]) => running.shows_cursor = is_on(switch),
            (Op::Reverse, &[switch]) => characters.reverse = is_on(switch),
            (Op::Blink, &[units]) => {
                running.blink = units;
                running.blink_since = now;
            }
            (Op::BlinkRow(on), &[row]) => {
                running.blinking_rows = running.blinking_rows & !(1 << row) | u8::from(on) << row;
                running.blink_since = now;
            }
            (Op::Punctuate(mark), &[byte]) => {
                canvas.put(
                    Cell { punctuation: Some(mark), ..characters.cell(byte) },
                    behaviour.wrapping,
                );
            }
            (Op::DecimalPoint, &[from_end]) => {
                let at = size.cols.saturating_sub(usize::from(from_end) + 1);
                canvas.cells[at].punctuation = Some(b'.');
            }
            (Op::Annunciator, &[switch, column]) => {
                let (on, column) = (is_on(switch), column.checked_sub(1));
                let marks = column.map_or(u64::MAX, |column| 1 << column) & ((1 << size.cols) - 1);
                running.annunciators = running.annunciators & !marks | if on { marks } else { 0 };
            }

            (Op::CodePage, &[number]) => characters.select_numbered_page(number, profile),
            (Op::National, &[number]) => characters.select_national(number, profile),
            // Function 60 turns the double-byte font on, and 61 selects Shift-JIS rather than JIS.
            // Some programs send only one of the two.
            (Op::Extended, &[b'G', 0x60 | 0x61, switch]) => {
                characters.select_font(is_on(switch).then_some(self.switches.epson_font()));
            }
            (Op::SelectFont, _) => {
                characters.select_font(profile.double_byte.as_ref().map(|font| font.encoding));
            }
            (Op::PrinterPreamble, _) => characters.force_utf8(self.switches),
            (Op::DefineGlyphs, glyphs) => {
                if profile.contradicts(Assumption::GlyphsAccumulate) {
                    characters.glyphs.clear();
                }
                let order = self.glyph_order.unwrap_or(profile.set.glyph_order);
                for &[code, columns @ ..] in glyphs.as_chunks::<{ 1 + Dots::WIDTH }>().0 {
                    characters.glyphs.insert(code, order.convert(Dots(columns)));
                }
                characters.uses_glyphs |= !profile.has(Op::UseGlyphs);
            }
            (Op::DeleteGlyph, &[code]) => _ = characters.glyphs.remove(&code),
            (Op::UseGlyphs, &[switch]) => characters.uses_glyphs = is_on(switch),

            (Op::SetClock, &[hours, minutes]) => {
                let minutes = u16::from(hours) * 60 + u16::from(minutes);
                running.clock = Clock { set_at: now, minutes, is_shown: true };
                canvas.go_to(0);
            }
            (Op::ShowClock, _) => running.clock.is_shown = true,
            (Op::DefineMacro, _) if self.recorded.is_recording => {
                self.recorded.is_recording = false;
            }
            (Op::DefineMacro, _) => {
                self.recorded = Macro { is_recording: true, ..Macro::default() };
            }
            (Op::RunMacro, _) if self.recorded.is_recording || self.recorded.steps.is_empty() => {
                self.recorded = Macro::default();
            }
            (Op::RunMacro, &[step, rest]) => {
                canvas.clear();
                self.recorded.due = Some((step, rest));
            }

            (Op::Attention, &[first, second]) => parser.set_attention([first, second]),
            (Op::Switch(name), _) => {
                if let Ok(set) = CommandSet::named(name) {
                    parser.follow(set);
                }
            }
            (Op::ReadScreen, _) => {
                replies
                    .extend([SOH].into_iter().chain(characters.bytes(&canvas.cells)).chain([ETB]));
            }
            (Op::ReadVersion, _) => replies.extend([&[SOH], VERSION.as_bytes(), &[ETB]].concat()),
            (Op::ShowVersion, _) => self.write_rows(0, size.rows, VERSION.as_bytes()),

            (Op::StoreGlyphs, _) => stored.glyphs = characters.glyphs.clone(),
            (Op::LoadGlyphs, _) => {
                characters.glyphs = stored.glyphs.clone();
                characters.uses_glyphs = true;
            }
            (Op::SaveLayer, &[layer]) => {
                stored.layers[usize::from(layer)] = Some(canvas.cells.clone());
            }
            (Op::PlayLayers, &[layers, effects]) => {
                running.show =
                    Some(stored.play_layers(layers, effects, &parser.dialect, size, now));
            }
            (Op::SaveDemo, &[row @ b'1'..=u8::MAX, ref text @ ..]) => {
                if let Some(demo) = stored.demo.get_mut(usize::from(row - b'1')) {
                    *demo = characters.cells(text);
                }
            }
            (Op::RunDemo, _) => {
                let rows = stored.demo.clone().into_iter().enumerate();
                for (row, cells) in rows.filter(|(_, cells)| !cells.is_empty()) {
                    self.start(Marquee { row, cells, runs_once: false, since: now });
                }
            }
            (Op::EraseEeprom, &[part]) => stored.erase(part),
            (Op::SetCommandSet, &[number]) => {
                let name = parser.dialect.setup_model.setup.name_for("emulation", number);
                if let Some(Ok(set)) = name.map(CommandSet::named) {
                    parser.switch_to(set);
                    self.init(now);
                }
            }
            (Op::SetCharset, &[number]) => {
                let name = parser.dialect.setup_model.setup.name_for("charset", number);
                if let Some(Ok(charset)) = name.map(str::parse) {
                    stored.charset = Some(charset);
                    characters.set_switches(DialectCharset::Charset(charset));
                }
            }
            (Op::SetCodePage, &[number]) => {
                let epson = CommandSet::named("epson").map_or(&[][..], |set| set.code_pages);
                if let Some(&(page, _)) = epson.iter().find(|page| page.1 == number) {
                    let charset = Charset { code_page: Some(page), national: None };
                    stored.charset = Some(charset);
                    characters.set_switches(DialectCharset::Charset(charset));
                }
            }

            (Op::Lamp, &[lamp]) => running.lamp = Lamp::ALL.get(usize::from(lamp)).copied(),
            (Op::Lamps, switches) => {
                let lit = Lamp::ALL[1..].iter().zip(switches).find(|&(_, &switch)| is_on(switch));
                running.lamp = Some(lit.map_or(Lamp::None, |(&lamp, _)| lamp));
            }

            // The other commands concern the serial line, or hardware that the virtual display
            // lacks.
            _ => {}
        }
    }

    /// Whether CD5220's string mode makes the display ignore `op`, which is None for text.
    ///
    /// In that mode a real display obeys only the clear commands and further strings. Unless the
    /// dialect is strict, only text, cursor moves and mode changes are ignored here. `Init` is
    /// obeyed only under `auto`, where it may come from another program.
    fn is_held_by_string_mode(&self, op: Option<Op>) -> bool {
        let dialect = &self.parser.dialect;
        self.running.string_row.is_some()
            && match op {
                Some(Op::Clear | Op::ClearLine | Op::StringRow(_) | Op::Marquee(_)) => false,
                Some(Op::Init) => dialect.set.is_some(),
                None | Some(Op::Move(_) | Op::Position | Op::Mode(_)) => true,
                Some(_) => dialect.is_strict,
            }
    }

    /// Ends the show and the marquees, as any input but a query does. A marquee survives a write to
    /// another row, and the commands that set the clock or the attention code.
    fn interrupt_effects(&mut self, op: Option<Op>) {
        if matches!(op, Some(Op::ReadScreen | Op::ReadVersion)) {
            return;
        }
        let spares = |row: usize| {
            matches!(op, Some(Op::Attention | Op::SetClock))
                || matches!(op, Some(Op::WriteRow(other) | Op::Marquee(other)) if usize::from(other) != row)
        };
        self.running.show = None;
        self.recorded.due = None;
        for marquee in self.running.marquees.extract_if(.., |marquee| !spares(marquee.row)) {
            self.canvas.go_to(marquee.row * self.canvas.size.cols);
        }
    }

    /// Writes `text` over `rows` rows from `first`, and blanks the rest of them.
    fn write_rows(&mut self, first: usize, rows: usize, text: &[u8]) {
        let size = self.canvas.size;
        let mut cells = self.characters.cells(text);
        let room = rows * size.cols;
        for row_end in (size.cols..=room).step_by(size.cols) {
            if Cell::is_split_at(&cells, row_end) {
                cells.insert(row_end - 1, Cell::BLANK);
            }
        }
        let is_of_amount = |cell: &Cell| cell.ch.is_numeric() || matches!(cell.ch, '-' | '%');
        if self.marks_cuts && cells.iter().skip(room).any(is_of_amount) {
            cells[room - 1] = Cell::of(CUT);
        }
        let mut cells = cells.into_iter();
        let place = self.canvas.cells.iter_mut().skip(first * size.cols).take(rows * size.cols);
        place.for_each(|cell| *cell = cells.next().unwrap_or(Cell::BLANK));
        self.running.clock.is_shown &= first + rows < size.rows;
    }

    fn start(&mut self, marquee: Marquee) {
        if marquee.row < self.canvas.size.rows {
            self.canvas.erase(self.canvas.size.row(marquee.row));
            self.running.marquees.push(marquee);
        }
    }

    /// Builds the animation for a pending `RunMacro`. That is much work for a command of four
    /// bytes, and the next byte would end the animation, so it is put off until the end of a write.
    pub(super) fn start_macro(&mut self, now: Moment) {
        let Some((step, rest)) = self.recorded.due.take() else { return };
        let mut copy = self.clone();
        let mut show = Show::new(now);
        for bytes in &self.recorded.steps {
            let Some((_, token)) = copy.parser.next(bytes, true) else { continue };
            if token.op().is_none_or(draws_in_place) {
                copy.obey(&token, bytes, now, &mut Vec::new());
            }
            if matches!(token, Token::Text(_)) {
                show.add(copy.canvas.cells.clone(), Duration::from_millis(20) * step.into());
            }
        }
        show.add(copy.canvas.cells, BLINK_UNIT * rest.max(1).into());
        self.running.show = Some(show);
    }
}

/// Whether a macro may record `op`. The other commands are left out, because they would let a few
/// bytes cause a great deal of work.
fn draws_in_place(op: Op) -> bool {
    use Op::*;
    matches!(op, Clear | ClearLine | Move(_) | Position | Mode(_) | Window)
        || matches!(op, Reverse | Punctuate(_) | CodePage | National | UseGlyphs)
}

fn write(canvas: &mut Canvas, written: Written, wrapping: Wrapping) {
    match written {
        Written::New(cell) => canvas.put(cell, wrapping),
        Written::Wide(cell) => canvas.put_wide(cell, wrapping),
        Written::Amended(ch) => canvas.amend(|cell| cell.ch = ch),
    }
}
