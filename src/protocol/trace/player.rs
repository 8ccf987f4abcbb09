//! Replays a trace: feeds the bytes that the driver sent into a simulated display, and collects the
//! screens that result.

use super::{NO_STATE, Record, Stream, TraceLine, error_at, parse};
use crate::protocol::Error;
use crate::protocol::charset::Font;
use crate::protocol::model::Catalog;
use crate::protocol::simulator::Simulator;
use crate::protocol::time::Moment;

/// Shown for a user-defined glyph whose character cannot be identified.
const GLYPH: char = '◆';

/// The result of replaying a trace.
#[derive(Debug, Default)]
pub struct Playback {
    /// The time and rows of each screen that differs from the one before. The rows are `None` where
    /// the trace withholds the screen because it may show print data.
    pub screens: Vec<(Moment, Option<Vec<String>>)>,
    /// The rows of the last `frame` record: what the driver meant the display to show.
    pub wanted: Vec<String>,
    /// The number of commands sent that the model's manual does not list.
    pub unknown: u64,
}

/// Replays the trace in `text`. `models`, if given, replaces the models file recorded in the trace.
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
                // The first `frame` record follows the initial `state`, and is needed to identify
                // that state's glyphs. So the first screen is rendered again once it is known.
                let is_first = playback.wanted.is_empty();
                playback.wanted = rows;
                if !is_first {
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

/// The simulated screen as text. A display stores a user-defined glyph only as a bitmap, so each is
/// shown as the character in `wanted` whose built-in glyph has that bitmap.
fn rows(simulator: &Simulator, wanted: &[String]) -> Vec<String> {
    let mut frame = simulator.frame(Moment::ZERO).0;
    let wanted: Vec<char> = wanted.concat().chars().collect();
    for (place, cell) in frame.cells.iter_mut().enumerate().filter(|(_, cell)| cell.dots.is_some())
    {
        // Letters of two scripts can share a bitmap, so the character wanted in this cell is tried
        // first.
        let mut candidates = wanted.get(place).into_iter().chain(&wanted).copied();
        cell.ch = candidates.find(|&ch| Font::built_in(ch) == cell.dots).unwrap_or(GLYPH);
    }
    (0..frame.size.rows).map(|row| frame.row_text(row)).collect()
}
