//! Decides the wanted frame: who owns the glass, and how it scrolls, blinks and idles.

use std::time::Duration;

use jiff::tz::TimeZone;

use crate::charset::{Approximations, Repertoire};
use crate::driver::compose::burst::Burst;
use crate::driver::{Change, Clocks, Settings};
use crate::emulation::{Op, ScrollMode};
use crate::legacy::{Effects, Typist, VirtualDisplay};
use crate::screen::{
    Cell, Edit, Frame, Grapheme, Layout, Line, Page, Size, join_punctuation, spell_out_punctuation,
};
use crate::text::page_of;
use crate::time::{Beat, Moment, earliest, expand_time};

/// A screen that has gone blank waits this long for the text that usually follows.
const BLANK_HOLD: Duration = Duration::from_millis(100);
/// Nothing scrolls or blinks faster, whatever the controls say.
const MIN_STEP: Duration = Duration::from_millis(10);

/// What writers have put on the glass.
#[derive(Clone)]
pub struct Content {
    page: Page,
    display: VirtualDisplay,
    typist: Typist,
    /// Whether the virtual display owns the glass, or the page.
    is_display: bool,
}

pub struct Stage {
    size: Size,
    content: Content,
    /// Counts the changes to `content`.
    pub generation: u64,
    /// None until somebody writes.
    last_write: Option<Moment>,
    burst: Option<Burst>,
    blank_since: Option<Moment>,
    /// `content` has changed since `frame` was made.
    is_stale: bool,
    is_stopping: bool,
    blink_since: Moment,
    pub zone: TimeZone,

    repertoire: Repertoire,
    joins_punctuation: bool,
    layout: Layout,
    /// The idle text that `layout` holds in place of the page.
    idle_text: Option<String>,
    /// The virtual display's cells when they were last fitted to the repertoire.
    unfitted: Vec<Cell>,
    pub approximations: Approximations,
    /// The rows as a reader gets them: neither blinking nor blanked.
    steady: Frame,
    frame: Frame,
    operator_frame: Option<Frame>,
}

impl Stage {
    pub fn new(settings: &Settings) -> Self {
        let size = settings.model.size;
        let display = VirtualDisplay::new(size, settings.dialect.clone());
        let mut stage = Self {
            size,
            content: Content {
                page: Page::new(size.rows),
                display,
                typist: Typist::default(),
                is_display: false,
            },
            generation: 0,
            last_write: None,
            burst: None,
            blank_since: None,
            is_stale: true,
            is_stopping: false,
            blink_since: Moment::ZERO,
            zone: TimeZone::UTC,
            repertoire: settings.repertoire(),
            joins_punctuation: false,
            layout: Layout::empty(size),
            idle_text: None,
            unfitted: Vec::new(),
            approximations: Approximations::default(),
            steady: Frame::blank(size),
            frame: Frame::blank(size),
            operator_frame: None,
        };
        stage.apply(&[], settings, Moment::ZERO);
        stage
    }

    pub fn apply(&mut self, changes: &[Change], settings: &Settings, now: Moment) {
        self.repertoire = settings.repertoire();
        for change in changes {
            match change {
                Change::Dialect(dialect) => self.content.display.set_dialect(dialect.clone()),
                Change::Brightness(_) => self.content.display.forget_brightness(),
                Change::Blink(_) => self.blink_since = now,
                Change::Row(row, text) => self.set_row(*row, text, now),
                _ => {}
            }
        }
        self.joins_punctuation =
            settings.joins_punctuation && settings.profile.has(Op::Punctuate(b'.'));
        self.operator_frame = operator_frame(settings, now);
        self.is_stale = true;
    }

    /// The frame for the customer's side, and one for the operator's if it has its own.
    pub fn frames(&self) -> (&Frame, Option<&Frame>) {
        (&self.frame, self.operator_frame.as_ref())
    }

    pub fn repertoire(&self) -> &Repertoire {
        &self.repertoire
    }

    pub fn text(&self) -> String {
        self.steady.text()
    }

    pub fn row_text(&self, row: usize) -> String {
        self.lines().get(row).map(Line::text).unwrap_or_default()
    }

    pub fn show_page(&mut self, page: Page, now: Moment) {
        self.content.page = page;
        self.give_to_page(now);
        self.burst = None;
    }

    /// The current page, to add to it.
    pub fn page_mut(&mut self, now: Moment) -> &mut Page {
        if self.content.is_display {
            let mut lines = self.lines();
            while lines.pop_if(|line| line.left.is_empty()).is_some() {}
            self.content.page = Page::from_lines(self.size.rows, lines);
        }
        self.give_to_page(now);
        Burst::extend(&mut self.burst, now);
        &mut self.content.page
    }

