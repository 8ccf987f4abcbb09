//! The config, as people save it, and its reloading.

use crate::daemon::config::{Config, Source, file};
use crate::protocol::migration::mend_toml;
use crate::protocol::model::Catalog;
use crate::tests::harness::rig::Rig;

const CLEAN: &str = "port = \"usb:0403:6001\"\nmodel = \"evo-rd1\"\nemulation = \"epson\"\nbaud = 19200\nflow = \"rts-cts\"\nno_printer = true\ncursor = \"on\"\nidle_text = \"Café\\nOpen\"\nrefresh_s = 10\n";

fn load(bytes: impl AsRef<[u8]>) -> Result<Config, String> {
    Source::default()
        .with_text(&mend_toml(file::decode(bytes.as_ref())), None)
        .map_err(|error| error.0)
}

#[test]
fn a_config_means_the_same_however_it_is_saved() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{CLEAN}").replace('\n', "\r\n").encode_utf16().flat_map(unit).collect()
    };
    let loose = "Port='USB:0403:6001'\nMODEL=' EVO-RD1 '\nEmulation='ESC/POS'\nbaud='19200'\nflow='RTS/CTS'\nno-printer='Yes'\ncursor=true\nIdle-Text=['Café','Open']\nrefresh-s=10.0";
    let variants: [Vec<u8>; 8] = [
        CLEAN.replace("true", "True # True").replace("\"on\"", "TRUE").into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        format!("\u{FEFF}{CLEAN}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        CLEAN.chars().map(|ch| ch as u8).collect(),
        loose.into(),
    ];
    for variant in variants {
        assert_eq!(
            load(&variant).unwrap().to_string(),
            load(CLEAN).unwrap().to_string(),
            "{}",
            variant.escape_ascii()
        );
    }
}

