//! Runs the tests of `vfdd verify`: shows each picture from [`pictures`] and records the answer.
//!
//! To "settle" an assumption is to find out whether it holds. If the owner cannot tell, the
//! assumption is left out of the findings. All I/O goes through [`Observer`], so that tests can
//! simulate both the display and the owner.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::Findings;
use super::pictures::{self, Look, MIN_COLUMNS, Picture, PictureStep, SAMPLE_WIDTH};
use crate::protocol::charset::{CodePage, Repertoire, Table};
use crate::protocol::emulation::{Assumption, BitOrder, Device, Grounds, Op, Profile};
use crate::protocol::encoder::Encoder;
use crate::protocol::screen::{Cell, Frame};
use crate::tools::cli::dialogue::{CODE_PAGE_SAMPLE, look_of};

/// A display, and the person who is looking at it.
pub trait Observer {
    /// Sends `bytes` to the display, then waits for `pause` after they have been transmitted.
    fn send(&mut self, bytes: &[u8], pause: Duration) -> Result<()>;
    /// Asks whether the display matches `look`. Returns `None` if the person cannot tell.
    fn sees(&mut self, number: usize, about: Assumption, look: &Look) -> Result<Option<bool>>;
    /// Asks which of `looks` the top row starts with. Returns `None` for none of them.
    fn picks(&mut self, looks: &[String]) -> Result<Option<String>>;
    /// Whether a printer is connected to the display, so that selecting it can be tested.
    fn has_printer(&mut self) -> Result<bool>;
}

struct Inquiry<'a> {
    owner: &'a mut dyn Observer,
    /// The restricted profile from [`wary`]. Corrections are applied to it as they are found.
    profile: Profile,
    /// The number of the current picture, counted from 1.
    number: usize,
    findings: Findings,
}

/// Tests the assumptions of `profile`. Fails if the display does not even show plain text.
pub fn inquire(profile: &Profile, owner: &mut dyn Observer) -> Result<Findings> {
    let mut inquiry =
        Inquiry { owner, profile: wary(profile), number: 0, findings: Findings::default() };
    inquiry.start()?;
    let first = Picture::on_letters(profile).numbered_before(1);
    if inquiry.shows(Assumption::Commands, &first)? != Some(true) {
        bail!(
            "the display does not show plain text, so its port, speed, command set or size is \
             not as given; `vfdd probe` finds the first three"
        );
    }
    if profile.size.cols >= MIN_COLUMNS {
        inquiry.settle_all()?;
    }
    inquiry.start()?;
    inquiry.paint(&Picture::on_blank(profile).before)?;
    Ok(inquiry.findings)
}

/// Returns a copy of `profile` that is safe to test with. Its grounds are cleared, so that the test
/// of one assumption does not depend on another. Commands are removed if the display might store
/// their effect, or if a model such as `generic` may not have them.
fn wary(profile: &Profile) -> Profile {
    let is_volatile = profile.relies_on(Assumption::NationalIsVolatile)
        && profile.grounds(Assumption::NationalIsVolatile) != Grounds::None;
    let is_safe = |op: Op| {
        let is_doubtful =
            matches!(op, Op::Brightness | Op::Cursor) && profile.on_request.contains(&op);
        !profile.may_store(op) && !is_doubtful && (op != Op::National || is_volatile)
    };
    let mut wary = profile.clone();
    wary.commands.retain(|syntax| is_safe(syntax.op));
    wary.on_request.retain(|&op| op == Op::Select);
    wary.grounds = vec![(Assumption::InitIsQuick, Grounds::Denied)];
    wary
}