    pub fn set_row(&mut self, row: usize, text: &str, now: Moment) {
        self.lay_out_page(now);
        let mut lines = self.lines();
        lines.resize(self.size.rows, Line::default());
        lines[row] = page_of(text, 1).lines()[0].clone();
        self.show_page(Page::from_lines(self.size.rows, lines), now);
    }

    /// Text in one of the three display modes.
    pub fn type_text(
        &mut self,
        mode: ScrollMode,
        now: Moment,
        write: impl FnOnce(&mut dyn FnMut(Edit)),
    ) {
        self.hand_over_cells(now);
        let Content { display, typist, is_display, .. } = &mut self.content;
        *is_display = true;
        display.stop_effects();
        display.enter_mode(mode);
        let mut shape = |text: &[Grapheme]| {
            join_punctuation(
                self.repertoire.shape(text, &mut self.approximations),
                self.joins_punctuation,
            )
        };
        write(&mut |edit| typist.apply(edit, &mut display.canvas, &mut shape));
        typist.flush(&mut display.canvas, &mut shape);
        self.touch(now);
        Burst::extend(&mut self.burst, now);
    }

    /// Lets a legacy program at the virtual display. It gains the glass only if it draws.
    pub fn interpret(
        &mut self,
        now: Moment,
        run: impl FnOnce(&mut VirtualDisplay, Moment) -> Effects,
    ) -> Effects {
        self.hand_over_cells(now);
        let effects = run(&mut self.content.display, now);
        if effects.drew {
            self.content.is_display = true;
            self.touch(now);
            Burst::extend(&mut self.burst, now);
        }
        effects
    }

    pub fn save(&self) -> Content {
        self.content.clone()
    }

    pub fn restore(&mut self, content: Content, now: Moment) {
        self.content = content;
        self.touch(now);
    }

    /// The writer has finished, so there is no need to wait for more.
    pub fn end_burst(&mut self) {
        self.burst = None;
    }

    /// Whether the frame has caught up with all that was written.
    pub fn is_current(&self) -> bool {
        !self.is_stale
    }

    pub fn stop(&mut self, settings: &Settings, now: Moment) {
        if !settings.exit_text.is_empty() {
            self.show_page(page_of(&settings.exit_text, self.size.rows), now);
        }
        (self.is_stopping, self.is_stale) = (true, true);
    }

    /// Brings the frame up to date, and returns when it next changes by itself.
    pub fn advance(
        &mut self,
        settings: &Settings,
        clocks: Clocks,
        is_seen: bool,
    ) -> Option<Moment> {
        let now = clocks.now;
        if let Some(until) = self.hold(now) {
            return Some(until);
        }
        if self.is_stopping && !self.is_stale {
            return None;
        }
        let idle_at = match self.last_write {
            None => Some(Moment::ZERO),
            Some(last) => (!settings.idle_after.is_zero()).then_some(last + settings.idle_after),
        };
        let is_idle = idle_at.is_some_and(|at| at <= now);
        let mut next = idle_at.filter(|_| !is_idle);
        let mut dark_rows = 0;
        if self.content.is_display && !is_idle {
            let (rows, blink) = self.content.display.dark_rows(now);
            next = earliest([next, blink, self.draw_display(settings, now)]);
            dark_rows = rows;
        } else {
            let tick = if is_idle {
                self.lay_out_idle_text(&settings.idle_text, clocks)
            } else {
                self.lay_out_page(now);
                None
            };
            next = earliest([next, tick, self.draw_layout(settings, now)]);
        }
        self.is_stale = false;
        next = earliest([next, self.finish_frame(settings, dark_rows, now)]);
        // A reader's call comes here first, so nothing need wake for a glass that is dark.
        next.filter(|_| is_seen && settings.brightness() > 0)
    }

    fn hold(&mut self, now: Moment) -> Option<Moment> {
        if !self.is_stale || self.is_stopping {
            return None;
        }
        let is_blank = if self.content.is_display {
            self.content.display.frame(now, 1).0.cells.iter().all(|&cell| cell == Cell::BLANK)
        } else {
            self.content.page.is_empty()
        };
        let goes_blank = is_blank
            && self.last_write.is_some()
            && self.steady.cells.iter().any(|cell| cell.ch != ' ');
        self.blank_since = goes_blank.then(|| self.blank_since.unwrap_or(now));
        let until =
            self.blank_since.map(|since| since + BLANK_HOLD).max(self.burst.map(Burst::end));
        let until = until.filter(|&until| until > now);
        if until.is_none() {
            (self.burst, self.blank_since) = (None, None);
        }
        until
    }

    fn draw_layout(&mut self, settings: &Settings, now: Moment) -> Option<Moment> {
        let step = if self.is_stopping || settings.scroll_step.is_zero() {
            Duration::ZERO
        } else {
            settings.scroll_step.max(MIN_STEP)
        };
        let (frame, next) = self.layout.frame(now, step);
        let cursor = settings.cursor.then(|| self.layout.end());
        self.steady = Frame { cursor, brightness: level(settings), ..frame };
        next
    }