#[test]
fn a_mistake_is_reported_with_its_line_and_the_nearest_name() {
    let cases = [
        ("\nbrigthness = 2", "line 2: unknown key \"brigthness\"; the nearest is brightness"),
        ("\n\nmodel = 'frich'", "line 3: model: \"frich\" is unknown (nearest: firich)"),
        (
            "model = 'firich'\nbaud = 4800",
            "line 2: baud: model firich cannot run at 4800 baud; use one of: 9600, 19200",
        ),
        (
            "model = 'dsp840'\nemulation = 'adm'",
            "line 2: emulation: model dsp840 has no adm emulation",
        ),
        ("port = /dev/ttyS1", "line 1: text needs quotes: port = \"/dev/ttyS1\""),
        ("\nmodel = firich # ours", "line 2: text needs quotes: model = \"firich\""),
        ("baud = 9600\nbaud = 9600", "line 2: duplicate key"),
        ("framing = '8N1'", "unknown key \"framing\"; use baud, data_bits and parity"),
        ("flow_control = 'none'", "the nearest is flow"),
        ("zebra = 1", "unknown key \"zebra\"; use one of: port, model,"),
        ("model = 'DM-D110'", "(nearest: epson-dm-d)"),
        ("model = 'Logic Controls PD3000'", "(nearest: logic-controls)"),
        ("model = 'BA63'", "(nearest: wincor-ba63)"),
        ("model = 'zzz'", "\"zzz\" is unknown; use one of: generic,"),
        ("model = 'logic-controls'\nbehind_printer = true", "line 2: behind_printer: model logic"),
        ("model = 'auto'\nbrightness = 9", "line 2: brightness: "),
        ("data_bits = 7\nDATA-BITS = 8", "line 2: data_bits is set on line 1 too"),
        ("[serve]\nport = 'auto'", "line 1: \"serve\" must be a string"),
        ("name = '../x'", "line 1: name: "),
    ];
    for (text, complaint) in cases {
        let error = load(text).err().unwrap();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn a_flag_wins_over_its_key() {
    let source = Source { file: None, flags: [("brightness", "1".into())].into() };
    assert_eq!(source.with_text("brightness = 3", None).unwrap().settings.brightness(), 1);
}

/// A driver that has been started with `text` as its config.
fn start(text: &str) -> (Rig, Config) {
    let config = load(text).unwrap();
    let mut rig = Rig::with(config.settings.clone());
    rig.configure(config.settings.hardware.clone(), config.choices.clone()).unwrap();
    (rig, config)
}

fn reload(rig: &mut Rig, old: &Config, text: &str) {
    let new = Source::default().with_text(text, Some(old)).unwrap();
    rig.configure(new.settings.hardware, new.choices).unwrap();
}

#[test]
fn a_reload_applies_only_the_keys_that_changed() {
    let (mut rig, old) = start("brightness = 3\nblink_ms = 500\ninput = 'text'\nline1 = 'a'");
    let written = [("brightness", "1"), ("blink_ms", "900"), ("mode", "vertical"), ("line1", "c")];
    for (name, value) in written {
        rig.set(name, value);
    }
    reload(&mut rig, &old, "brightness = 3\nblink_ms = 0\nline1 = 'a'\nline2 = 'b'");
    let values = ["brightness", "blink_ms", "mode", "input"].map(|name| rig.get(name));
    assert_eq!(values, ["1", "0", "vertical", "auto"]);
    assert_eq!(rig.settled(), "c|b");
    assert_eq!(rig.wire.windows(2).filter(|pair| pair == b"\x1b@").count(), 1);
    assert!(load("name = 'other'").unwrap().check_reload(&old).is_err());
}

#[test]
fn a_reload_invents_no_choices() {
    let (mut rig, old) = start("model = 'evo-rd1'\nemulation = 'epson'");
    rig.set("emulation", "adm");
    reload(&mut rig, &old, "model = 'evo-rd1'\nemulation = 'cd5220'");
    let values = ["emulation", "brightness", "refresh_s"].map(|name| rig.get(name));
    assert_eq!(values, ["cd5220", "4", "30"]);
}

#[test]
fn a_reload_remembers_the_national_set_that_the_display_has_stored() {
    let text = "model = 'dsp840'\nemulation = 'dsp800'\ncharset = 'germany'";
    let (mut rig, old) = start(text);
    for value in ["france", "auto"] {
        rig.set("charset", value);
        rig.settle();
    }
    reload(&mut rig, &old, text);
    assert_eq!(rig.show("§ à"), "§ à|");
}

#[test]
fn a_model_as_people_type_it_equals_a_clean_one() {
    let model = |text| format!("{:?}", Catalog::extended_by(text).unwrap().named("x").unwrap());
    let clean = "[x]\nbased_on = 'firich'\nrows = 4\nemulations.epson.on_request = ['1F 58']";
    let loose = "[X]\nBased-On = 'Firich'\nROWS = '4'\nEmulations.'ESC/POS'.On-Request = ['1f 58']";
    assert_eq!(model(loose), model(clean));
}

#[test]
fn a_bad_model_is_refused_with_its_name() {
    let cases = [
        ("[x]\nbased_on = 'generci'", "nearest: generic"),
        ("[x]\nbased_on = 'generic'\ncolums = 16", "model x: unknown field `colums`"),
        ("[x]\nbased_on = 'generic'\nrows = 9", "model x: the limits are"),
        ("[x]\nbased_on = 'generic'\nbaud = 0", "model x: a baud rate"),
        ("[x.emulations.epson]\nadds = ['1F 99']", "model x: epson: no command starts with 1F 99"),
        ("[x.emulations.epson]\nlacks = ['1F 24']", "cannot reach every cell"),
        ("[x]\nrows = ", "line 2: "),
    ];
    for (text, complaint) in cases {
        let error = Catalog::extended_by(text).unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn the_shipped_config_names_every_key_and_is_good_with_them_all_set() {
    let shipped = include_str!("../../systemd/vfdd.toml");
    let all_set: String = shipped
        .lines()
        .filter(|line| !line.starts_with("# ") && *line != "#")
        .map(|line| format!("{}\n", line.trim_start_matches('#')))
        .collect();
    let keys = crate::daemon::config::Key::names();
    let named = crate::daemon::config::file::parse(&all_set, &keys).unwrap();
    let unnamed: Vec<_> =
        keys.iter().filter(|&&key| !named.iter().any(|found| found.key == key)).collect();
    assert_eq!(unnamed, [&"dev", &"name", &"line3", &"line4"]);
    let without_files: String = all_set
        .lines()
        .filter(|line| !line.starts_with("models") && !line.starts_with("group"))
        .map(|line| format!("{line}\n"))
        .collect();
    load(without_files).unwrap();
}

#[test]
fn size_overrides_the_models_and_a_comment_in_the_models_file_changes_nothing() {
    let models = tempfile::NamedTempFile::new().unwrap();
    let load = |entries: &str, size: &str, old: Option<&Config>| {
        std::fs::write(&models, entries).unwrap();
        Source::default().with_text(&format!("models = {:?}\n{size}", models.path()), old)
    };
    let size = load("[Generic]\nrows = 1", "size = '4 x 16'", None).unwrap().settings.model.size;
    assert_eq!((size.rows, size.cols), (4, 16));
    assert!(load("", "size = '20x2'", None).err().unwrap().to_string().contains("1 to 4 rows"));
    let old = load("[generic]\nrows = 1", "", None).unwrap();
    let new = load("# Ours.\n[generic]\nrows = 1", "", Some(&old)).unwrap();
    assert!(std::sync::Arc::ptr_eq(&old.settings.model, &new.settings.model));
}

#[test]
fn a_no_break_space_is_a_blank_between_values_and_is_kept_inside_one() {
    let config = load("no_printer\u{A0}=\u{A0}True\nidle_text\u{A0}= ['1\u{A0}000 €']").unwrap();
    assert_eq!(
        (config.settings.idle_text.as_str(), config.settings.has_printer_node),
        ("1\u{A0}000 €", false)
    );
}
