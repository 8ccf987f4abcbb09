//! The steps of `vfdd probe`. Most displays cannot answer, so each step sends a test pattern and
//! asks the user what appears. The steps find the speed and framing, the command set, the model,
//! the charset and the bit order of glyphs, in that order.
//!
//! A command that is harmless in one command set can change a stored setting in another. So until
//! the set is known, the test patterns hold only text and commands that position text. They also
//! avoid the byte 01, which makes a Logic Controls pass-through display forward what follows to its
//! peripheral. Where a command needs that byte, [`made_harmless`] undoes its effect.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use crate::daemon::link::Port;
use crate::driver::{Hardware, Settings};
use crate::protocol::charset::{Charset, CodePage, National, Table};
use crate::protocol::emulation::ascii::{ETB, SOH};
use crate::protocol::emulation::{BitOrder, Command, CommandSet, Op, Profile};
use crate::protocol::encoder::Encoder;
use crate::protocol::model::{Catalog, Framing, Model, Parity};
use crate::protocol::screen::Dots;
use crate::tools::cli::dialogue::{
    CODE_PAGE_SAMPLE, NATIONAL_SAMPLE, ask, choose, confirm, look_of, pick_look,
};

/// The speeds to try first, the most common first.
const BAUDS: [u32; 4] = [9600, 19200, 4800, 38400];
const FRAMINGS: [(u8, Parity); 6] = [
    (8, Parity::None),
    (8, Parity::Odd),
    (8, Parity::Even),
    (7, Parity::Even),
    (7, Parity::Odd),
    (7, Parity::None),
];
const TIMEOUT: Duration = Duration::from_millis(120);

/// For each command set: its name, a letter, and the bytes that put that letter in the top left
/// cell. All are sent in this order, so the letter that remains is that of the last entry that the
/// display understood.
///
/// A set must therefore come after any set whose commands it also accepts, or interprets as a
/// clear. In other sets a carriage return moves back to the first cell, so entries that contain one
/// come first or last.
pub const MARKS: [(&str, char, &[u8]); 10] = [
    ("aedex", 'A', b"!#9A\r"),
    ("utc-p", 'C', b"\x1buIC\r"),
    ("epson", 'E', b"\x0bE"),
    ("cd5220", 'F', b"\x1b[HF"),
    ("utc-s", 'H', b"\x10\x00H"),
    ("dsp800", 'L', b"\x04\x01P1\x17L"),
    ("adm", 'M', b"\x0eM"),
    ("ba63", 'N', b"\x1b[1;1HN"),
    ("ncr5972", 'T', b"\x1b\x13\x00T"),
    ("pos7300", 'K', b"\x1bFAK\r"),
];

/// Pairs of command sets that [`MARKS`] cannot tell apart. The second is detected as the first.
pub const ALIKE: [(&str, &str); 1] = [("utc-s", "ibm-surepos")];

/// Ends pass-through on a Logic Controls display. The trailing space is for other displays, which
/// wait for a second byte after 02.
const RELEASE: &[u8] = b"!#\x02 ";

/// The cells of a 20x2 display, which is the size assumed until the model is known.
const CELLS: usize = 40;

/// A probe of the display on one open port. `framing` is the port's current setting.
pub struct Probe {
    pub port: Port,
    pub framing: Framing,
    pub catalog: Catalog,
}

impl Probe {
    /// Finds the display's settings, trying the speeds in `bauds`. If the display has 8 data bits
    /// and no command to select a code page, this also returns the charset that its DIP switches
    /// select.
    pub fn run(&mut self, mut bauds: &[u32]) -> Result<(Settings, Option<Charset>)> {
        if let Some(why) = self.port.fixed_framing() {
            eprintln!("No speeds are tried: {why}.");
            bauds = &bauds[..1];
        }
        if let Some(settings) = self.find_answering_display(bauds)? {
            return Ok((settings, None));
        }
        self.find_framing(bauds)?;
        let set = self.find_set()?;
        let mut settings = self.find_model(set)?;
        let mut switches = None;
        if self.framing.data_bits == 8 {
            if settings.profile.leaves_page_to_switches() {
                switches = Some(self.find_switches(&settings.profile)?);
            }
            settings.glyphs = Some(self.find_glyph_order(&settings.profile)?);
        }
        self.show(&settings.profile, b"Ready")?;
        Ok((settings, switches))
    }

