//! Each `NAME.txt` in `tests/reports` is a test. Its inputs go through today's driver, and the
//! simulator must then show `NAME.screen`. What the reporting driver sent plays no part.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::rig::{APPEND, Rig, WRITE, control, ms, settings_from};
use crate::driver::{CONTROLS, Node, Settings};
use crate::protocol::model::{Catalog, Flow};
use crate::protocol::trace::{Record, Stream, TraceLine, parse};

/// The settings with which the trace begins.
fn first_settings(head: &[TraceLine]) -> Settings {
    let get = |wanted: &str| {
        head.iter().find_map(|line| match &line.record {
            Record::Set(name, value) if *name == wanted => value.as_deref(),
            _ => None,
        })
    };
    let need = |name| get(name).unwrap_or_else(|| panic!("the trace lacks the value of {name}"));
    let catalog = Catalog::extended_by(need("models")).unwrap();
    let mut settings = settings_from(&catalog, need("model"), need("emulation"));
    settings.hardware.framing.baud = need("baud").parse().unwrap();
    settings.hardware.framing.data_bits = need("framing")[..1].parse().unwrap();
    settings.hardware.flow = if need("xon_xoff") == "on" { Flow::XonXoff } else { Flow::Auto };
    settings.hardware.has_printer_node = need("no_printer") == "off";
    settings.hardware.behind_printer = need("behind_printer") == "on";
    for control in CONTROLS {
        if let Some(value) = get(control.name) {
            control.choose(&settings, value).unwrap().apply_to(&mut settings);
        }
    }
    settings
}

fn is_input(record: &Record) -> bool {
    use Stream::{Append, Legacy, Text};
    matches!(record, Record::Write(..) | Record::Bytes(Text | Append | Legacy, _))
}

/// The rows after the report's inputs.
fn rerun(report: &str) -> String {
    let lines = parse(report).unwrap();
    let state = lines.iter().position(|line| matches!(line.record, Record::State(_))).unwrap();
    let (head, traffic) = lines.split_at(state);
    let mut rig = Rig::with(first_settings(head));

    // What was written before the trace begins is known only by the frame that it made.
    let before = traffic.iter().map(|line| &line.record).take_while(|record| !is_input(record));
    let frames = before.filter_map(|record| match record {
        Record::Frame(rows, _) => Some(rows.join("\n")),
        _ => None,
    });
    if let Some(rows) = frames.last().filter(|rows| !rows.trim().is_empty()) {
        rig.show(rows);
    }

    let (mut handles, mut writer, mut then) = (BTreeMap::new(), 0, traffic[0].at);
    for TraceLine { at, record, .. } in traffic {
        rig.run(at.saturating_sub(then));
        then = then.max(*at);
        match record {
            // The reporting driver may have refused it too.
            Record::Write(name, Some(value)) => drop(rig.send(control(name), WRITE, &**value)),
            Record::Set(name, Some(value)) => {
                if CONTROLS.iter().any(|control| control.name == *name) && rig.get(name) != *value {
                    rig.set(name, value);
                }
            }
            Record::Handle(handle) => writer = *handle,
            Record::Bytes(stream @ (Stream::Text | Stream::Append), bytes) => {
                let mode = if *stream == Stream::Append { APPEND } else { WRITE };
                let open = || rig.open(Node::Text, mode).unwrap();
                let handle = *handles.entry(writer).or_insert_with(open);
                rig.write(handle, bytes).unwrap();
            }
            Record::Close => handles.remove(&writer).into_iter().for_each(|own| rig.close(own)),
            Record::Bytes(Stream::Legacy, bytes) => rig.tty_write(bytes),
            Record::Link(true) => rig.plug(),
            Record::Link(false) => rig.unplug(),
            Record::Set(_, None)
            | Record::Write(_, None)
            | Record::State(_)
            | Record::Frame(..)
            | Record::Bytes(Stream::Out | Stream::In, _)
            | Record::Count(..) => {}
        }
    }
    rig.run(ms(1000));
    rig.rows()
}

#[test]
fn every_report_gives_its_screen() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reports");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for path in paths.filter(|path| path.extension().is_none_or(|end| end != "screen")) {
        println!("{}", path.display());
        let screen = fs::read_to_string(path.with_extension("screen")).expect("no .screen file");
        let rows: Vec<_> = screen.lines().map(|row| row.trim_matches('|').trim_end()).collect();
        let report = crate::protocol::text::decode_file(&fs::read(&path).unwrap());
        assert_eq!(rerun(&report), rows.join("|"), "{}", path.display());
        count += 1;
    }
    assert!(count > 0, "tests/reports is empty");
}
