//! The whole driver, with a contrary display on its line, and a till that does all sorts of things.

use std::time::Duration;

use super::Contrary;
use crate::driver::{Node, Settings};
use crate::protocol::charset::Table;
use crate::protocol::emulation::Assumption;
use crate::protocol::screen::Cell;
use crate::tests::harness::rig::{WRITE, ms};
use crate::tests::harness::world::World;

const CONTROLS: [(&str, &[&str]); 6] = [
    ("brightness", &["1", "2", "4"]),
    ("cursor", &["on", "off"]),
    ("reverse", &["on", "off", "off"]),
    ("punctuation", &["on", "off"]),
    ("annunciators", &["1,3", "2", ""]),
    ("glyphs", &["lsb-top"]),
];

pub struct Shop {
    pub world: World,
    pub display: Contrary,
    /// How much of the rig's wire the display has been given.
    delivered: usize,
    tables: Vec<Table>,
    /// Whether a screen may need several of them.
    mixes: bool,
    has_kanji: bool,
    /// The one that the text so far is from.
    table: Table,
    text: Vec<char>,
}

impl Shop {
    pub fn open(settings: Settings, display: Contrary, seed: u64) -> Self {
        let (tables, size) = (settings.tables(), settings.profile.size);
        let can_mix = !display.quirks.breaks(Assumption::CodePagesMix);
        let mixes = can_mix || !settings.profile.mixes_pages;
        let has_kanji = settings.double_byte().is_some();
        let mut world = World::new(settings, seed);
        world.rig.run(ms(3000));
        world.rig.set("refresh_s", "0");
        let (delivered, table) = (world.rig.wire.len(), tables[0]);
        let text = vec![' '; size.cells()];
        let mut shop = Self { world, display, delivered, tables, mixes, has_kanji, table, text };
        shop.world.rig.plug();
        shop.wait(ms(2500));
        shop
    }

    /// In steps that are short beside the time for which a display is deaf.
    pub fn wait(&mut self, time: Duration) {
        let end = self.world.rig.now + time;
        while self.world.rig.now < end || !self.world.rig.uart.queue.is_empty() {
            self.world.rig.run(ms(10));
            self.display.receive(&self.world.rig.wire[self.delivered..], self.world.rig.now);
            self.delivered = self.world.rig.wire.len();
        }
    }

    /// Does so many things, and after each of them checks the screen.
    pub fn trade(&mut self, events: usize) -> Result<(), String> {
        (0..events).try_for_each(|_| {
            let before = (self.delivered, self.display.frame().text());
            self.do_something();
            self.check().map_err(|fault| {
                format!("{fault}\nfrom\n{}by {:02X?}", before.1, &self.world.rig.wire[before.0..])
            })
        })
    }

    fn do_something(&mut self) {
        let mut time = ms(100);
        match self.world.dice.u8(..20) {
            0..3 => self.world.set_any(&CONTROLS),
            3 => {
                self.world.rig.set("refresh_s", "1");
                self.wait(ms(1100));
                self.world.rig.set("refresh_s", "0");
            }
            4 if self.world.rig.send(Node::Printer, WRITE, "\x1b@Tea\n").is_ok() => time = ms(500),
            5..12 if self.has_kanji => self.show_kanji(),
            _ => self.change_text(),
        }
        self.wait(time);
    }

    /// Words of odd and even width, so that wide characters land on halves of earlier ones. The
    /// second bytes of 表 and 円 are those of `\` and `~`.
    fn show_kanji(&mut self) {
        let words = ["表", "円", "お会計", "1", "4.20", " ", "\t", "\n"];
        let dice = &mut self.world.dice;
        let text: String = (0..dice.usize(1..12)).map(|_| *dice.choice(&words).unwrap()).collect();
        self.world.rig.set("scroll_step_ms", "0");
        self.world.rig.send(Node::Display, WRITE, text).unwrap();
    }

    fn change_text(&mut self) {
        let (dice, cols) = (&mut self.world.dice, self.display.frame().size.cols);
        if dice.u8(..4) == 0 {
            self.table = *dice.choice(&self.tables).unwrap();
            if !self.mixes {
                self.text
                    .iter_mut()
                    .filter(|ch| !ch.is_ascii_alphanumeric())
                    .for_each(|ch| *ch = ' ');
            }
        }
        let upper = (0x80..=0xFF).chain(*b"#[\\]{|}~").filter_map(|byte| self.table.decode(byte));
        // Hebrew would be turned round, and the rupee is in no page, so it may be drawn.
        let rare: Vec<char> =
            upper.filter(|ch| ch.is_uppercase() || ch.is_ascii()).chain(['₹']).collect();
        let edits = dice.usize(..4);
        for _ in 0..edits {
            let first = dice.usize(..self.text.len());
            let (length, is_blank) = (*dice.choice(&[1, 1, 2, 6, cols, 99]).unwrap(), dice.bool());
            for ch in self.text.iter_mut().skip(first).take(length) {
                *ch = match dice.u8(..12) {
                    _ if is_blank => ' ',
                    0 => *dice.choice(&rare).unwrap(),
                    _ => char::from(*dice.choice(b"  ab12.").unwrap()),
                };
            }
        }
        if edits == 0 {
            let row = dice.usize(..self.text.len() / cols);
            let word = dice
                .choice(["Thanks", "Sparkling water 0.90"])
                .unwrap()
                .chars()
                .chain(std::iter::repeat(' '));
            self.text.splice(row * cols..(row + 1) * cols, word.take(cols));
        }
        let rows: Vec<String> = self.text.chunks(cols).map(String::from_iter).collect();
        self.world.rig.set("scroll_step_ms", "0");
        self.world.rig.send(Node::Display, WRITE, rows.join("\n")).unwrap();
    }

    /// The text is what the node reads. The node has nothing else, so for the rest the ordinary
    /// simulator, which other tests hold to what is wanted, stands in.
    fn check(&mut self) -> Result<(), String> {
        let (mut shown, mut usual) = (self.display.frame(), self.world.rig.frame());
        let wanted = self.world.rig.contents(Node::Display);
        let is_right = |(shown, wanted): (char, char)| shown == wanted || shown == '◆';
        let hide = |cell: &mut Cell| {
            let dots = cell
                .dots
                .map(|dots| if dots.0 < dots.upside_down().0 { dots } else { dots.upside_down() });
            *cell = Cell { ch: if dots.is_some() { '◆' } else { '-' }, dots, ..*cell };
        };
        shown.cells.iter_mut().filter(|cell| cell.dots.is_some()).for_each(hide);
        if !shown.text().chars().zip(wanted.chars()).all(is_right) {
            return Err(format!("the screen shows\n{}and not\n{wanted}", shown.text()));
        }
        shown.cells.iter_mut().chain(&mut usual.cells).for_each(hide);
        if shown == usual { Ok(()) } else { Err(format!("{shown:?}\nis not\n{usual:?}")) }
    }
}
