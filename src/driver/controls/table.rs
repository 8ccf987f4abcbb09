//! The table of controls. Each entry is a file, and a writable one also a flag and a config key.

use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;

use crate::charset::{Charset, CodePage, Font, FontError, National};
use crate::driver::Settings;
use crate::driver::controls::settings::{Input, Mode};
use crate::emulation::{BitOrder, CommandSet, Op};
use crate::legacy::Dialect;
use crate::names::{self, Switch, quoted};
use crate::printer::{Language, Policy};
use crate::screen::Frame;

const DAY_S: u64 = 86_400;
const MINUTE_MS: u64 = 60_000;

/// Why a value was not taken.
#[derive(Debug)]
pub struct Refusal {
    pub errno: Errno,
    pub why: String,
    /// More of the value may still make it good.
    pub is_unfinished: bool,
}

impl Refusal {
    pub fn new(errno: Errno, why: impl Into<String>) -> Self {
        Self { errno, why: why.into(), is_unfinished: false }
    }
}

impl From<String> for Refusal {
    fn from(why: String) -> Self {
        Self::new(Errno::EINVAL, why)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Case and surrounding space do not count.
    Word,
    /// The text of the row with this index.
    Row(usize),
    /// Text that may take several writes.
    Lines,
    Status,
}

type Setter = fn(&mut Settings, &str) -> Result<(), Refusal>;

pub struct Control {
    pub name: &'static str,
    pub help: &'static str,
    pub form: Form,
    /// A row and the status are no settings: the driver answers for those.
    pub get: fn(&Settings) -> String,
    set: Option<Setter>,
    /// The values that the display can take now.
    pub available: Option<fn(&Settings) -> Vec<String>>,
}

impl Control {
    /// The longest value, in bytes. It holds some 1400 custom glyphs.
    pub const MAX_VALUE: usize = 64 * 1024;

    pub fn is_writable(&self) -> bool {
        self.set.is_some()
    }

    pub fn exists_with(&self, rows: usize) -> bool {
        !matches!(self.form, Form::Row(row) if row >= rows)
    }

    pub fn set(&self, settings: &mut Settings, value: &str) -> Result<(), Refusal> {
        let set = self.set.ok_or_else(|| Refusal::new(Errno::EACCES, "it is read-only"))?;
        if value.len() > Self::MAX_VALUE {
            return Err(format!("a value has at most {} KiB", Self::MAX_VALUE / 1024).into());
        }
        match self.form {
            Form::Word => set(settings, value.trim()),
            _ => set(settings, value.strip_suffix('\n').unwrap_or(value)),
        }
    }

    const fn new(name: &'static str, help: &'static str, get: fn(&Settings) -> String) -> Self {
        Self { name, help, form: Form::Word, get, set: None, available: None }
    }

    const fn writable(self, set: Setter) -> Self {
        Self { set: Some(set), ..self }
    }

    const fn one_of(self, available: fn(&Settings) -> Vec<String>) -> Self {
        Self { available: Some(available), ..self }
    }

