//! What is saved for a restart.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{PROGRAMS, display, rows_after};
use crate::protocol::legacy::{Program, VirtualDisplay};
use crate::protocol::printer::Language;
use crate::protocol::saved::Save;
use crate::protocol::screen::Page;
use crate::protocol::text::{TextDecoder, page_of};
use crate::tests::harness::rig::ms;

/// Windows, glyphs, a layer, a macro and its show.
const BUSY: &[u8] =
    b"\x1bW\x01\x01\x01\x01\x05\x02\x1b&\x01AA\x01\x7f\x1bS1\x1fX\x02\x1f:a\x1f:\x1f^\x01\x01";

fn copied<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

fn after(bytes: &[u8]) -> VirtualDisplay {
    let mut display = display("auto");
    rows_after(&mut display, bytes, usize::MAX);
    display
}

/// `value` with each number in turn made huge, and each list in turn emptied.
fn damaged(value: &Value) -> Vec<Value> {
    let with = |key: &dyn serde_json::value::Index, part: &Value| -> Vec<Value> {
        let replaced = |part| {
            let mut whole = value.clone();
            whole[key] = part;
            whole
        };
        damaged(part).into_iter().map(replaced).collect()
    };
    match value {
        Value::Number(_) => vec![0.into(), 255.into(), u64::MAX.into()],
        Value::Array(items) => {
            let items =
                items.iter().take(2).enumerate().flat_map(|(index, item)| with(&index, item));
            items.chain([Value::Array(Vec::new())]).collect()
        }
        Value::Object(fields) => fields.iter().flat_map(|(key, field)| with(key, field)).collect(),
        Value::Null | Value::Bool(_) | Value::String(_) => Vec::new(),
    }
}

#[test]
fn a_program_does_not_notice_a_restart_at_any_byte() {
    let others = [("auto", BUSY), ("auto", b"\x1b#4!#4Sale\r"), ("auto", b"\x0e\x121a")];
    for (dialect, bytes) in PROGRAMS.iter().map(|case| (case.0, case.1)).chain(others) {
        let run = |restarts: bool| {
            let (mut screen, mut program) = (display(dialect), Program::new(Language::EscPos));
            for byte in bytes.chunks(1) {
                program.feed(byte, &mut screen, ms(0));
                if restarts {
                    let saved = std::mem::replace(&mut screen, display(dialect)).save();
                    screen.restore(copied(&saved)).unwrap();
                    program = Program::load(copied(&program.save()));
                }
            }
            [0, 900].map(|time| screen.frame(ms(time), 4))
        };
        assert_eq!(run(true), run(false), "{}", bytes.escape_ascii());
    }
}

#[test]
fn nor_does_a_writer_of_text() {
    let text = "Cafe\u{301}\t2 €\n\x1b[1mnext";
    let (mut decoder, mut page) = (TextDecoder::default(), Page::new(2));
    for byte in text.as_bytes().chunks(1) {
        decoder.feed(byte, None, |edit| page.apply(edit));
        (decoder, page) = (Save::load(copied(&decoder.save())), Save::load(copied(&page.save())));
    }
    assert_eq!(page.lines(), page_of(text, 2).lines());
}

#[test]
fn changed_settings_win_over_what_a_program_chose() {
    let mut screen = display("epson");
    screen.set_dialect_charset("cp866".parse().unwrap());
    screen.restore(after(b"\x1b#4!#1a\r").save()).unwrap();
    assert_eq!(rows_after(&mut screen, b"\n\x97", 1), "a|Ч");
}

#[test]
fn damaged_state_is_refused_or_harmless() {
    let mut refused = 0;
    for bytes in [BUSY, b"\x1bQBa\r\x1bQDSale\r", b"\x1bW\x01\x01\x05\x01\x1fE\x01\x1fT\x01\x01"] {
        for value in damaged(&serde_json::to_value(after(bytes).save()).unwrap()) {
            let Ok(saved) =
                serde_json::from_value::<crate::protocol::legacy::saved::Display>(value)
            else {
                continue;
            };
            let mut screen = display("auto");
            refused += u32::from(screen.restore(saved).is_err());
            let mut frame = screen.frame(ms(900), 4).0;
            frame.darken_rows(screen.dark_rows(ms(900)).0);
            assert_eq!(frame.cells.len(), 40);
            assert_eq!(
                rows_after(&mut screen, b"\x18\x1f\x03ab\n\x1f^\x01\x01\x1bD\x011\x0c\x1b@ok", 1),
                "ok|"
            );
        }
    }
    assert!(refused > 20);
    for value in damaged(&serde_json::to_value(page_of("a\tb\nc", 2).save()).unwrap()) {
        if let Ok(mut page) = serde_json::from_value(value).map(Page::load) {
            TextDecoder::default().feed(b"x\ny\nz\x1b[9;2Hw\x0cok", None, |edit| page.apply(edit));
            assert_eq!(page.lines()[0].text(), "ok");
        }
    }
}
