//! The table of controls. Each entry is a file, and most are also a flag and a config key.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use super::change::Change;
use super::settings::{Images, Input, Mode, Settings};
use super::{Control, Form, Refusal};
use crate::protocol::Error;
use crate::protocol::charset::{Charset, CodePage, Font, National};
use crate::protocol::emulation::{BitOrder, CommandSet, Op};
use crate::protocol::legacy::{Dialect, DialectCharset};
use crate::protocol::names::{self, Switch, quoted};
use crate::protocol::printer::{Language, Policy};
use crate::protocol::screen::amount::Lamp;
use crate::protocol::screen::{Align, Frame, Wrap};

const DAY_S: u64 = 86_400;
const MINUTE_MS: u64 = 60_000;

/// Start values are applied in this order, so what others depend on comes first.
pub static CONTROLS: &[Control] = &[
    Control::new("emulation", "The command set sent to the display [default: the model's]", |s| {
        s.profile.set.name.into()
    })
    .writable(parse_emulation)
    .one_of(|s| list(s.model.emulations())),
    Control::new(
        "mode",
        "How text is placed: page (default), overwrite, vertical or horizontal",
        |s| s.mode.to_string(),
    )
    .writable(|s, value| match word(value) {
        Err(_) if CommandSet::named(value).is_ok() => parse_emulation(s, value),
        mode => mode.map(Change::Mode),
    })
    .one_of(|_| list(Mode::names())),
    Control::new("brightness", "1 to 4 (default), or 0 to blank the glass", |s| {
        s.brightness().to_string()
    })
    .writable(|s, value| {
        let level = number(value, Frame::FULL_BRIGHTNESS.into())? as u8;
        require(s, level <= s.max_brightness(), "cannot dim; use 0 or 1")?;
        // The 1 of a display that cannot dim is its brightest.
        let is_full = level == s.max_brightness();
        Ok(Change::Brightness(Some(level).filter(|_| !is_full)))
    })
    .one_of(|s| list(0..=s.max_brightness())),
    Control::new("max_brightness", "", |s| s.max_brightness().to_string()),
    Control::new(
        "charset",
        "auto (default), a page, a national set, or both: cp858+germany",
        |s| s.charset().to_string(),
    )
    .writable(|s, value| {
        let charset: Charset = word(value)?;
        s.profile.tables(charset).map_err(|why| unsupported(s, why))?;
        Ok(Change::Charset(charset))
    })
    .one_of(|s| {
        let has = |page: &CodePage| {
            s.profile.tables(Charset { code_page: Some(*page), national: None }).is_ok()
        };
        [list(["auto"]), list(CodePage::known().filter(has)), list(National::names())].concat()
    }),
    Control::new(
        "dialect",
        "The command set that legacy programs send, as in epson or epson:firich [default: auto]",
        |s| s.dialect.to_string(),
    )
    .writable(|s, value| Dialect::parse(value, &s.catalog).map(Change::Dialect).map_err(invalid))
    .one_of(|_| list(Dialect::NAMES)),
    Control::new(
        "dialect_charset",
        "What the virtual display's switches say: as for charset, or utf-8 [default: cp437]",
        |s| s.dialect_charset.to_string(),
    )
    .writable(|_, value| word(value).map(Change::DialectCharset))
    .one_of(|_| list(DialectCharset::names())),
    Control::new("input", "How the display node is read: auto (default), text or legacy", |s| {
        s.input.to_string()
    })
    .writable(|_, value| word(value).map(Change::Input))
    .one_of(|_| list(Input::names())),
    Control::new(
        "glyphs",
        "Draw missing characters as user glyphs: lsb-top, msb-top or off (default)",
        |s| s.glyphs().map_or("off", BitOrder::name).into(),
    )
    .writable(parse_glyphs)
    .one_of(|s| {
        let orders = BitOrder::names().filter(|_| s.profile.has(Op::DefineGlyphs));
        list(["off"].into_iter().chain(orders))
    }),
    Control::new(
        "custom_glyphs",
        "Glyphs of your own: each a character, then seven rows of five # or .",
        |s| s.custom_glyphs.to_string(),
    )
    .holding(Form::Lines)
    .writable(|_, value| match value.parse::<Font>() {
        Ok(font) => Ok(Change::CustomGlyphs(Arc::new(font))),
        Err(Error::Incomplete(why)) => Err(Refusal::Unfinished(why)),
        Err(error) => Err(invalid(error)),
    }),
    row::<0>("line1", "The text of row 1"),
    row::<1>("line2", "The text of row 2"),
    row::<2>("line3", "The text of row 3, where there is one"),
    row::<3>("line4", "The text of row 4, where there is one"),
    Control::new("align", "Where rows with no tab stand: left (default) or center", |s| {
        s.align.to_string()
    })
    .writable(|_, value| word(value).map(Change::Align))
    .one_of(|_| list(Align::names())),
    Control::new("wrap", "Where a wide line breaks: cells (default) or words", |s| {
        s.wrap.to_string()
    })
    .writable(|_, value| word(value).map(Change::Wrap))
    .one_of(|_| list(Wrap::names())),
    Control::new(
        "scroll_step_ms",
        "The pace of rows that are too wide; 0 cuts them [default: 300]",
        |s| s.scroll_step.as_millis().to_string(),
    )
    .writable(|_, value| milliseconds(value).map(Change::ScrollStep)),
    Control::new("blink_ms", "The blink period; 0 (default) is steady", |s| {
        s.blink.as_millis().to_string()
    })
    .writable(|_, value| milliseconds(value).map(Change::Blink)),
    Control::new("blink_row", "What blinks: all (default), or a row's number", |s| {
        s.blink_row.map_or("all".into(), |row| (row + 1).to_string())
    })
    .writable(|s, value| {
        let choices = blink_rows(s);
        let index = choices.iter().position(|choice| choice.eq_ignore_ascii_case(value));
        let index = index
            .ok_or_else(|| invalid(names::unknown(value, choices.iter().map(String::as_str))))?;
        Ok(Change::BlinkRow(index.checked_sub(1)))
    })
    .one_of(blink_rows),
    Control::new("cursor", "Show the cursor: on or off (default)", |s| {
        switch_name(s, s.cursor, Op::Cursor)
    })
    .writable(|s, value| switch(s, value, Op::Cursor, "has no cursor command").map(Change::Cursor))
    .one_of(|s| switch_names(s, Op::Cursor)),
    Control::new("reverse", "Dark text on lit cells: on or off (default)", |s| {
        switch_name(s, s.reverse, Op::Reverse)
    })
    .writable(|s, value| switch(s, value, Op::Reverse, "cannot reverse text").map(Change::Reverse))
    .one_of(|s| switch_names(s, Op::Reverse)),
    Control::new(
        "punctuation",
        "Put . , and ; inside the cell before them: on or off (default)",
        |s| switch_name(s, s.joins_punctuation, PERIOD),
    )
    .writable(|s, value| {
        switch(s, value, PERIOD, "has no marks inside its cells").map(Change::Punctuation)
    })
    .one_of(|s| switch_names(s, PERIOD)),
    Control::new(
        "annunciators",
        "The columns whose mark is lit, as in 1,20, or all, or none (default)",
        annunciators,
    )
    .writable(parse_annunciators),
    Control::new(
        "lamp",
        "An LED display's lamp: auto (default), none, price, total, paid or change",
        |s| s.lamp.map_or("auto", Lamp::name).into(),
    )
    .writable(parse_lamp)
    .one_of(|s| list(lamp_names().take(if s.profile.is_numeric() { usize::MAX } else { 2 }))),
    Control::new("operator_text", "The text on the operator's side of a two-sided display", |s| {
        s.operator_text.clone()
    })
    .holding(Form::Lines)
    .writable(|s, value| {
        require(s, value.is_empty() || s.profile.has_sides, "has no side for the operator")?;
        screen_text(s, value).map(Change::OperatorText)
    }),
    Control::new("notice", "", |_| String::new())
        .holding(Form::Notice)
        .writable(|_, text| Ok(Change::Notice(text.into()))),
    Control::new(
        "notice_s",
        "Seconds that a notice shows; 0 is until it is ended [default: 5]",
        |s| s.notice_time.as_secs().to_string(),
    )
    .writable(|_, value| seconds(value).map(Change::NoticeTime)),
    Control::new(
        "idle_text",
        "Shown at start and when idle; takes strftime fields, and \\f between pages",
        |s| s.idle_text.clone(),
    )
    .holding(Form::Lines)
    .writable(|s, value| {
        for page in value.split('\x0c').filter(|page| !page.trim().is_empty()) {
            screen_text(s, page.strip_suffix('\n').unwrap_or(page))?;
        }
        Ok(Change::IdleText(value.into()))
    }),
    Control::new(
        "idle_after_s",
        "Seconds with no write until the idle text shows; 0 (default) is never",
        |s| s.idle_after.as_secs().to_string(),
    )
    .writable(|_, value| seconds(value).map(Change::IdleAfter)),
    Control::new(
        "idle_step_s",
        "Seconds that each page of the idle text shows [default: 5]",
        |s| s.idle_step.as_secs().to_string(),
    )
    .writable(|_, value| seconds(value).map(Change::IdleStep)),
    Control::new(
        "exit_text",
        "Left on the glass when the driver stops [default: the last screen]",
        |s| s.exit_text.clone(),
    )
    .holding(Form::Lines)
    .writable(|s, value| screen_text(s, value).map(Change::ExitText)),
    Control::new(
        "refresh_s",
        "Seconds between repaints that mend a power cut; 0 is never [default: 30]",
        |s| s.refresh().as_secs().to_string(),
    )
    .writable(|_, value| seconds(value).map(Change::Refresh)),
    Control::new(
        "printer_timeout_s",
        "Seconds until a stalled job fails; 0 is never [default: 60]",
        |s| s.printer_timeout.as_secs().to_string(),
    )
    .writable(|_, value| seconds(value).map(Change::PrinterTimeout)),
    Control::new("printer_language", "What the printer speaks: escpos (default) or other", |s| {
        s.printer_language.to_string()
    })
    .writable(|_, value| word(value).map(Change::PrinterLanguage))
    .one_of(|_| list(Language::names())),
    Control::new(
        "printer_guard",
        "For select bytes in an image: change-dot (default) or refuse",
        |s| s.printer_guard.to_string(),
    )
    .writable(|_, value| word(value).map(Change::PrinterGuard))
    .one_of(|_| list(Policy::names())),
    Control::new(
        "printer_images",
        "whole (default), or bands, between which the display is updated",
        |s| s.printer_images.to_string(),
    )
    .writable(|_, value| word(value).map(Change::PrinterImages))
    .one_of(|_| list(Images::names())),
    Control::new("status", "", |_| String::new()).holding(Form::Status),
    Control::new("trace", "", |_| String::new()).holding(Form::Trace),
];