    const fn holding(self, form: Form) -> Self {
        Self { form, ..self }
    }
}

/// Start values are applied in this order, so what others depend on comes first.
pub static CONTROLS: &[Control] = &[
    Control::new("emulation", "The command set sent to the display [default: the model's]", |s| {
        s.profile.set.name.into()
    })
    .writable(set_emulation)
    .one_of(|s| list(s.model.emulations())),
    Control::new(
        "mode",
        "How text is placed: page (default), overwrite, vertical or horizontal",
        |s| s.mode.to_string(),
    )
    .writable(|s, value| match value.parse() {
        Err(_) if CommandSet::named(value).is_ok() => set_emulation(s, value),
        mode => put(&mut s.mode, mode?),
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
        put(&mut s.brightness, Some(level).filter(|_| !is_full))
    })
    .one_of(|s| list(0..=s.max_brightness())),
    Control::new("max_brightness", "", |s| s.max_brightness().to_string()),
    Control::new(
        "charset",
        "auto (default), a page, a national set, or both: cp858+germany",
        |s| s.charset().to_string(),
    )
    .writable(|s, value| {
        let charset: Charset = value.parse()?;
        s.profile.tables(charset).map_err(|why| unsupported(s, &why))?;
        if s.profile.stores_national && !charset.is_auto() {
            s.stored_charset = charset;
        }
        put(&mut s.charset, charset)
    })
    .one_of(|s| {
        let has = |page: &&CodePage| {
            s.profile.tables(Charset { page: Some(**page), national: None }).is_ok()
        };
        [list(["auto"]), list(CodePage::ALL.iter().filter(has)), list(National::names())].concat()
    }),
    Control::new(
        "dialect",
        "The command set that legacy programs send, as in epson or epson:firich [default: auto]",
        |s| s.dialect.to_string(),
    )
    .writable(|s, value| put(&mut s.dialect, Dialect::parse(value, &s.catalog)?))
    .one_of(|_| list(Dialect::NAMES)),
    Control::new("input", "How the display node is read: auto (default), text or legacy", |s| {
        s.input.to_string()
    })
    .writable(|s, value| put(&mut s.input, value.parse()?))
    .one_of(|_| list(Input::names())),
    Control::new(
        "glyphs",
        "Draw missing characters as user glyphs: lsb-top, msb-top or off (default)",
        |s| s.glyphs().map_or("off", BitOrder::name).into(),
    )
    .writable(set_glyphs)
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
    .writable(|s, value| {
        let refusal = |error: FontError| Refusal {
            is_unfinished: error.is_unfinished,
            ..error.message.into()
        };
        put(&mut s.custom_glyphs, Arc::new(value.parse::<Font>().map_err(refusal)?))
    }),
    row::<0>("line1", "The text of row 1"),
    row::<1>("line2", "The text of row 2"),
    row::<2>("line3", "The text of row 3, where there is one"),
    row::<3>("line4", "The text of row 4, where there is one"),
    Control::new(
        "scroll_step_ms",
        "The pace of rows that are too wide; 0 cuts them [default: 300]",
        |s| s.scroll_step.as_millis().to_string(),
    )
    .writable(|s, value| put(&mut s.scroll_step, Duration::from_millis(number(value, MINUTE_MS)?))),
    Control::new("blink_ms", "The blink period; 0 (default) is steady", |s| {
        s.blink.as_millis().to_string()
    })
    .writable(|s, value| put(&mut s.blink, Duration::from_millis(number(value, MINUTE_MS)?))),
    Control::new("blink_row", "What blinks: all (default), or a row's number", |s| {
        s.blink_row.map_or("all".into(), |row| (row + 1).to_string())
    })
    .writable(|s, value| {
        let choices = blink_rows(s);
        let index = choices.iter().position(|choice| choice.eq_ignore_ascii_case(value));
        let index =
            index.ok_or_else(|| names::unknown(value, choices.iter().map(String::as_str)))?;
        put(&mut s.blink_row, index.checked_sub(1))
    })
    .one_of(blink_rows),
    Control::new("cursor", "Show the cursor: on or off (default)", |s| {
        switch_name(s, s.cursor, Op::Cursor)
    })
    .writable(|s, value| {
        switch(s, value, Op::Cursor, "has no cursor command").map(|on| s.cursor = on)
    })
    .one_of(|s| switch_names(s, Op::Cursor)),
    Control::new("reverse", "Dark text on lit cells: on or off (default)", |s| {
        switch_name(s, s.reverse, Op::Reverse)
    })
    .writable(|s, value| {
        switch(s, value, Op::Reverse, "cannot reverse text").map(|on| s.reverse = on)
    })
    .one_of(|s| switch_names(s, Op::Reverse)),
    Control::new(
        "punctuation",
        "Put . , and ; inside the cell before them: on or off (default)",
        |s| switch_name(s, s.joins_punctuation, PERIOD),
    )
    .writable(|s, value| {
        switch(s, value, PERIOD, "has no marks inside its cells").map(|on| s.joins_punctuation = on)
    })
    .one_of(|s| switch_names(s, PERIOD)),
    Control::new(
        "annunciators",
        "The columns whose mark is lit, as in 1,20, or all, or none (default)",
        annunciators,
    )
    .writable(set_annunciators),
    Control::new("operator_text", "The text on the operator's side of a two-sided display", |s| {
        s.operator_text.clone()
    })
    .holding(Form::Lines)
    .writable(|s, value| {
        require(s, value.is_empty() || s.profile.has_sides, "has no side for the operator")?;
        screen_text(s, value).map(|text| s.operator_text = text)
    }),
    Control::new("idle_text", "Shown at start and when idle; takes strftime fields", |s| {
        s.idle_text.clone()
    })
    .holding(Form::Lines)
    .writable(|s, value| screen_text(s, value).map(|text| s.idle_text = text)),
    Control::new(
        "idle_after_s",
        "Seconds with no write until the idle text shows; 0 (default) is never",
        |s| s.idle_after.as_secs().to_string(),
    )
    .writable(|s, value| put(&mut s.idle_after, seconds(value)?)),
    Control::new(
        "exit_text",
        "Left on the glass when the driver stops [default: the last screen]",
        |s| s.exit_text.clone(),
    )
    .holding(Form::Lines)
    .writable(|s, value| screen_text(s, value).map(|text| s.exit_text = text)),
    Control::new(
        "refresh_s",
        "Seconds between repaints that mend a power cut; 0 is never [default: 30]",
        |s| s.refresh().as_secs().to_string(),
    )
    .writable(|s, value| put(&mut s.refresh, Some(seconds(value)?))),
    Control::new(
        "printer_timeout_s",
        "Seconds until a stalled job fails; 0 is never [default: 60]",
        |s| s.printer_timeout.as_secs().to_string(),
    )
    .writable(|s, value| put(&mut s.printer_timeout, seconds(value)?)),
    Control::new("printer_language", "What the printer speaks: escpos (default) or other", |s| {
        s.printer_language.to_string()
    })
    .writable(|s, value| put(&mut s.printer_language, value.parse()?))
    .one_of(|_| list(Language::names())),
    Control::new(
        "printer_guard",
        "For select bytes in an image: change-dot (default) or refuse",
        |s| s.printer_guard.to_string(),
    )
    .writable(|s, value| put(&mut s.printer_guard, value.parse()?))
    .one_of(|_| list(Policy::names())),
    Control::new("status", "", |_| String::new()).holding(Form::Status),
];

const PERIOD: Op = Op::Punctuate(b'.');

const fn row<const ROW: usize>(name: &'static str, help: &'static str) -> Control {
    Control::new(name, help, |_| String::new()).holding(Form::Row(ROW)).writable(|s, text| {
        require(s, ROW < s.model.size.rows, "has no such row")?;
        if text.contains('\n') {
            return Err("a row is one line".to_string().into());
        }
        s.row_writes.push((ROW, text.into()));
        Ok(())
    })
}

fn put<T>(setting: &mut T, value: T) -> Result<(), Refusal> {
    *setting = value;
    Ok(())
}

fn list(values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

fn unsupported(settings: &Settings, why: &str) -> Refusal {
    Refusal::new(
        Errno::EOPNOTSUPP,
        format!("model {} under {} {why}", settings.model.name, settings.profile.set.name),
    )
}

fn require(settings: &Settings, holds: bool, otherwise: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(unsupported(settings, otherwise)) }
}

fn number(value: &str, max: u64) -> Result<u64, String> {
    let number = value.parse().ok().filter(|&number| number <= max);
    number.ok_or_else(|| format!("{} is not a whole number from 0 to {max}", quoted(value)))
}

fn seconds(value: &str) -> Result<Duration, String> {
    number(value, 366 * DAY_S).map(Duration::from_secs)
}

fn switch(settings: &Settings, value: &str, needs: Op, otherwise: &str) -> Result<bool, Refusal> {
    let is_on = value.parse::<Switch>()? == Switch::On;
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
        lines if lines > rows => Err(format!("{lines} lines do not fit on {rows} rows").into()),
        _ => Ok(text.into()),
    }
}

