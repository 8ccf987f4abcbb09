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
use crate::protocol::emulation::{Assumption, BitOrder, Device, GlyphFormat, Grounds, Op, Profile};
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
    /// The restricted profile from [`safe_profile`]. Corrections are applied to it as they are found.
    profile: Profile,
    /// The number of the current picture, counted from 1.
    number: usize,
    findings: Findings,
}

/// Tests the assumptions of `profile`. Fails if the display does not even show plain text.
pub fn inquire(profile: &Profile, owner: &mut dyn Observer) -> Result<Findings> {
    let mut inquiry =
        Inquiry { owner, profile: safe_profile(profile), number: 0, findings: Findings::default() };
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

/// Returns a copy of `profile` that is safe to test with. Its `grounds`, the evidence for each
/// assumption, are cleared, so that the test of one assumption does not depend on another. Commands
/// are removed if the display might store their effect, or if a model such as `generic` may not
/// have them.
fn safe_profile(profile: &Profile) -> Profile {
    let is_volatile = profile.relies_on(Assumption::NationalIsVolatile);
    let may_define = profile.grounds(Assumption::GlyphsAreVolatile) != Grounds::None;
    let is_safe = |op: Op| {
        let is_doubtful =
            matches!(op, Op::Brightness | Op::Cursor) && profile.on_request.contains(&op);
        !profile.may_store(op)
            && !is_doubtful
            && (op != Op::National || is_volatile)
            && (op != Op::DefineGlyphs || may_define)
    };
    let mut safe_profile = profile.clone();
    safe_profile.commands.retain(|syntax| is_safe(syntax.op));
    safe_profile.on_request.retain(|&op| op == Op::Select);
    safe_profile.grounds = vec![(Assumption::InitIsQuick, Grounds::Denied)];
    safe_profile
}

impl Inquiry<'_> {
    fn settle_all(&mut self) -> Result<()> {
        // The cursor and the code pages come first, because other pictures use them.
        self.settle(Assumption::CursorStaysOff)?;
        self.settle_charset()?;
        let is_apart = |assumption: &Assumption| {
            use Assumption::*;
            matches!(assumption, CursorStaysOff | CodePageNeedsNoClear | CodePagesMix)
                || matches!(
                    assumption,
                    GlyphFormat | GlyphsAccumulate | SelectNumbers | JobLeavesDisplay
                )
        };
        for assumption in
            self.profile.assumptions().filter(|one| !is_apart(one)).collect::<Vec<_>>()
        {
            self.settle(assumption)?;
        }
        self.settle_glyphs()?;
        // A display may hang if it is told to forward data and no printer is connected.
        if self.profile.has(Op::Select) && self.owner.has_printer()? && self.settle_select()? {
            self.settle(Assumption::JobLeavesDisplay)?;
        }
        Ok(())
    }

    /// Shows the pictures for `assumption`, then records and returns whether it holds. Returns
    /// `None` if there is no picture for it, or if the owner cannot tell.
    fn settle(&mut self, assumption: Assumption) -> Result<Option<bool>> {
        if !self.profile.assumptions().any(|own| own == assumption) {
            return Ok(None);
        }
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

    /// Tests the code pages. How many fit on one screen depends on whether the display can change
    /// them with no clear and show several at once, so that is tested first.
    fn settle_charset(&mut self) -> Result<()> {
        use Assumption::{CodePageNeedsNoClear, CodePagesMix};
        if self.settle(CodePageNeedsNoClear)? != Some(false) {
            let mixes = self.settle(CodePagesMix)? == Some(true);
            return self.settle_code_pages(mixes);
        }
        // The `CodePageNeedsNoClear` picture also fails if the model's code page numbers are wrong.
        // So the numbers are tested next, and if any is corrected, that picture is shown again.
        self.profile.grounds.push((CodePageNeedsNoClear, Grounds::Denied));
        self.settle_code_pages(false)?;
        if self.findings.code_pages.is_some() && self.settle(CodePageNeedsNoClear)? == Some(true) {
            self.settle(CodePagesMix)?;
        } else {
            self.findings.note(CodePagesMix, Some(false));
        }
        Ok(())
    }

    /// Tests the format of a glyph, and the other format if that fails. If one works, tests whether
    /// a second definition keeps the first.
    fn settle_glyphs(&mut self) -> Result<()> {
        let Some(listed) = self.profile.glyph_format() else { return Ok(()) };
        let mut works = self.settle(Assumption::GlyphFormat)?;
        for &other in GlyphFormat::ALL.iter().filter(|&&format| format != listed) {
            if works == Some(false) {
                self.profile.set_glyph_format(other);
                works = self.settle(Assumption::GlyphFormat)?;
                self.findings.glyph_format = (works == Some(true)).then_some(other);
            }
        }
        if works == Some(true) {
            self.settle(Assumption::GlyphsAccumulate)?;
        }
        Ok(())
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
        let is_known = |page: &(CodePage, u8)| {
            !pictures::distinguishing_bytes(page.0, &self.profile).is_empty()
        };
        let (pages, mut found): (Vec<_>, Vec<_>) =
            self.profile.code_pages.iter().copied().partition(is_known);
        // This many samples fit on the screen, leaving the last slot for the picture's number.
        let places = size.cols / SAMPLE_WIDTH * size.rows - 1;
        let mut unsure = Vec::new();
        for group in pages.chunks(if mixes { places } else { 1 }) {
            found.extend(self.right_code_pages(group, &mut unsure)?);
        }
        for other in self.profile.pages_to_try.clone() {
            let is_listed = |own: &(CodePage, u8)| own.0 == other.0 || own.1 == other.1;
            if !found.iter().chain(&unsure).any(is_listed) {
                found.extend(self.right_code_pages(&[other], &mut Vec::new())?);
            }
        }
        // A page about which the owner was unsure keeps its listed number, unless it was seen at
        // another. The sort is stable, so the number that was seen comes first and is kept.
        let seen: Vec<_> = found.iter().map(|page| page.0).collect();
        found.extend(&unsure);
        found.sort_by_key(|page| page.0);
        found.dedup_by_key(|page| page.0);
        let is_usable = found.iter().any(|page| page.0.is_certain());
        // `charset = auto` may pick a page once it has been seen, except for 437 if there are
        // others. Some makes' page 437 only resembles the real one, so a sample of three characters
        // does not confirm it.
        let mut on_request = self.profile.pages_on_request.clone();
        on_request
            .retain(|page| *page == CodePage::Cp437 && found.len() > 1 || !seen.contains(page));
        let is_news =
            found != self.profile.code_pages || on_request != self.profile.pages_on_request;
        if is_usable && is_news {
            self.findings.pages_on_request = on_request;
            self.profile.code_pages.clone_from(&found);
            self.findings.code_pages = Some(found);
        }
        self.findings.note(
            Assumption::CodePageTable,
            (!pages.is_empty() && unsure.is_empty()).then_some(is_usable),
        );
        Ok(())
    }

    /// Finds which code page each number in `pages` really selects, by bisecting a group that looks
    /// wrong. Those about which the owner cannot tell are added to `unsure`.
    fn right_code_pages(
        &mut self,
        pages: &[(CodePage, u8)],
        unsure: &mut Vec<(CodePage, u8)>,
    ) -> Result<Vec<(CodePage, u8)>> {
        let picture = pictures::of_code_pages(pages, &self.profile);
        match (self.shows(Assumption::CodePageTable, &picture)?, pages) {
            (None, _) => {
                unsure.extend(pages);
                Ok(Vec::new())
            }
            (Some(true), _) => Ok(pages.into()),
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
                Ok(page.map(|&page| (page, number)).into_iter().collect())
            }
            (Some(false), _) => {
                let (left, right) = pages.split_at(pages.len() / 2);
                Ok([self.right_code_pages(left, unsure)?, self.right_code_pages(right, unsure)?]
                    .concat())
            }
        }
    }

    fn shows(&mut self, about: Assumption, picture: &Picture) -> Result<Option<bool>> {
        self.number += 1;
        self.show(picture)?;
        let mut look = picture.look(self.number);
        if self.findings.settled.contains(&(Assumption::CursorStaysOff, false)) {
            look.has_cursor = None;
        }
        self.owner.sees(self.number, about, &look)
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