const PERIOD: Op = Op::Punctuate(b'.');

const fn row<const ROW: usize>(name: &'static str, help: &'static str) -> Control {
    Control::new(name, help, |_| String::new()).holding(Form::Row(ROW)).writable(|s, text| {
        require(s, ROW < s.model.size.rows, "has no such row")?;
        if text.contains('\n') {
            return Err(invalid("a row is one line"));
        }
        Ok(Change::Row(ROW, text.into()))
    })
}

fn invalid(why: impl Display) -> Refusal {
    Refusal::Invalid(why.to_string())
}

fn word<T: FromStr<Err: Display>>(value: &str) -> Result<T, Refusal> {
    value.parse().map_err(invalid)
}

fn list(values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

fn unsupported(settings: &Settings, why: impl Display) -> Refusal {
    let (model, set) = (&settings.model.name, settings.profile.set.name);
    Refusal::Unsupported(format!("model {model} under {set} {why}"))
}

fn require(settings: &Settings, holds: bool, otherwise: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(unsupported(settings, otherwise)) }
}

fn number(value: &str, max: u64) -> Result<u64, Refusal> {
    let number = value.parse().ok().filter(|&number| number <= max);
    number
        .ok_or_else(|| invalid(format!("{} is not a whole number from 0 to {max}", quoted(value))))
}