impl Inquiry<'_> {
    fn settle_all(&mut self) -> Result<()> {
        // Code pages come first because other pictures use them. How many can be tested on one
        // screen depends on whether the display can show several at once, so that is tested before.
        let mixes = self.settle(Assumption::CodePagesMix)? == Some(true);
        self.settle_code_pages(mixes)?;
        let is_later = |assumption: &Assumption| {
            use Assumption::*;
            matches!(assumption, CodePagesMix | SelectNumbers | JobLeavesDisplay)
        };
        for assumption in
            self.profile.assumptions().filter(|one| !is_later(one)).collect::<Vec<_>>()
        {
            self.settle(assumption)?;
        }
        // A display may hang if it is told to forward data and no printer is connected.
        if self.profile.has(Op::Select) && self.owner.has_printer()? && self.settle_select()? {
            self.settle(Assumption::JobLeavesDisplay)?;
        }
        Ok(())
    }

    /// Shows the pictures for `assumption`, then records and returns whether it holds. Returns
    /// `None` if there is no picture for it, or if the owner cannot tell.
    fn settle(&mut self, assumption: Assumption) -> Result<Option<bool>> {
        let mut holds = None;
        let pictures = pictures::of(assumption, &self.profile);
        for picture in pictures.iter().filter(|picture| !picture.steps.is_empty()) {
            holds = self.shows(assumption, picture)?;
            if holds != Some(true) {
                break;
            }
        }
        if assumption == Assumption::InitIsQuick {
            // A slow display drops bytes while it initialises, and may now be inside a command.
            self.start()?;
        }
        self.findings.note(assumption, holds);
        Ok(holds)
    }

    /// Tests the select command. If it fails, retries with the parameter in its other form (raw
    /// byte or ASCII digit). Returns whether either form works.
    fn settle_select(&mut self) -> Result<bool> {
        let holds = self.settle(Assumption::SelectNumbers)?;
        let before = self.profile.select(Device::Printer);
        let with_digits = !before.contains(&b'1');
        if holds == Some(false) {
            self.profile.number_with_digits(Op::Select, with_digits);
        }
        if self.profile.select(Device::Printer) == before {
            return Ok(holds == Some(true));
        }
        let works = self.settle(Assumption::SelectNumbers)? == Some(true);
        self.findings.select_with_digits = works.then_some(with_digits);
        Ok(works)
    }

    fn settle_code_pages(&mut self, mixes: bool) -> Result<()> {
        let size = self.profile.size;
        let is_known =
            |page: &(CodePage, u8)| !pictures::telltale(page.0, &self.profile).is_empty();
        let (pages, mut found): (Vec<_>, Vec<_>) =
            self.profile.code_pages.iter().copied().partition(is_known);
        // This many samples fit on the screen, leaving the last slot for the picture's number.
        let places = size.cols / SAMPLE_WIDTH * size.rows - 1;
        for group in pages.chunks(if mixes { places } else { 1 }) {
            let Some(right) = self.right_code_pages(group)? else { return Ok(()) };
            found.extend(right);
        }
        found.sort();
        found.dedup_by_key(|page| page.0);
        let is_usable = found.iter().any(|page| page.0.is_certain());
        if is_usable && found != self.profile.code_pages {
            self.profile.code_pages.clone_from(&found);
            self.findings.code_pages = Some(found);
        }
        self.findings.note(Assumption::CodePageTable, (!pages.is_empty()).then_some(is_usable));
        Ok(())
    }

    /// Finds which code page each number in `pages` really selects, by bisecting a group that looks
    /// wrong. Returns `None` if the owner cannot tell.
    fn right_code_pages(
        &mut self,
        pages: &[(CodePage, u8)],
    ) -> Result<Option<Vec<(CodePage, u8)>>> {
        let picture = pictures::of_code_pages(pages, &self.profile);
        match (self.shows(Assumption::CodePageTable, &picture)?, pages) {
            (None, _) => Ok(None),
            (Some(true), _) => Ok(Some(pages.into())),
            (Some(false), &[(_, number)]) => {
                let sample = Picture::on_blank(&self.profile).send(Op::CodePage.with([number]));
                self.show(&sample.text(0, CODE_PAGE_SAMPLE, CodePage::Ascii))?;
                let look = |&page: &CodePage| {
                    look_of(CODE_PAGE_SAMPLE, Table { code_page: page, ..Table::DEFAULT })
                };
                let seen = self.owner.picks(&CodePage::ALL.iter().map(look).collect::<Vec<_>>())?;
                // If the sample matches several code pages, prefer one that the model's entry
                // lists.
                let own = self.profile.code_pages.iter().map(|page| &page.0);
                let page = own.chain(CodePage::ALL).find(|page| Some(look(page)) == seen);
                Ok(Some(page.map(|&page| (page, number)).into_iter().collect()))
            }
            (Some(false), _) => {
                let (left, right) = pages.split_at(pages.len() / 2);
                let Some(left) = self.right_code_pages(left)? else { return Ok(None) };
                Ok(self.right_code_pages(right)?.map(|right| [left, right].concat()))
            }
        }
    }

    fn shows(&mut self, about: Assumption, picture: &Picture) -> Result<Option<bool>> {
        self.number += 1;
        self.show(picture)?;
        self.owner.sees(self.number, about, &picture.look(self.number))
    }

    fn show(&mut self, picture: &Picture) -> Result<()> {
        self.paint(&picture.before)?;
        let mut bytes = Vec::new();
        for step in &picture.steps {
            match step {
                PictureStep::Send(command) => {
                    bytes.extend(self.profile.encode(command).unwrap_or_default());
                }
                PictureStep::Text(text) => bytes.extend(text),
                PictureStep::Number => bytes.extend(self.number.to_string().bytes()),
                PictureStep::Wait(pause) => self.owner.send(&std::mem::take(&mut bytes), *pause)?,
            }
        }
        self.owner.send(&bytes, Duration::ZERO)
    }

    /// Repaints the whole screen with `text` and default settings, whatever the display's state.
    fn paint(&mut self, text: &[char]) -> Result<()> {
        let frame = Frame::of(self.profile.size, text.iter().copied().map(Cell::of).collect());
        let page = self.profile.code_pages.first().map_or(CodePage::Cp437, |page| page.0);
        let repertoire =
            Repertoire::new(vec![Table { code_page: page, ..Table::DEFAULT }], false, None);
        let mut encoder = Encoder::new(Arc::new(self.profile.clone()));
        self.owner.send(&encoder.paint(&frame, &repertoire, BitOrder::LsbTop), Duration::ZERO)
    }

    fn start(&mut self) -> Result<()> {
        // Select the display first: a driver that died during a print job left the printer
        // selected.
        let is_sure = !self.profile.on_request.contains(&Op::Select);
        let select = if is_sure { self.profile.select(Device::Display) } else { Vec::new() };
        let start = Encoder::new(Arc::new(self.profile.clone())).start();
        self.owner.send(&[select, start].concat(), self.profile.pause_after_init())
    }
}