    fn send(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        Ok(self.port.converse(bytes, self.framing, TIMEOUT / 4)?)
    }

    /// Switches the port to `framing`. Returns false if the port does not support it.
    fn use_framing(&mut self, framing: Framing) -> bool {
        let is_set = self.port.set_framing(framing).is_ok();
        if is_set {
            self.framing = framing;
        }
        is_set
    }

    fn settings(&self, model: &Arc<Model>, profile: &Arc<Profile>) -> Settings {
        Settings {
            profile: profile.clone(),
            ..Settings::defaults(Hardware {
                framing: self.framing,
                ..Hardware::new(&self.catalog, model)
            })
        }
    }

    /// Sends the read-screen command of each model that has one. A valid reply identifies the
    /// model, the command set and the speed, so the user need not be asked anything.
    fn find_answering_display(&mut self, bauds: &[u32]) -> Result<Option<Settings>> {
        eprintln!("Listening for a display that answers...");
        for model in self.catalog.clone().iter() {
            let Some(profile) = model.profiles.iter().find(|profile| profile.has(Op::ReadScreen))
            else {
                continue;
            };
            let question = profile.encode(&Op::ReadScreen.bare()).unwrap_or_default();
            for &baud in bauds.iter().filter(|baud| model.bauds.contains(baud)) {
                if !self.use_framing(Framing { baud, ..self.framing }) {
                    continue;
                }
                let timeout = TIMEOUT + self.framing.byte_time() * (model.size.cells() as u32 + 2);
                let heard = self.port.converse(&question, self.framing, timeout)?;
                if heard
                    .windows(model.size.cells() + 2)
                    .any(|screen| matches!(screen, [SOH, .., ETB]))
                {
                    eprintln!("A {} answers at {baud} baud.", model.description);
                    return Ok(Some(self.settings(model, profile)));
                }
                self.send(&made_harmless(&question)[question.len()..])?;
            }
        }
        Ok(None)
    }

    fn find_framing(&mut self, bauds: &[u32]) -> Result<()> {
        let count = if self.port.fixed_framing().is_some() { 1 } else { FRAMINGS.len() };
        let mut tried = Vec::new();
        let mut refused = Vec::new();
        for (index, &(data_bits, parity)) in FRAMINGS[..count].iter().enumerate() {
            if index == 1 && !confirm("That was all with no parity. Try the other framings?")? {
                break;
            }
            for &baud in bauds {
                let framing = Framing { baud, data_bits, parity };
                if !self.use_framing(framing) {
                    refused.push(format!("{baud} {}", framing.name()));
                    continue;
                }
                self.send(&speed(baud))?;
                if confirm(&format!("Does the screen show {baud}, several times over?"))? {
                    return Ok(());
                }
            }
            tried.push(Framing { baud: 0, data_bits, parity }.name());
        }
        if !refused.is_empty() {
            eprintln!("This port could not be set to: {}.", refused.join(", "));
        }
        let bauds: Vec<_> = bauds.iter().map(u32::to_string).collect();
        bail!(
            "the display showed nothing legible at {} baud, {}; check its power, its switches and \
             its cable, which may need to be a null modem. One that has only digits is model led8",
            bauds.join(", "),
            tried.join(", ")
        )
    }

