//! Turns what the writers have written into the one frame that the display should show.
//!
//! Writers share one screen. The idle text, the banner, a notice and the exit text are layers
//! ("covers") above it, in rising order of priority. Only the top layer is rendered.

mod layer;
mod options;
mod renderer;
mod shared;
mod timing;

use std::collections::BTreeMap;
use std::time::Duration;

use crate::driver::controls::{Choice, Form, Settings};
use crate::driver::format;
use crate::protocol::Error;
use crate::protocol::charset::{Approximations, Repertoire};
use crate::protocol::emulation::ScrollMode;
use crate::protocol::legacy::{Effects, VirtualDisplay};
use crate::protocol::names::keywords;
use crate::protocol::saved::Save;
use crate::protocol::screen::{Edit, Frame, Line, Page, Size};
use crate::protocol::text::page_of;
use crate::protocol::time::{Calendar, Clocks, Moment, Ticker, earliest};
pub use layer::Owner;
use layer::{Content, Layer, Priority};
use options::Options;
use renderer::{Renderer, Rendering, operator_frame};
use shared::SharedScreen;
pub use timing::Burst;
use timing::{Hold, Idle};

keywords! {
    /// Which layer is on top.
    pub enum Showing {
        Page = "page",
        Legacy = "legacy",
        Idle = "idle",
        Banner = "banner",
        Notice = "notice",
    }
}

/// What the display should show.
pub struct Frames {
    pub customer: Frame,
    /// Set where the operator's side has a frame of its own.
    pub operator: Option<Frame>,
    pub holds_print_data: bool,
    /// The frames account for every write up to this revision, whether it is shown, replaced or
    /// covered.
    pub revision: u64,
}

/// Writers change only the shared screen, and a cover changes nothing under it. So when a cover
/// goes, the newest of what was written shows.
pub struct Compositor {
    options: Options,
    shared: SharedScreen,
    covers: BTreeMap<Priority, Layer>,
    renderer: Renderer,
    /// Counts the writes and the changes of the settings.
    revision: u64,
    last_write: Option<Moment>,
    /// Set from `idle = now` until the next write.
    has_sale_ended: bool,
    /// When the idle text shows, if no write comes first.
    idle_from: Option<Moment>,
    /// Counts the sales. The idle text ends one, and the next starts from an empty page.
    sale: u64,
    hold: Hold,
    blink: Ticker,
    idle: Idle,
    /// The frame as a reader gets it: neither blinking nor blanked.
    steady: Frame,
    frames: Frames,
    /// The brightness that the display shows. At 0, `frames` are blank.
    brightness: u8,
    /// Set while the driver shuts down, when `frames` no longer change.
    is_frozen: bool,
    /// How many commands from legacy programs were not understood.
    unknown_commands: u64,
}

impl Compositor {
    pub fn new(settings: &Settings) -> Self {
        let blank = Frame::blank(settings.model.size);
        Self {
            options: settings.into(),
            shared: SharedScreen::new(settings),
            covers: BTreeMap::new(),
            renderer: Renderer::new(settings, Approximations::default()),
            revision: 0,
            last_write: None,
            has_sale_ended: false,
            idle_from: None,
            sale: 0,
            hold: Hold::default(),
            blink: Ticker { since: Moment::ZERO, period: Duration::ZERO },
            idle: Idle::new(settings.into()),
            steady: blank.clone(),
            frames: Frames {
                customer: blank,
                operator: None,
                holds_print_data: false,
                revision: 0,
            },
            brightness: Frame::FULL_BRIGHTNESS,
            is_frozen: false,
            unknown_commands: 0,
        }
    }

    pub fn apply(&mut self, changes: &[Choice], settings: &Settings, now: Moment) {
        self.options = settings.into();
        self.idle.options = settings.into();
        self.renderer = Renderer::new(settings, self.renderer.approximations);
        let shared = [&mut self.shared.layer].into_iter().chain(&mut self.shared.draft);
        for layer in shared.chain(self.covers.values_mut()) {
            layer.cache.revision = None;
        }
        self.expire_idle_page();
        self.frames.operator = operator_frame(settings);
        let period = self.options.blink_step;
        if self.blink.period != period {
            self.blink = Ticker { since: now, period };
        }
        self.revision += 1;
        for change in changes {
            self.take(change, settings, now);
        }
    }

