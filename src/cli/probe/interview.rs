//! The questions, from the speed to the glyphs.
//!
//! Bytes that are harmless in one command set are stored by another, so until the set is known
//! it sends only text, and commands that place text.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::looks::{NATIONAL_SAMPLE, PAGE_SAMPLE, pick_look};
use crate::charset::{Charset, CodePage, National, Table};
use crate::cli::dialogue::{ask, choose, confirm};
use crate::driver::{Hardware, Settings};
use crate::emulation::ascii::{ETB, SOH};
use crate::emulation::{BitOrder, CommandSet, Op, Profile};
use crate::encoder::SETTLE_AFTER_INIT;
use crate::link::Port;
use crate::model::{Catalog, Framing, Model, Parity};
use crate::screen::{Dots, Size};
use crate::sim::Simulator;

/// The commonest first.
pub const BAUDS: [u32; 8] = [9600, 19200, 4800, 38400, 2400, 1200, 600, 300];
const FRAMINGS: [(u8, Parity); 5] =
    [(8, Parity::None), (8, Parity::Odd), (8, Parity::Even), (7, Parity::Even), (7, Parity::Odd)];
const SIZE: Size = Size { cols: 20, rows: 2 };
const PATIENCE: Duration = Duration::from_millis(120);

/// Each set puts its letter in the first cell, and the last that the display understands wins.
/// So a set comes after those whose commands it also takes, or takes for a clear.
const SETS: [&str; 10] =
    ["aedex", "utc-p", "epson", "cd5220", "utc-s", "pos7300", "dsp800", "adm", "ba63", "ncr5972"];
const LETTERS: &str = "ACEFHKLMNT";

pub struct Probe {
    pub port: Port,
    pub framing: Framing,
    pub catalog: Catalog,
}

impl Probe {
    fn send(&mut self, bytes: &[u8]) -> Result<Vec<u8>> {
        Ok(self.port.converse(bytes, self.framing, PATIENCE / 4)?)
    }

    fn use_framing(&mut self, framing: Framing) -> Result<()> {
        self.framing = framing;
        Ok(self.port.set_framing(framing)?)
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

    /// A display that reads its screen back has said all there is to say.
    pub fn find_answering_display(&mut self, bauds: &[u32]) -> Result<Option<Settings>> {
        eprintln!("Listening for a display that answers...");
        for model in self.catalog.clone().iter() {
            let Some(profile) = model.profiles.iter().find(|profile| profile.has(Op::ReadScreen))
            else {
                continue;
            };
            let question = profile.command(Op::ReadScreen, &[]).unwrap_or_default();
            for &baud in bauds.iter().filter(|baud| model.bauds.contains(baud)) {
                self.use_framing(Framing { baud, ..self.framing })?;
                let patience =
                    PATIENCE + self.framing.byte_time() * (model.size.cells() as u32 + 2);
                let heard = self.port.converse(&question, self.framing, patience)?;
                if heard
                    .windows(model.size.cells() + 2)
                    .any(|screen| matches!(screen, [SOH, .., ETB]))
                {
                    eprintln!("A {} answers at {baud} baud.", model.description);
                    return Ok(Some(self.settings(model, profile)));
                }
            }
        }
        Ok(None)
    }

    pub fn interview(&mut self, bauds: &[u32]) -> Result<Settings> {
        self.find_framing(bauds)?;
        let set = self.find_set()?;
        let mut settings = self.find_model(set)?;
        if self.framing.data_bits == 8 {
            settings.charset = self.find_switches(&settings)?;
            settings.glyphs = Some(self.find_glyph_order(&settings.profile)?);
        }
        self.show(&settings.profile, b"Ready")?;
        Ok(settings)
    }

    fn find_framing(&mut self, bauds: &[u32]) -> Result<()> {
        for (data_bits, parity) in FRAMINGS {
            for &baud in bauds {
                self.use_framing(Framing { baud, data_bits, parity })?;
                let text = format!("{baud} ").repeat(SIZE.cells()).into_bytes();
                let mut bytes =
                    [in_set("ncr5972", Op::Wake, &[]), text[..2 * SIZE.cells()].into()].concat();
                for set in ["aedex", "utc-p"] {
                    bytes.extend(in_set(set, Op::WriteScreen, &text[..SIZE.cells()]));
                }
                self.send(&bytes)?;
                if confirm(&format!("Does the glass show {baud}, several times over?"))? {
                    return Ok(());
                }
            }
            if (data_bits, parity) == FRAMINGS[0]
                && !confirm("That was every speed with no parity. Try them with parity?")?
            {
                break;
            }
        }
        bail!(
            "the display showed nothing legible; check its power and its cable, \
             which may need to be a null modem"
        )
    }

    fn find_set(&mut self) -> Result<&'static CommandSet> {
        let mut bytes = vec![b'.'; 2 * SIZE.cells()];
        for (name, letter) in SETS.into_iter().zip(LETTERS.bytes()) {
            let profile =
                Profile::whole(CommandSet::named(name).map_err(anyhow::Error::msg)?, SIZE);
            // Of two ways to a cell, the longer is the set's own.
            let mut ways = profile.commands.iter().filter(|syntax| {
                matches!(syntax.op, Op::Position | Op::ClearRow(0)) && !syntax.is_optional
            });
            let go = ways.next_back().and_then(|syntax| {
                syntax.write(if syntax.op == Op::Position { &[0] } else { &[] }, SIZE)
            });
            bytes.extend(go.map_or_else(
                || in_set(name, Op::WriteScreen, &[letter]),
                |go| [go, vec![letter]].concat(),
            ));
        }
        self.send(&bytes)?;
        let read = |answer: &str| {
            (answer.chars().count() == 1).then(|| LETTERS.find(&answer.to_uppercase()))
        };
        let Some(index) = ask("Which character is in the top left corner?", read)? else {
            bail!("the display speaks none of: {}; see its switches", SETS.join(", "));
        };
        eprintln!("It speaks {}.", SETS[index]);
        CommandSet::named(SETS[index]).map_err(anyhow::Error::msg)
    }

