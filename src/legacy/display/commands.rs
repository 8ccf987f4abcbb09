//! What each command does to the virtual display.

use std::time::Duration;

use super::{BLINK_UNIT, VERSION, VirtualDisplay};
use crate::charset::{CodePage, Table};
use crate::emulation::ascii::{ETB, SOH};
use crate::emulation::{CommandSet, Motion, Op};
use crate::legacy::animation::{Clock, Show};
use crate::legacy::canvas::Area;
use crate::legacy::parser::{Command, Token};
use crate::screen::{Cell, Dots};
use crate::text::CharDecoder;
use crate::time::Moment;

impl VirtualDisplay {
    pub(super) fn command(&mut self, command: &Command, now: Moment, replies: &mut Vec<u8>) {
        let size = self.canvas.size;
        let (canvas, state) = (&mut self.canvas, &mut self.state);
        let running = &mut state.running;
        match (command.op, command.args.as_slice()) {
            (Op::Init | Op::SelfTest, _) => self.init(now),
            (Op::Clear, _) => {
                canvas.clear();
                (running.string_row, running.clock.is_shown) = (None, false);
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
            (Op::Move(motion), _) => canvas.step(motion),
            (Op::Position, &[cell]) => canvas.go_to(cell.into()),
            (Op::Mode(mode), _) => canvas.mode = mode,
            (Op::Window, &[number, _, ref corners @ ..]) => {
                canvas.windows[usize::from(number) - 1] = area(corners);
            }
            (Op::ScrollWindow, &[_, left, right, row]) => {
                let from_one = u8::from(left == 0);
                canvas.scroll_window =
                    area(&[left + from_one, row, (right + from_one).min(size.cols as u8), row]);
                if let Some(area) = canvas.scroll_window {
                    canvas.go_to(area.top * size.cols + area.left);
                }
            }
            (Op::ScrollWindow, _) => canvas.scroll_window = None,

            (Op::WriteRow(row), text) => self.write_rows(row.into(), 1, text),
            (Op::StringRow(row), text) => {
                running.string_row = Some(usize::from(row).min(size.rows - 1));
                self.write_rows(row.into(), 1, text);
            }
            (Op::WriteScreen, text) => self.write_rows(0, size.rows, text),
            (Op::Marquee(row), text) => {
                self.start_marquee(row.into(), self.cells(text), false, now);
            }
            (Op::MarqueeOnce, text) => self.start_marquee(0, self.cells(text), true, now),
            (Op::Roll(towards), &[pace]) => {
                let show = running.show.insert(Show::new(now));
                show.add_rolling(&canvas.cells, size, towards, pace.into());
            }

            (Op::Brightness, &[level]) => running.brightness = Some(level + 1),
            (Op::Cursor, &[on]) => state.shows_cursor = on == 1,
            (Op::Reverse, &[on]) => state.reverse = on == 1,
            (Op::Blink, &[units]) => (running.blink, running.blink_since) = (units, now),
            (Op::BlinkRow(on), &[row]) => {
                running.blinking_rows = running.blinking_rows & !(1 << row) | u8::from(on) << row;
                running.blink_since = now;
            }
            (Op::Punctuate(mark), &[byte]) => {
                let cell = Cell { punctuation: Some(mark), ..self.cell(byte) };
                self.canvas.put(cell);
            }
            (Op::DecimalPoint, &[from_end]) => {
                canvas.cells[size.cols.saturating_sub(usize::from(from_end) + 1)].punctuation =
                    Some(b'.');
            }
            (Op::Annunciator, &[on, column]) if usize::from(column) <= size.cols => {
                let marks = if column == 0 { (1 << size.cols) - 1 } else { 1 << (column - 1) };
                state.annunciators =
                    state.annunciators & !marks | if on & 1 == 1 { marks } else { 0 };
            }

            (Op::CodePage, &[number]) => {
                state.table.page =
                    command.voice.code_page_numbered(number).unwrap_or(state.table.page);
            }
            (Op::National, &[number]) => self.select_national(command, number),
            (Op::PrinterPreamble, _) => state.unicode = Some(CharDecoder::default()),
            (Op::DefineGlyphs, glyphs) => {
                let order = self.glyph_order.unwrap_or(command.voice.set.glyph_order);
                for &[code, a, b, c, d, e] in glyphs.as_chunks().0 {
                    state.glyphs.insert(code, order.convert(Dots([a, b, c, d, e])));
                }
                state.uses_glyphs |= !command.voice.has(Op::UseGlyphs);
            }
            (Op::DeleteGlyph, &[code]) => {
                state.glyphs.remove(&code);
            }
            (Op::UseGlyphs, &[on]) => state.uses_glyphs = on == 1,

            (Op::SetClock, &[hours, minutes]) => {
                let minutes = u64::from(hours) * 60 + u64::from(minutes);
                running.clock = Clock { set_at: now, minutes, is_shown: true };
                canvas.go_to(0);
            }
            (Op::ShowClock, _) => running.clock.is_shown = true,
            (Op::DefineMacro, _) => match state.recording.take() {
                Some(recording) => state.recorded = recording,
                None => (state.recording, state.recorded) = (Some(Vec::new()), Vec::new()),
            },
            (Op::RunMacro, &[step, rest]) => self.run_macro(step, rest, now),

            (Op::Attention, &[first, second]) => self.parser.set_attention([first, second]),
            (Op::Switch(name), _) => {
                if let Ok(set) = CommandSet::named(name) {
                    self.parser.switch_to(set);
                }
            }
            (Op::ReadScreen, _) => {
                let byte = |cell: &Cell| state.table.encode(cell.ch).unwrap_or(b'?');
                replies.extend([SOH].into_iter().chain(canvas.cells.iter().map(byte)).chain([ETB]));
            }
            (Op::ReadVersion, _) => replies.extend([&[SOH], VERSION.as_bytes(), &[ETB]].concat()),
            _ => self.storage_command(command, now),
        }
    }

    fn select_national(&mut self, command: &Command, number: u8) {
        let Some(charset) = command.voice.national_numbered(number) else { return };
        let table = &mut self.state.table;
        // Where this is the only way to a page, it is also the way back.
        let came_with_set =
            command.voice.code_page_sets.iter().any(|&(page, _)| page == table.page);
        let otherwise = if came_with_set && !command.voice.has(Op::CodePage) {
            CodePage::Cp437
        } else {
            table.page
        };
        *table = Table {
            page: charset.page.unwrap_or(otherwise),
            national: charset.national.unwrap_or(table.national),
        };
    }

    fn run_macro(&mut self, step: u8, rest: u8, now: Moment) {
        if self.state.recording.take().is_some() || self.state.recorded.is_empty() {
            return;
        }
        let mut stage = self.clone();
        let mut show = Show::new(now);
        stage.canvas.clear();
        for token in &self.state.recorded {
            stage.obey(token, now, &mut Vec::new());
            if matches!(token, Token::Text(_)) {
                show.add(stage.canvas.cells.clone(), Duration::from_millis(20) * step.into());
            }
        }
        show.add(stage.canvas.cells, BLINK_UNIT * rest.max(1).into());
        self.canvas.clear();
        self.state.running.show = Some(show);
    }
}

/// The area with these corners, counted from 1. None cancels a window.
fn area(corners: &[u8]) -> Option<Area> {
    let [left, top, right, bottom] =
        <[u8; 4]>::try_from(corners).ok()?.map(|n| usize::from(n).saturating_sub(1));
    (left <= right && top <= bottom).then_some(Area { left, top, right, bottom })
}