    fn draw_display(&mut self, settings: &Settings, now: Moment) -> Option<Moment> {
        let (mut frame, next) = self.content.display.frame(now, level(settings));
        let narrowed = self.repertoire.narrowed_to(frame.cells.iter().map(|cell| cell.ch));
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        let before = std::mem::replace(&mut self.unfitted, frame.cells.clone());
        for cell in &mut frame.cells {
            let log = if before.contains(cell) {
                &mut Approximations::default()
            } else {
                &mut self.approximations
            };
            *cell = repertoire.fit(*cell, log);
        }
        if !settings.profile.has(Op::Punctuate(b'.')) {
            for row in 0..self.size.rows {
                spell_out_punctuation(&mut frame, row);
            }
        }
        frame.cursor =
            frame.cursor.or(settings.cursor.then(|| self.content.display.canvas.cursor()));
        self.steady = frame;
        next
    }

    /// Applies the controls that act on any frame.
    fn finish_frame(
        &mut self,
        settings: &Settings,
        mut dark_rows: u8,
        now: Moment,
    ) -> Option<Moment> {
        let mut next = None;
        self.frame.clone_from(&self.steady);
        self.frame.annunciators |= settings.annunciators;
        self.frame.cells.iter_mut().for_each(|cell| cell.reverse |= settings.reverse);
        if !settings.blink.is_zero() {
            let beat = Beat { since: self.blink_since, period: (settings.blink / 2).max(MIN_STEP) };
            if beat.count(now) % 2 == 1 {
                dark_rows |= settings.blink_row.map_or(u8::MAX, |row| 1 << row);
            }
            next = Some(beat.next(now));
        }
        if !self.is_stopping {
            self.frame.darken_rows(dark_rows);
        }
        if settings.brightness() == 0 {
            self.frame = Frame::blank(self.size);
        }
        next
    }

    fn lay_out_page(&mut self, now: Moment) {
        if !self.content.is_display && (self.idle_text.take().is_some() || self.is_stale) {
            let page = std::mem::replace(&mut self.content.page, Page::new(1));
            self.lay_out(&page, now);
            self.content.page = page;
        }
    }

    fn lay_out_idle_text(&mut self, format: &str, clocks: Clocks) -> Option<Moment> {
        let (text, lasts) = expand_time(format, clocks.wall, &self.zone);
        if self.is_stale || self.idle_text.as_ref() != Some(&text) {
            self.lay_out(&page_of(&text, self.size.rows), clocks.now);
        }
        self.idle_text = Some(text);
        Some(clocks.now + lasts?)
    }

    fn lay_out(&mut self, page: &Page, now: Moment) {
        let chars = page.lines().iter().flat_map(Line::graphemes).map(|grapheme| grapheme.base);
        let narrowed = self.repertoire.narrowed_to(chars);
        let repertoire = narrowed.as_ref().unwrap_or(&self.repertoire);
        self.layout.update(page, now, |text, is_new| {
            let log =
                if is_new { &mut self.approximations } else { &mut Approximations::default() };
            join_punctuation(repertoire.shape(text, log), self.joins_punctuation)
        });
    }

    /// What each row holds, as lines of a page.
    fn lines(&self) -> Vec<Line> {
        if !self.content.is_display {
            return self.layout.lines();
        }
        self.content.display.canvas.cells.chunks(self.size.cols).map(Line::from_cells).collect()
    }

    /// Writers share one frame: the virtual display goes on from what the page shows.
    fn hand_over_cells(&mut self, now: Moment) {
        if !self.content.is_display && self.last_write.is_some() {
            self.lay_out_page(now);
            self.content.display.canvas.cells = self.layout.frame(now, Duration::ZERO).0.cells;
        }
    }

    fn give_to_page(&mut self, now: Moment) {
        self.content.is_display = false;
        self.content.display.stop_effects();
        self.touch(now);
    }

    fn touch(&mut self, now: Moment) {
        (self.last_write, self.is_stale) = (Some(now), true);
        self.generation += 1;
    }
}

fn operator_frame(settings: &Settings, now: Moment) -> Option<Frame> {
    if !settings.profile.has_sides || settings.operator_text.is_empty() {
        return None;
    }
    let size = settings.model.size;
    let plain = Repertoire::new(settings.tables(), settings.profile.mixes_pages, None);
    let mut layout = Layout::empty(size);
    layout.update(&page_of(&settings.operator_text, size.rows), now, |text, _| {
        plain.shape(text, &mut Approximations::default())
    });
    Some(layout.frame(now, Duration::ZERO).0)
}

fn level(settings: &Settings) -> u8 {
    settings.brightness.unwrap_or(Frame::FULL_BRIGHTNESS)
}