fn seconds(value: &str) -> Result<Duration, Refusal> {
    number(value, 366 * DAY_S).map(Duration::from_secs)
}

fn milliseconds(value: &str) -> Result<Duration, Refusal> {
    number(value, MINUTE_MS).map(Duration::from_millis)
}

fn switch(settings: &Settings, value: &str, needs: Op, otherwise: &str) -> Result<bool, Refusal> {
    let is_on = word::<Switch>(value)? == Switch::On;
    require(settings, !is_on || settings.profile.has(needs), otherwise).map(|()| is_on)
}

fn switch_name(settings: &Settings, is_on: bool, needs: Op) -> String {
    if is_on && settings.profile.has(needs) { Switch::On } else { Switch::Off }.to_string()
}

fn switch_names(settings: &Settings, needs: Op) -> Vec<String> {
    list(Switch::names().take(1 + usize::from(settings.profile.has(needs))))
}

fn blink_rows(settings: &Settings) -> Vec<String> {
    [list(["all"]), list(1..=settings.model.size.rows)].concat()
}

fn screen_text(settings: &Settings, text: &str) -> Result<String, Refusal> {
    let rows = settings.model.size.rows;
    match text.split('\n').count() {
        lines if lines > rows => Err(invalid(format!("{lines} lines do not fit on {rows} rows"))),
        _ => Ok(text.into()),
    }
}