    /// Applies one choice. `settings` must already include it.
    pub fn take(&mut self, choice: &Choice, settings: &Settings, now: Moment) {
        (choice.control.overrule)(settings, &mut self.shared.display);
        match choice.control.form {
            Form::Row(row) => {
                self.leave_idle(false, now);
                self.shared.set_row(row, choice.value(), &mut self.renderer, now);
                self.note_write(now);
                self.end_burst();
            }
            Form::Notice => {
                self.show_notice(choice.value(), now);
                self.revision += 1;
            }
            Form::Banner => {
                self.cover(Priority::Banner, &settings.banner);
                self.hold.expect_more(now);
            }
            Form::Word if choice.ends_sale() => {
                self.shared.end_sale(false);
                self.has_sale_ended = true;
                self.sale += 1;
            }
            Form::Word | Form::Lines | Form::Status | Form::Trace => {}
        }
    }

    pub fn set_calendar(&mut self, calendar: Calendar) {
        self.idle.calendar = calendar;
        self.expire_idle_page();
    }

    pub fn save(&self) -> format::Screen {
        let notice = self.covers.get(&Priority::Notice);
        format::Screen {
            shared: self.shared.saved(),
            notice: notice.map(|notice| (notice.content().save(), notice.expires)),
            last_write: self.last_write,
            has_sale_ended: self.has_sale_ended,
            sale: self.sale,
        }
    }

    pub fn restore(&mut self, saved: format::Screen) -> Result<(), Error> {
        self.shared.restore(saved.shared)?;
        if let Some((content, expires)) = saved.notice {
            let size = self.steady.size;
            let mut notice = Layer::new(Owner::Driver, Page::new(size.rows), size);
            notice.replace(Content::load(content));
            notice.expires = expires;
            self.covers.insert(Priority::Notice, notice);
        }
        self.last_write = saved.last_write;
        self.has_sale_ended = saved.has_sale_ended;
        self.idle_from = None;
        self.sale = saved.sale;
        self.hold = Hold::default();
        self.revision += 1;
        Ok(())
    }

    /// Stops updating the frames. Writes are still accepted, and an `fsync` no longer waits for a
    /// new frame.
    pub fn freeze(&mut self) {
        (self.frames.revision, self.is_frozen) = (u64::MAX, true);
    }

