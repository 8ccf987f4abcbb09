//! Plays what a trace says was sent on a simulated display.

use super::{NO_STATE, Record, Stream, TraceLine, error_at, parse};
use crate::protocol::Error;
use crate::protocol::charset::Font;
use crate::protocol::model::Catalog;
use crate::protocol::simulator::Simulator;
use crate::protocol::time::Moment;

/// Stands for a user glyph that is not known as a character.
const GLYPH: char = '◆';

#[derive(Debug, Default)]
pub struct Playback {
    /// Each screen that differs from the one before, and its time. None where it was withheld.
    pub screens: Vec<(Moment, Option<Vec<String>>)>,
    /// The rows that the driver wanted last.
    pub wanted: Vec<String>,
    /// Commands that the model's manual does not list.
    pub unknown: u64,
}

/// `models` takes the place of the models file that the trace has brought along.
pub fn play(text: &str, models: Option<Catalog>) -> Result<Playback, Error> {
    let brings_models = models.is_none();
    let (mut catalog, mut simulator, mut playback) = (models, None, Playback::default());
    for TraceLine { number, at, record } in parse(text)? {
        let models_left_out = || {
            error_at(
                number,
                "the driver's models file was too long for the trace; give it with --models",
            )
        };
        let load = |text| {
            Catalog::extended_by(text).map_err(|why| {
                error_at(
                    number,
                    format!(
                        "the driver's models file does not load ({why}); give another with --models"
                    ),
                )
            })
        };
        match record {
            Record::Set("models", text) if brings_models => {
                catalog = Some(load(text.as_deref().ok_or_else(models_left_out)?)?);
                continue;
            }
            Record::State(None) => simulator = None,
            Record::State(Some(state)) => {
                let catalog = catalog.as_ref().ok_or_else(models_left_out)?;
                simulator =
                    Some(Simulator::restore(*state, catalog).map_err(|why| error_at(number, why))?);
            }
            Record::Bytes(Stream::Out, bytes) => {
                playback.unknown += simulator
                    .as_mut()
                    .ok_or_else(|| error_at(number, NO_STATE))?
                    .receive(&bytes, 0, Moment::ZERO)
                    .unknown;
            }
            Record::Frame(rows, _) => {
                // The head's frame names the glyphs of the state before it.
                let is_head = std::mem::replace(&mut playback.wanted, rows).is_empty();
                if !is_head {
                    continue;
                }
                playback.screens.pop();
            }
            Record::Set(..)
            | Record::Write(..)
            | Record::Handle(_)
            | Record::Close
            | Record::Bytes(Stream::In | Stream::Legacy | Stream::Text | Stream::Append, _)
            | Record::Count(..)
            | Record::Link(_) => continue,
        }
        let screen = simulator.as_ref().map(|simulator| rows(simulator, &playback.wanted));
        if playback.screens.last().is_none_or(|(_, last)| *last != screen) {
            playback.screens.push((at, screen));
        }
    }
    Ok(playback)
}

/// A display knows a user glyph only by its dots. They read as the wanted character that has them.
fn rows(simulator: &Simulator, wanted: &[String]) -> Vec<String> {
    let mut frame = simulator.frame(Moment::ZERO).0;
    let wanted: Vec<char> = wanted.concat().chars().collect();
    for (place, cell) in frame.cells.iter_mut().enumerate().filter(|(_, cell)| cell.dots.is_some())
    {
        // Letters of two scripts may look alike, so the one in the same place goes first.
        let mut candidates = wanted.get(place).into_iter().chain(&wanted).copied();
        cell.ch = candidates.find(|&ch| Font::built_in(ch) == cell.dots).unwrap_or(GLYPH);
    }
    (0..frame.size.rows).map(|row| frame.row_text(row)).collect()
}