fn parse_emulation(settings: &Settings, value: &str) -> Result<Change, Refusal> {
    let set = CommandSet::named(value).map_err(invalid)?;
    settings.model.profile(set).map_err(|why| Refusal::Unsupported(why.to_string()))?;
    Ok(Change::Emulation(set))
}

fn parse_glyphs(settings: &Settings, value: &str) -> Result<Change, Refusal> {
    let order = match (value.parse(), value.parse::<BitOrder>()) {
        (Ok(Switch::Off), _) => None,
        (_, Ok(order)) => Some(order),
        _ => return Err(invalid(names::unknown(value, BitOrder::names().chain(["off"])))),
    };
    let has_glyphs = settings.profile.has(Op::DefineGlyphs);
    require(settings, order.is_none() || has_glyphs, "has no user glyphs")?;
    Ok(Change::Glyphs(order))
}

fn lamp_names() -> impl Iterator<Item = &'static str> {
    ["auto"].into_iter().chain(Lamp::names())
}

fn parse_lamp(settings: &Settings, value: &str) -> Result<Change, Refusal> {
    if names::same(value, "auto") {
        return Ok(Change::Lamp(None));
    }
    let lamp = value.parse().map_err(|_| invalid(names::unknown(value, lamp_names())))?;
    require(settings, lamp == Lamp::None || settings.profile.is_numeric(), "has no lamps")?;
    Ok(Change::Lamp(Some(lamp)))
}

fn annunciators(settings: &Settings) -> String {
    let lit = list((1..=64).filter(|column| settings.annunciators >> (column - 1) & 1 == 1));
    if lit.is_empty() { "none".into() } else { lit.join(",") }
}

fn parse_annunciators(settings: &Settings, value: &str) -> Result<Change, Refusal> {
    let cols = settings.model.size.cols as u64;
    let mut marks = 0;
    for word in value.split([',', ' ']).filter(|word| !word.is_empty()) {
        marks |= match (word.to_lowercase().as_str(), number(word, cols)) {
            ("none" | "off", _) => 0,
            ("all", _) => (1 << cols) - 1,
            (_, Ok(column @ 1..)) => 1 << (column - 1),
            _ => {
                let word = quoted(word);
                return Err(invalid(format!(
                    "{word} is not none, all or a column from 1 to {cols}"
                )));
            }
        };
    }
    require(settings, marks == 0 || settings.profile.has(Op::Annunciator), "has no annunciators")?;
    Ok(Change::Annunciators(marks))
}