    pub fn frames(&self) -> &Frames {
        &self.frames
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Whether the frames have caught up with all that was written.
    pub fn is_current(&self) -> bool {
        self.frames.revision >= self.revision
    }

    pub fn last_write(&self) -> Option<Moment> {
        self.last_write
    }

    pub fn repertoire(&self) -> &Repertoire {
        &self.renderer.repertoire
    }

    pub fn approximations(&self) -> Approximations {
        self.renderer.approximations
    }

    pub fn unknown_commands(&self) -> u64 {
        self.unknown_commands
    }

    pub fn dialect_in_force(&self) -> String {
        self.shared.display.dialect_in_force()
    }

    /// The rows of the layer that is on top.
    pub fn text(&self) -> String {
        self.steady.text()
    }

    pub fn row_text(&mut self, row: usize, now: Moment) -> String {
        let SharedScreen { layer, draft, display, .. } = &mut self.shared;
        let layer = self.covers.get_mut(&Priority::Idle).or(draft.as_mut()).unwrap_or(layer);
        self.renderer.lines(layer, display, now).get(row).map(Line::text).unwrap_or_default()
    }

    /// The text of the notice that is up.
    pub fn notice(&self) -> Option<String> {
        let Content::Page(page) = self.covers.get(&Priority::Notice)?.content() else {
            return None;
        };
        Some(page.lines().iter().map(Line::text).collect::<Vec<_>>().join("\n"))
    }

    pub fn brightness(&self) -> u8 {
        self.brightness
    }

    pub fn showing(&self) -> Showing {
        let shared = self.shared.draft.as_ref().unwrap_or(&self.shared.layer);
        match (self.covers.keys().next_back(), shared.content()) {
            (Some(Priority::Notice), _) => Showing::Notice,
            (Some(Priority::Banner | Priority::Exit), _) => Showing::Banner,
            (Some(Priority::Idle), _) => Showing::Idle,
            (None, Content::Display) => Showing::Legacy,
            (None, Content::Page(_) | Content::Typed(..)) => Showing::Page,
        }
    }

    pub fn has_notice(&self) -> bool {
        self.covers.contains_key(&Priority::Notice)
    }

    /// Whether a notice or the banner hides whatever is written.
    pub fn is_covered(&self) -> bool {
        self.has_notice() || self.covers.contains_key(&Priority::Banner)
    }

    /// The number of the sale that a write at `now` belongs to.
    pub fn sale(&self, now: Moment) -> u64 {
        self.sale + u64::from(self.idle_from.is_some_and(|from| from <= now))
    }

    /// Whether `sale` has not ended yet.
    pub fn is_in_sale(&self, sale: u64) -> bool {
        sale >= self.sale
    }

    /// The size of the virtual display, which legacy programs write to.
    pub fn virtual_size(&self) -> Size {
        self.shared.display.canvas.size
    }

    pub fn show_page(&mut self, owner: Owner, page: Page, now: Moment) {
        self.leave_idle(true, now);
        self.shared.show_page(owner, page);
        self.note_write(now);
        self.end_burst();
    }

    pub fn append(&mut self, owner: Owner, now: Moment, write: impl FnOnce(&mut dyn FnMut(Edit))) {
        self.leave_idle(false, now);
        self.shared.append(owner, &mut self.renderer, now, write);
        self.note_write(now);
    }

    pub fn type_text(
        &mut self,
        owner: Owner,
        mode: ScrollMode,
        now: Moment,
        write: impl FnOnce(&mut dyn FnMut(Edit)),
    ) {
        self.leave_idle(true, now);
        self.shared.type_text(owner, mode, &mut self.renderer, now, write);
        self.note_write(now);
    }

    pub fn interpret(
        &mut self,
        now: Moment,
        run: impl FnOnce(&mut VirtualDisplay) -> Effects,
    ) -> Effects {
        self.leave_idle(true, now);
        let effects = self.shared.interpret(&mut self.renderer, now, run);
        self.unknown_commands += effects.unknown;
        if effects.drew {
            self.note_write(now);
        }
        effects
    }

    /// Makes `owner`'s draft part of the shared screen, now that it has proved to be text.
    pub fn commit_draft(&mut self, owner: Owner) {
        if self.shared.has_draft_of(owner) {
            self.shared.commit();
        }
    }

    /// Discards `owner`'s draft, which has proved to be a legacy program's commands.
    pub fn withdraw_draft(&mut self, owner: Owner) {
        if self.shared.has_draft_of(owner) {
            self.shared.draft = None;
            self.revision += 1;
        }
    }

    /// The writer has finished, so there is no need to wait for more.
    pub fn end_burst(&mut self) {
        self.hold.end_burst();
    }

    /// Renders the final frames before an exit. Later writes are accepted, but not shown.
    pub fn stop(&mut self, clocks: Clocks) {
        let size = self.options.size;
        let page = page_of(&self.options.exit_text, size.rows);
        self.covers.insert(Priority::Exit, Layer::new(Owner::Driver, page, size));
        let frame = self.render(Duration::ZERO, clocks.now).frame;
        self.finish(frame, 0);
        self.freeze();
    }

    /// Brings the frames up to date, and returns when the top layer next changes by itself.
    pub fn advance(&mut self, clocks: Clocks) -> Option<Moment> {
        let now = clocks.now;
        if self.is_frozen {
            return None;
        }
        let covers_change = self.update_covers(clocks);
        if self.frames.revision != self.revision {
            let goes_blank = self.covers.is_empty()
                && self.steady.cells.iter().any(|cell| cell.ch != ' ')
                && self.shared.is_blank(now);
            if let Some(until) = self.hold.until(goes_blank, now) {
                return Some(until);
            }
        }
        let step = self.options.scroll_step;
        let Rendering { frame, mut dark_rows, next } = self.render(step, now);
        let blinks = !self.blink.period.is_zero();
        if blinks && self.blink.count(now) % 2 == 1 {
            dark_rows |= self.options.blink_rows;
        }
        self.finish(frame, dark_rows);
        earliest([covers_change, next, blinks.then(|| self.blink.next(now))])
    }

    /// Ends an expired notice, and shows or removes the idle page. Returns when the next such
    /// change is due.
    fn update_covers(&mut self, clocks: Clocks) -> Option<Moment> {
        let (size, now) = (self.options.size, clocks.now);
        self.covers.retain(|&priority, layer| {
            priority != Priority::Notice || layer.expires.is_none_or(|at| at > now)
        });
        let sale_written_at = if self.has_sale_ended { None } else { self.last_write };
        let idle_from = self.idle.begins_at(sale_written_at);
        self.idle_from = idle_from;
        if idle_from.is_some_and(|from| from <= now) {
            let idle = self.covers.entry(Priority::Idle).or_insert_with(|| {
                let mut layer = Layer::new(Owner::Driver, Page::new(size.rows), size);
                layer.expires = Some(now);
                layer
            });
            if idle.expires.is_some_and(|at| at <= now) {
                let (page, expires) = self.idle.page(clocks);
                idle.replace(Content::Page(page));
                idle.expires = expires;
            }
        } else {
            self.covers.remove(&Priority::Idle);
            self.idle.end();
        }
        self.covers.last_key_value().map_or(idle_from, |(_, top)| top.expires)
    }

    /// Shows a notice, for at least as long as it takes to scroll through. Writing the same text
    /// again only restarts its timer.
    fn show_notice(&mut self, text: &str, now: Moment) {
        self.cover(Priority::Notice, text);
        if let Some(notice) = self.covers.get_mut(&Priority::Notice) {
            let read_at = self.renderer.scrolled_through_at(notice, self.options.scroll_step, now);
            let expires = read_at.unwrap_or(now).max(now + self.options.notice_time);
            notice.expires = (!self.options.notice_time.is_zero()).then_some(expires);
            self.hold.expect_more(now);
        }
    }

    /// Puts `text` on the layer of this priority. Text that is blank takes the layer away.
    fn cover(&mut self, priority: Priority, text: &str) {
        let size = self.options.size;
        let page = page_of(text, size.rows);
        if page.lines().iter().all(|line| line.text().trim().is_empty()) {
            self.covers.remove(&priority);
            return;
        }
        let blank = || Layer::new(Owner::Driver, Page::new(size.rows), size);
        self.covers.entry(priority).or_insert_with(blank).replace(Content::Page(page));
    }

    fn expire_idle_page(&mut self) {
        if let Some(idle) = self.covers.get_mut(&Priority::Idle) {
            idle.expires = Some(Moment::ZERO);
        }
    }

    fn render(&mut self, step: Duration, now: Moment) -> Rendering {
        let SharedScreen { layer, draft, display, .. } = &mut self.shared;
        let top = self.covers.values_mut().next_back().or(draft.as_mut()).unwrap_or(layer);
        self.renderer.render(top, display, step, now)
    }

    /// Applies the controls that act on any layer.
    fn finish(&mut self, steady: Frame, dark_rows: u8) {
        let frame = &mut self.frames.customer;
        frame.clone_from(&steady);
        frame.annunciators |= self.options.annunciators;
        frame.cells.iter_mut().for_each(|cell| cell.reverse |= self.options.reverse);
        frame.darken_rows(dark_rows);
        let is_idle = self.covers.last_key_value().is_some_and(|(&top, _)| top == Priority::Idle);
        if is_idle && let Some(level) = self.options.idle_brightness {
            frame.brightness = level;
        }
        self.brightness = if self.options.is_dark { 0 } else { frame.brightness };
        if self.brightness == 0 {
            *frame = Frame::blank(steady.size);
        }
        self.frames.holds_print_data =
            self.shared.draft.as_ref().unwrap_or(&self.shared.layer).holds_print_data;
        (self.steady, self.frames.revision) = (steady, self.revision);
    }

    /// Takes the last customer's lines from under the idle text, before a write. A legacy program
    /// may send only the cells that change, so the virtual display stays if `keeps_display`.
    fn leave_idle(&mut self, keeps_display: bool, now: Moment) {
        if self.idle_from.take_if(|from| *from <= now).is_some() {
            self.sale += 1;
            self.shared.end_sale(keeps_display);
        }
    }

    fn note_write(&mut self, now: Moment) {
        self.last_write = Some(now);
        self.revision += 1;
        self.has_sale_ended = false;
        if !self.is_covered() {
            self.hold.expect_more(now);
        }
    }
}