    fn find_set(&mut self) -> Result<&'static CommandSet> {
        self.send(&all())?;
        let read = |answer: &str| answer.to_uppercase().parse::<char>().ok();
        let letter = ask("Which character is in the top left corner?", read)?;
        let Some(&(name, ..)) = MARKS.iter().find(|mark| mark.1 == letter) else {
            let names = MARKS.map(|mark| mark.0).join(", ");
            bail!("the display speaks none of: {names}; see its switches");
        };
        eprintln!("It speaks {name}.");
        CommandSet::named(name).map_err(anyhow::Error::msg)
    }

    /// Picks among the models that support `set`. Manufacturers number their code pages
    /// differently, so a sample of several code pages tells most models apart. If more than one
    /// remains, the user is asked what the display's label says.
    fn find_model(&mut self, set: &'static CommandSet) -> Result<Settings> {
        let fits = |model: &&Arc<Model>| model.bauds.contains(&self.framing.baud);
        let speaks = |profile: &&Arc<Profile>| {
            profile.set == set || ALIKE.contains(&(set.name, profile.set.name))
        };
        let candidate =
            |model: &Arc<Model>| Some(self.settings(model, model.profiles.iter().find(speaks)?));
        let mut candidates: Vec<Settings> =
            self.catalog.iter().filter(fits).filter_map(candidate).collect();
        let safest =
            candidates.first().cloned().context("no model has this command set at this speed")?;

        let mut numbers: Vec<u8> = candidates
            .iter()
            .flat_map(|c| &c.profile.code_pages)
            .map(|&(_, number)| number)
            .collect();
        numbers.retain(|number| b"\x02\x06\x07\x11\x13JP".contains(number));
        numbers.sort_unstable();
        numbers.dedup();
        if let Some(&(_, first)) = set.code_pages.first()
            && !numbers.is_empty()
            && self.framing.data_bits == 8
        {
            let whole = Profile::whole(set, safest.profile.size);
            let page = |number| whole.encode(&Op::CodePage.with([number])).unwrap_or_default();
            let base = page(first);
            let sample: Vec<u8> = numbers
                .into_iter()
                .flat_map(|number| [&base, &page(number), &b"\x9d\xd5"[..]].concat())
                .collect();
            let sample = [sample, base].concat();
            self.show(&safest.profile, &sample)?;
            let look = |settings: &Settings| {
                let mut device = settings.simulator();
                device.receive(&sample, 0, Duration::ZERO);
                device.frame(Duration::ZERO).0.row_text(0)
            };
            if let Some(seen) = pick_look(candidates.iter().map(look))? {
                candidates.retain(|settings| look(settings) == seen);
            }
        }
        if let [only] = &candidates[..] {
            return Ok(only.clone());
        }
        candidates.retain(|settings| settings.model.name != "generic");
        let labels: Vec<_> =
            candidates.iter().map(|settings| settings.model.description.clone()).collect();
        Ok(choose("Which of these does its label say?", &labels)?
            .map_or(safest, |index| candidates.swap_remove(index)))
    }

    /// Finds the code page and the national character set that the display's DIP switches select.
    fn find_switches(&mut self, profile: &Profile) -> Result<Charset> {
        let pages = if profile.switch_pages.is_empty() {
            CodePage::ALL.to_vec()
        } else {
            profile.switch_pages.clone()
        };
        let page_look = |&page: &CodePage| {
            look_of(CODE_PAGE_SAMPLE, Table { code_page: page, ..Table::DEFAULT })
        };
        self.show(profile, CODE_PAGE_SAMPLE)?;
        let seen = pick_look(pages.iter().map(page_look))?;
        let page = pages
            .iter()
            .copied()
            .find(|page| Some(page_look(page)) == seen)
            .unwrap_or(CodePage::Ascii);

        let national_look =
            |&national: &National| look_of(NATIONAL_SAMPLE, Table { national, ..Table::DEFAULT });
        self.show(profile, NATIONAL_SAMPLE)?;
        let seen = pick_look(National::ALL.iter().map(national_look))?;
        let national = National::ALL
            .iter()
            .copied()
            .find(|set| Some(national_look(set)) == seen)
            .filter(|&set| set != National::Usa);
        Ok(if (page, national) == (CodePage::Cp437, None) {
            Charset::default()
        } else {
            Charset { code_page: Some(page), national }
        })
    }

    fn find_glyph_order(&mut self, profile: &Profile) -> Result<Option<BitOrder>> {
        const T: Dots = Dots([0x01, 0x01, 0x7F, 0x01, 0x01]);
        let Some(define) = profile.encode(&Command::define_glyph(b'~', T)) else {
            return Ok(None);
        };
        let enable = profile.encode(&Op::UseGlyphs.switch(true)).unwrap_or_default();
        self.show(profile, &[&define, &enable, &b"~~~"[..]].concat())?;
        let options = ["three letters T".into(), "three letters T, upside down".into()];
        Ok(choose("What does the screen show?", &options)?.map(|index| BitOrder::ALL[index]))
    }

    /// Initialises and clears the display, then shows `bytes` from the top left cell.
    fn show(&mut self, profile: &Profile, bytes: &[u8]) -> Result<()> {
        let start = Encoder::new(Arc::new(profile.clone())).start();
        self.port.converse(&start, self.framing, profile.pause_after_init().max(TIMEOUT))?;
        let cells = profile.size.cells();
        let blank = [
            Op::Wake.bare(),
            Op::ClearRange.with([0, cells as u8 - 1]),
            Op::Clear.bare(),
            Op::ClearRow(0).bare(),
            Op::Position.with([0]),
        ];
        let padded: Vec<u8> =
            bytes.iter().copied().chain(std::iter::repeat(b' ')).take(cells).collect();
        let bare = || {
            blank
                .iter()
                .filter_map(|command| profile.encode(command))
                .chain([bytes.into()])
                .flatten()
                .collect()
        };
        self.send(&profile.encode(&Op::WriteScreen.with(padded)).unwrap_or_else(bare)).map(drop)
    }
}

