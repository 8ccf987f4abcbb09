//! What must hold for any input. The fuzz targets in `tests/fuzz` call these, and so do the tests.

use std::collections::VecDeque;

use crate::daemon::config::Source;
use crate::driver::Node;
use crate::protocol::legacy::{Dialect, Program, VirtualDisplay};
use crate::protocol::model::Catalog;
use crate::protocol::printer::{Guard, GuardCounts, Language, Rules};
use crate::protocol::screen::{Page, Size};
use crate::protocol::text::TextDecoder;
use crate::tests::harness::paper::{self, Paper};
use crate::tests::harness::rig::{CATALOG, Rig, WRITE, every_pair, ms, settings};

/// The whole driver is slow, so only some inputs go through it too. A checksum picks them: given
/// a byte that chose, a fuzzer would learn to spend all its time there.
fn is_for_whole_driver(data: &[u8]) -> bool {
    data.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)).is_multiple_of(24)
}

/// A driver on the display that `choice` picks, with glyphs on where it has them.
fn rig(choice: u8) -> Rig {
    let pairs = every_pair();
    let (model, emulation) = &pairs[usize::from(choice) % pairs.len()];
    let mut settings = settings(model, emulation);
    settings.glyphs = Some(Some(crate::protocol::emulation::BitOrder::LsbTop));
    Rig::with(settings)
}

/// Whatever came before, the display got only what its manual lists, and text still works.
fn assert_unharmed(rig: &mut Rig) {
    rig.set("mode", "page");
    rig.set("input", "text");
    rig.show("still\nhere");
    rig.run(ms(1000));
    assert_eq!((rig.rows().as_str(), rig.device.unknown, rig.device.stored), ("still|here", 0, 0));
}

/// Two bytes that choose display, mode and the size of the writes; then text.
pub fn text(data: &[u8]) {
    let [display, choice, text @ ..] = data else { return };
    let page = |size: usize| {
        let (mut decoder, mut page) = (TextDecoder::default(), Page::new(2));
        text.chunks(size).for_each(|piece| decoder.feed(piece, None, |edit| page.apply(edit)));
        page.lines().to_vec()
    };
    assert_eq!(
        page(usize::from(choice / 4) + 1),
        page(usize::MAX),
        "where the text is cut matters"
    );
    if !is_for_whole_driver(data) {
        return;
    }
    let mut rig = rig(*display);
    rig.set("input", "text");
    rig.set("mode", ["page", "overwrite", "vertical", "horizontal"][usize::from(choice % 4)]);
    let handle = rig.open(Node::Display, WRITE).unwrap();
    text.chunks(usize::from(choice / 4) + 1).for_each(|piece| rig.write(handle, piece).unwrap());
    rig.close(handle);
    rig.run(ms(1000));
    assert!(rig.printed.is_empty());
    assert_unharmed(&mut rig);
}

/// Two bytes that choose the display and, together, the charset and where the stream is cut; then a program's bytes.
pub fn dialect(name: &str, data: &[u8]) {
    let [display, cut, stream @ ..] = data else { return };
    let charsets = ["cp437", "utf-8", "shift_jis", "utf-8", "cp437", "gbk", "big5", "euc-kr"];
    let charset = charsets[usize::from(*cut) % charsets.len()];
    let outcome = |size: usize| {
        let dialect = CATALOG.with(|catalog| Dialect::parse(name, catalog)).unwrap();
        let mut display = VirtualDisplay::new(Size { cols: 20, rows: 2 }, dialect);
        display.set_dialect_charset(charset.parse().unwrap());
        let mut program = Program::new(Language::EscPos);
        let replies =
            stream.chunks(size).flat_map(|piece| program.feed(piece, &mut display, ms(0)).replies);
        (replies.collect::<Vec<_>>(), [0, 700, 9000].map(|time| display.frame(ms(time), 4)))
    };
    assert_eq!(
        outcome(usize::from(*cut) + 1),
        outcome(usize::MAX),
        "where the stream is cut matters"
    );
    if !is_for_whole_driver(data) {
        return;
    }
    let mut rig = rig(*display);
    rig.set("dialect", name);
    rig.set("dialect_charset", charset);
    stream.chunks(usize::from(*cut) + 1).for_each(|piece| rig.tty_write(piece));
    rig.run(ms(2500));
    rig.tty_hang_up();
    // Filling up an image takes the line for as long as it takes.
    while rig.status("printer") != "idle" {
        rig.run(ms(5000));
    }
    assert_unharmed(&mut rig);
}

/// The first byte chooses the dialect.
pub fn any_dialect(data: &[u8]) {
    if let [choice, rest @ ..] = data {
        dialect(Dialect::NAMES[usize::from(*choice) % Dialect::NAMES.len()], rest);
    }
}

/// One byte that chooses the display and the bands; then a job. No trigger gets through, and the
/// paper is the job's own but for the dots that the guard says it has changed.
pub fn printer(data: &[u8]) {
    let [choice, job @ ..] = data else { return };
    let (model, emulation) =
        [("cd8220", "epson"), ("dsp840", "dsp800"), ("evo-rd1", "dsp800")][usize::from(choice % 3)];
    let band_bytes = choice.checked_sub(128).map(usize::from);
    let rules = Rules { band_bytes, ..settings(model, emulation).printer_rules() };
    let (mut guard, mut counts, mut out) =
        (Guard::new(rules.clone()), GuardCounts::default(), VecDeque::new());
    let taken = job.iter().take_while(|&&byte| guard.push(byte, &mut out, &mut counts).is_ok());
    let (wanted, sent) = (Paper::of(&job[..taken.count()]), Vec::from(out));
    for trigger in &rules.triggers {
        assert!(!sent.windows(trigger.len()).any(|bytes| bytes == trigger));
    }
    let printed = Paper::of(&sent);
    if wanted.halt.is_none() {
        assert_eq!((printed.halt, printed.line), (None, wanted.line));
        assert_eq!(paper::changed_dots(&wanted.marks, &printed.marks), Some(counts.dots_changed));
    } else {
        let common = wanted.marks.len().min(printed.marks.len());
        let changed = paper::changed_dots(&wanted.marks[..common], &printed.marks[..common]);
        assert!(changed.is_some_and(|changed| changed <= counts.dots_changed));
    }
}

/// A config, or a models file. What is accepted is accepted again as it is printed.
pub fn config(data: &[u8]) {
    let text = crate::protocol::text::decode_file(data);
    if let Ok(catalog) = Catalog::extended_by(&text) {
        let model = catalog.iter().last().unwrap();
        Rig::with(crate::driver::Settings::defaults(crate::driver::Hardware::new(&catalog, model)))
            .show("a\nb");
    }
    // That key names a file, which the fuzzer must not get to open.
    if text.to_lowercase().replace(['-', '_', '/', ' '], "").contains("models")
        || text.contains('\\')
    {
        return;
    }
    if let Ok(config) = Source::default().with_text(&text, None) {
        let again = Source::default().with_text(&config.to_string(), None).unwrap();
        assert_eq!(again.to_string(), config.to_string());
        Rig::with(config.settings);
    }
}