fn set_emulation(settings: &mut Settings, value: &str) -> Result<(), Refusal> {
    let profile = settings.model.profile(CommandSet::named(value)?);
    let profile = profile.map_err(|why| Refusal::new(Errno::EOPNOTSUPP, why))?.clone();
    put(&mut settings.profile, profile)
}

fn set_glyphs(settings: &mut Settings, value: &str) -> Result<(), Refusal> {
    let order = match (value.parse(), value.parse::<BitOrder>()) {
        (Ok(Switch::Off), _) => None,
        (_, Ok(order)) => Some(order),
        _ => return Err(names::unknown(value, BitOrder::names().chain(["off"])).into()),
    };
    let has_glyphs = settings.profile.has(Op::DefineGlyphs);
    require(settings, order.is_none() || has_glyphs, "has no user glyphs")?;
    put(&mut settings.glyphs, Some(order))
}

fn annunciators(settings: &Settings) -> String {
    let lit = list((1..=64).filter(|column| settings.annunciators >> (column - 1) & 1 == 1));
    if lit.is_empty() { "none".into() } else { lit.join(",") }
}

fn set_annunciators(settings: &mut Settings, value: &str) -> Result<(), Refusal> {
    let cols = settings.model.size.cols as u64;
    let mut marks = 0;
    for word in value.split([',', ' ']).filter(|word| !word.is_empty()) {
        marks |= match (word.to_lowercase().as_str(), number(word, cols)) {
            ("none" | "off", _) => 0,
            ("all", _) => (1 << cols) - 1,
            (_, Ok(column @ 1..)) => 1 << (column - 1),
            _ => {
                let word = quoted(word);
                return Err(format!("{word} is not none, all or a column from 1 to {cols}").into());
            }
        };
    }
    require(settings, marks == 0 || settings.profile.has(Op::Annunciator), "has no annunciators")?;
    put(&mut settings.annunciators, marks)
}