/// Every speed that some model supports, in the order in which to try them.
pub fn all_bauds(catalog: &Catalog) -> Vec<u32> {
    let mut bauds: Vec<u32> = catalog.iter().flat_map(|model| model.bauds.clone()).collect();
    let rank = |baud: &u32| BAUDS.iter().position(|common| common == baud).unwrap_or(BAUDS.len());
    bauds.sort_by_key(|baud| (rank(baud), *baud != 2400, std::cmp::Reverse(*baud)));
    bauds.dedup();
    bauds
}

/// Returns `command`, followed by [`RELEASE`] if it contains the byte 01 that starts pass-through.
pub fn made_harmless(command: &[u8]) -> Vec<u8> {
    [command, if command.contains(&0x01) { RELEASE } else { b"" }].concat()
}

/// The test pattern for a speed: it fills the screen with the number `baud` in any command set.
pub fn speed(baud: u32) -> Vec<u8> {
    let text = format!("{baud} ").repeat(CELLS).into_bytes();
    // `ESC 05` turns on an NCR display, which starts dark. The carriage return ends any command
    // that an AEDEX display is still reading.
    let (bare, line) = (&text[..2 * CELLS], &text[..CELLS]);
    [b"\x1b\x05\r", bare, b"!#9", line, b"\r\x1buI", line, b"\r"].concat()
}

/// The test pattern for the command set: a screen of dots, then every entry of [`MARKS`].
pub fn all() -> Vec<u8> {
    let marks = MARKS.iter().flat_map(|(_, _, bytes)| made_harmless(bytes));
    [b'.'; 2 * CELLS].into_iter().chain(marks).collect()
}

#[cfg(test)]
mod tests {
    /// The parts of `bytes` that a pass-through display would forward to its peripheral. This
    /// follows Logic Controls' LDX9 manual, and treats even a parameter byte 01 as the command.
    fn passed_on(bytes: &[u8]) -> Vec<&[u8]> {
        let until_release = |rest: &[u8]| rest.windows(3).position(|three| three == b"!#\x02");
        let parts = bytes.split(|&byte| byte == 0x01).skip(1);
        parts.map(|rest| &rest[..until_release(rest).expect("it is never taken back")]).collect()
    }

    #[test]
    fn a_pass_through_display_misses_only_the_mark_of_dsp800() {
        assert_eq!(passed_on(&super::all()), [b"P1\x17L"]);
        assert!(passed_on(&super::speed(9600)).is_empty());
    }
}