    /// The makes number their pages differently, which tells most of them apart.
    fn find_model(&mut self, set: &'static CommandSet) -> Result<Settings> {
        let fits = |model: &&Arc<Model>| model.bauds.contains(&self.framing.baud);
        let candidate = |model: &Arc<Model>| Some(self.settings(model, model.profile(set).ok()?));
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
        if !numbers.is_empty() && self.framing.data_bits == 8 {
            let whole = Profile::whole(set, SIZE);
            let page = |number| whole.command(Op::CodePage, &[number]).unwrap_or_default();
            let base = page(whole.code_pages[0].1);
            let sample: Vec<u8> = numbers
                .into_iter()
                .flat_map(|number| [&base, &page(number), &b"\x9d\xd5"[..]].concat())
                .collect();
            let sample = [sample, base].concat();
            self.show(&safest.profile, &sample)?;
            let look = |settings: &Settings| {
                let mut device = Simulator::new(settings);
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

    /// Where the command set cannot select a page or a national set, the switches have.
    fn find_switches(&mut self, settings: &Settings) -> Result<Charset> {
        let profile = &settings.profile;
        if profile.has(Op::CodePage) {
            return Ok(Charset::default());
        }
        let look = |table: Table, sample: &[u8]| {
            sample.iter().map(|&byte| table.decode(byte).unwrap_or('?')).collect::<String>()
        };
        let pages = if profile.switch_pages.is_empty() {
            CodePage::ALL.to_vec()
        } else {
            profile.switch_pages.clone()
        };
        let page_look =
            |&page: &CodePage| look(Table { code_page: page, ..Table::DEFAULT }, PAGE_SAMPLE);
        self.show(profile, PAGE_SAMPLE)?;
        let seen = pick_look(pages.iter().map(page_look))?;
        let page = pages
            .iter()
            .copied()
            .find(|page| Some(page_look(page)) == seen)
            .unwrap_or(CodePage::Ascii);

        let national_look =
            |&national: &National| look(Table { national, ..Table::DEFAULT }, NATIONAL_SAMPLE);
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
        let Some(define) = profile.command(Op::DefineGlyphs, &[&b"~"[..], &T.0].concat()) else {
            return Ok(None);
        };
        self.show(
            profile,
            &[define, profile.command(Op::UseGlyphs, &[1]).unwrap_or_default(), b"~~~".into()]
                .concat(),
        )?;
        let options = ["three letters T".into(), "three letters T, upside down".into()];
        Ok(choose("What does the glass show?", &options)?.map(|index| BitOrder::ALL[index]))
    }

    /// Shows `bytes` on a glass that is otherwise as at power-on.
    fn show(&mut self, profile: &Profile, bytes: &[u8]) -> Result<()> {
        let commands = |ops: &[(Op, &[u8])]| {
            ops.iter()
                .filter_map(|&(op, args)| profile.command(op, args))
                .flatten()
                .collect::<Vec<u8>>()
        };
        let start: Vec<(Op, &[u8])> = profile.set.start.iter().map(|&op| (op, &[][..])).collect();
        self.port.converse(&commands(&start), self.framing, SETTLE_AFTER_INIT)?;
        let blank = commands(&[
            (Op::ClearRange, &[0, profile.size.cells() as u8 - 1]),
            (Op::Position, &[0]),
        ]);
        let line =
            profile.command(Op::WriteScreen, &[bytes, &[b' '; 40][bytes.len().min(40)..]].concat());
        self.send(&line.unwrap_or_else(|| [&blank, bytes].concat())).map(drop)
    }
}

fn in_set(name: &str, op: Op, args: &[u8]) -> Vec<u8> {
    CommandSet::named(name)
        .ok()
        .and_then(|set| Profile::whole(set, SIZE).command(op, args))
        .unwrap_or_default()
}
