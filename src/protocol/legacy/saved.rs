//! The virtual display as it outlives a restart of the driver.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::VirtualDisplay;
use super::canvas::Canvas;
use super::characters::Characters;
use super::commands::MAX_MACRO;
use super::display::Macro;
use super::parser::Habits;
use super::running::Running;
use super::storage::Stored;
use crate::protocol::screen::{Frame, Size};

/// No time that a display keeps comes near this, and no sum of such times overflows.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

#[derive(Debug, thiserror::Error)]
#[error("the saved screen does not fit a display of {} by {}", .0.cols, .0.rows)]
pub struct Misfit(Size);

#[derive(Debug, Serialize, Deserialize)]
pub struct SavedDisplay {
    /// The settings under which it was saved.
    dialect: String,
    switches: String,
    habits: Habits,
    canvas: Canvas,
    characters: Characters,
    running: Running,
    recorded: Macro,
    stored: Stored,
}

impl VirtualDisplay {
    pub fn saved(&self) -> SavedDisplay {
        SavedDisplay {
            dialect: self.parser.dialect.to_string(),
            switches: self.switches.to_string(),
            habits: self.parser.habits(),
            canvas: self.canvas.clone(),
            characters: self.characters.clone(),
            running: self.running.clone(),
            recorded: self.recorded.clone(),
            stored: self.stored.clone(),
        }
    }

    /// Set the dialect and its charset first: where they have changed since, they win over what a
    /// program chose. An error leaves the display as it was.
    pub fn restore(&mut self, saved: SavedDisplay) -> Result<(), Misfit> {
        if !saved.fits(self.canvas.size) {
            return Err(Misfit(self.canvas.size));
        }
        (self.canvas, self.characters) = (saved.canvas, saved.characters);
        (self.running, self.recorded, self.stored) = (saved.running, saved.recorded, saved.stored);
        if saved.dialect == self.parser.dialect.to_string() {
            self.parser.resume(&saved.habits);
        }
        if saved.switches != self.switches.to_string() {
            self.set_dialect_charset(self.switches);
        }
        Ok(())
    }
}

impl SavedDisplay {
    fn fits(&self, size: Size) -> bool {
        let running = &self.running;
        let moments = running.marquees.iter().map(|marquee| marquee.since);
        let mut rows = running.marquees.iter().map(|marquee| marquee.row).chain(running.string_row);
        self.canvas.fits(size)
            && rows.all(|row| row < size.rows)
            && moments.chain([running.blink_since, running.clock.set_at]).all(|at| at < CENTURY)
            && running.show.as_ref().is_none_or(|show| show.fits(size, CENTURY))
            && running.brightness.is_none_or(|level| (1..=Frame::FULL_BRIGHTNESS).contains(&level))
            && running.annunciators >> size.cols == 0
            && self.stored.layers.iter().flatten().all(|cells| cells.len() == size.cells())
            && self.recorded.steps.len() <= MAX_MACRO
    }
}
