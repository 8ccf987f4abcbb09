//! Characters of a double-byte font, which take two cells.

use std::time::Duration;

use crate::protocol::charset::{CodePage, DoubleByte, Repertoire, Table};
use crate::protocol::screen::{Align, Cell, Frame, Layout, Page, Size, Wrap, join_punctuation};
use crate::protocol::text::page_of;

const SIZE: Size = Size { cols: 20, rows: 2 };
const STEP: Duration = Duration::from_secs(1);

fn repertoire(font: DoubleByte) -> Repertoire {
    let tables = [CodePage::Cp437, CodePage::Katakana, CodePage::Cp862];
    let tables = tables.map(|code_page| Table { code_page, ..Table::DEFAULT });
    Repertoire::new(tables.into(), true, None).with_double_byte(Some(font))
}

fn laid_out(page: &Page, size: Size, style: (Align, Wrap), repertoire: &Repertoire) -> Layout {
    let mut layout = Layout::empty(size);
    layout.update(page, style, Duration::ZERO, |text, _| {
        join_punctuation(repertoire.shape(text, &mut Default::default()), size.cols > 20)
    });
    layout
}

fn still(layout: &Layout) -> Frame {
    layout.frame(Duration::ZERO, Duration::ZERO).0
}

#[test]
fn a_character_is_exactly_two_bytes_or_missing() {
    use DoubleByte::*;
    for (font, ch, bytes) in [
        (ShiftJis, '円', [0x89, 0x7E]),
        (ShiftJis, '表', [0x95, 0x5C]),
        (Gbk, '中', [0xD6, 0xD0]),
        (Big5, '中', [0xA4, 0xA4]),
        (EucKr, '원', [0xBF, 0xF8]),
    ] {
        assert_eq!((font.encode(ch), font.decode(bytes)), (Some(bytes), Some(ch)));
    }
    assert!("aｱ¥원−😀\u{E000}".chars().all(|ch| ShiftJis.encode(ch).is_none()));
    assert!(
        [*b"ab", [0xB1, 0xB2], [0x89, 0x1B]].iter().all(|&pair| ShiftJis.decode(pair).is_none())
    );
    for font in DoubleByte::ALL {
        for [lead, trail] in ('\0'..='\u{FFFF}').filter_map(|ch| font.encode(ch)) {
            assert!(font.is_lead(lead) && trail >= 0x40, "{font}: {lead:02X} {trail:02X}");
        }
    }
}

#[test]
fn wide_characters_are_aligned_wrapped_and_cut_by_their_cells() {
    let repertoire = repertoire(DoubleByte::ShiftJis);
    for (text, align, rows) in [
        ("お会計\t1,280円", Align::Left, "お会計       1,280円|"),
        ("いらっしゃいませ\t1,280円", Align::Left, "いらっしゃい 1,280円|"),
        ("いらっしゃいませ\t280円", Align::Left, "いらっしゃいま 280円|"),
        ("いらっしゃいませ\t1280円", Align::Left, "いらっしゃい  1280円|"),
        ("aありがとうございました", Align::Left, "aありがとうございま|した"),
        ("aありがとうございました\nb", Align::Left, "aありがとうございま|b"),
        ("合計", Align::Center, "        合計|"),
        ("１２ｱ 원두", Align::Left, "12ｱ weondu|"),
    ] {
        let layout = laid_out(&page_of(text, 2), SIZE, (align, Wrap::Cells), &repertoire);
        let text = still(&layout).text();
        assert_eq!(Vec::from_iter(text.lines().map(str::trim_end)).join("|"), rows);
    }
}

#[test]
fn a_row_laid_out_by_column_keeps_only_whole_characters_of_the_font() {
    let repertoire = repertoire(DoubleByte::ShiftJis);
    let fitted = |text: &str| {
        let mut cells: Vec<_> = text.chars().map(Cell::of).collect();
        repertoire.fit_character(&mut cells, &mut Default::default());
        String::from_iter(cells.iter().map(|cell| cell.ch))
    };
    assert_eq!(
        ["会\0", "会\0\0", "会", "\0", "원\0"].map(fitted),
        ["会\0", "会\0 ", "H", " ", "w "]
    );
}

#[test]
fn no_frame_has_half_a_character() {
    let (wide, narrow) = ("中日月、「」", "ab12.-   \t\nאב");
    let alphabet: Vec<_> = wide.chars().chain(narrow.chars()).collect();
    let repertoires: Vec<_> = DoubleByte::ALL.iter().copied().map(repertoire).collect();
    let mut dice = fastrand::Rng::with_seed(24);
    for _ in 0..3000 {
        let size = Size { cols: dice.usize(1..=40), rows: dice.usize(1..=4) };
        let text: String = (0..dice.usize(..90)).map(|_| dice.choice(&alphabet).unwrap()).collect();
        let style = (*dice.choice(Align::ALL).unwrap(), *dice.choice(Wrap::ALL).unwrap());
        let repertoire = dice.choice(&repertoires).unwrap();
        let layout = laid_out(&page_of(&text, size.rows), size, style, repertoire);
        // Setting one row lays the others out again from their lines.
        let again = laid_out(&Page::from_lines(size.rows, layout.lines()), size, style, repertoire);
        let scrolled = (0..8).map(|_| layout.frame(STEP * dice.u32(..200), STEP).0);
        for frame in scrolled.chain([still(&layout), still(&again)]) {
            for row in frame.cells.chunks(size.cols) {
                for character in row.chunk_by(|_, next| next.is_continuation()) {
                    let ch = character[0].ch;
                    let cells = if wide.contains(ch) { 2 } else { 1 };
                    assert!(ch != '\0' && character.len() == cells, "{text:?} on {size:?}");
                }
            }
            assert!(!frame.text().contains('\0'));
        }
    }
}
