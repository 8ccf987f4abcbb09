//! Declares each control once: its help, its field of [`Settings`], its default, and how its value
//! is read and shown.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use super::values::{Confirm, Hardware, IdleMode, Images, Input, Mode};
use super::{Control, Effect, Form, Setter, ValueParser};
use crate::protocol::charset::{Charset, CodePage, Font, National};
use crate::protocol::emulation::{BitOrder, CommandSet, Op, Profile};
use crate::protocol::legacy::{Aspect, Dialect, DialectCharset, VirtualDisplay};
use crate::protocol::names::{self, Switch, quoted};
use crate::protocol::printer::receipt::{CodePages, Columns};
use crate::protocol::printer::{Language, Policy};
use crate::protocol::screen::amount::{DecimalMark, Lamp};
use crate::protocol::screen::{Align, Frame, Wrap};
use crate::protocol::{Error, invalid};

const DAY_S: u64 = 86_400;
const MINUTE_MS: u64 = 60_000;
const PERIOD: Op = Op::Punctuate(b'.');

/// Makes [`Settings`], its defaults and [`CONTROLS`] from one list.
///
/// `name: Type = default => Setting` declares a control that has a field. `name => Control` declares
/// one that has none. The doc comment is the control's line in `--help`.
macro_rules! controls {
    ($($(#[doc = $help:literal])* $name:ident $(: $type:ty = $default:expr)? => $spec:expr;)+) => {
        /// The value of each control. One that the emulation cannot honour is kept, and takes
        /// effect again under an emulation that can.
        #[derive(Clone, Debug)]
        pub struct Settings {
            pub hardware: Hardware,
            /// The emulation, as the model speaks it.
            pub profile: Arc<Profile>,
            $($(pub $name: $type,)?)+
        }

        impl Settings {
            pub fn defaults(hardware: Hardware) -> Self {
                let profile = hardware.model.profiles[0].clone();
                Self { hardware, profile, $($($name: $default,)?)+ }
            }
        }

        /// A config's values are applied in this order, so what others depend on comes first.
        pub static CONTROLS: &[Control] = &[$(Control {
            name: stringify!($name),
            help: concat!($($help),*).trim_ascii(),
            ..controls!(@control $name $(: $type)? => $spec)
        }),+];
    };
    (@control $name:ident => $control:expr) => { $control };
    (@control $name:ident: $type:ty => $setting:expr) => {{
        const SETTING: Setting<$type> = $setting;
        Control {
            get: |settings| (SETTING.show)(settings, &settings.$name),
            parse: Some(|settings, text| {
                let value = (SETTING.parse)(settings, text)?;
                Ok(Arc::new(move |settings| {
                    settings.$name.clone_from(&value);
                    (SETTING.then)(settings);
                }))
            }),
            ..SETTING.control
        }
    }};
}

controls! {
    /// The command set sent to the display [default: the model's]
    emulation => Control {
        get: |s| s.profile.set.name.into(),
        parse: Some(parse_emulation),
        available: Some(|s| list(s.model.emulations())),
        is_restricted: true,
        ..READ_ONLY
    };
    /// How text is placed: page (default), overwrite, vertical or horizontal
    mode: Mode = Mode::Page =>
        keyword(|_| list(Mode::names()))
            .with(Effect::TakesCommandSets)
            .overrules(|_, display| display.forget(Aspect::ScrollMode));
    /// 1 to 4 (default), or 0 to blank the display
    brightness: Option<u8> = None => setting(parse_brightness, |s, _| s.brightness().to_string())
        .one_of(|s| list(0..=s.max_brightness()))
        .overrules(|_, display| display.forget(Aspect::Brightness));
    max_brightness => Control { get: |s| s.max_brightness().to_string(), ..READ_ONLY };
    /// auto (default), a code page, a national set, or both: cp858+germany
    charset: Charset = Charset::default() => setting(parse_charset, |s, _| s.charset().to_string())
        .one_of(charsets)
        .with(Effect::StoresCharset)
        .then(note_stored_charset).restricted();
    /// The command set that old till programs send, as in epson or epson:firich [default: auto]
    dialect: Option<Dialect> = None =>
        setting(|s, text| Dialect::parse(text, &s.catalog).map(Some), |s, _| s.dialect().to_string())
            .one_of(|_| list(Dialect::NAMES))
            .overrules(|s, display| display.set_dialect(s.dialect())).restricted();
    /// The charset that old programs start with: as for charset, or utf-8 [default: cp437]
    dialect_charset: DialectCharset = DialectCharset::default() =>
        setting(parse_dialect_charset, show).one_of(dialect_charsets)
            .overrules(|s, display| display.set_dialect_charset(s.dialect_charset)).restricted();
    /// How the display node is read: auto (default), text or legacy
    input: Input = Input::Auto => keyword(|_| list(Input::names())).restricted();
    /// Draw missing characters as user glyphs: lsb-top, msb-top or off (default)
    glyphs: Option<Option<BitOrder>> = None =>
        setting(parse_glyphs, |s, _| s.glyphs().map_or("off", BitOrder::name).into())
            .one_of(glyph_orders).restricted();
    /// Glyphs of your own: each a character, then seven rows of five # or .
    custom_glyphs: Arc<Font> = Arc::default() =>
        setting(|_, text| text.parse().map(Arc::new), show).holding(Form::Lines).restricted();
    /// The text of row 1
    line1 => row::<0>();
    /// The text of row 2
    line2 => row::<1>();
    /// The text of row 3, where there is one
    line3 => row::<2>();
    /// The text of row 4, where there is one
    line4 => row::<3>();
    /// Where rows with no tab stand: left (default) or center
    align: Align = Align::Left => keyword(|_| list(Align::names()));
    /// Where a wide line breaks: cells (default) or words
    wrap: Wrap = Wrap::Cells => keyword(|_| list(Wrap::names()));
    /// The pace of rows that are too wide; 0 cuts them [default: 300]
    scroll_step_ms: Duration = Duration::from_millis(300) => MILLISECONDS;
    /// The blink period; 0 (default) is steady
    blink_ms: Duration = Duration::ZERO =>
        MILLISECONDS.overrules(|_, display| display.forget(Aspect::Blinking));
    /// What blinks: all (default), or a row's number
    blink_row: Option<usize> = None =>
        setting(parse_blink_row, |_, row| row.map_or("all".into(), |row| (row + 1).to_string()))
            .one_of(blink_rows)
            .overrules(|_, display| display.forget(Aspect::Blinking));
    /// Show the cursor: on or off (default)
    cursor: bool = false => setting(
        |s, text| switch(s, text, Op::Cursor, "has no cursor command"),
        |s, &is_on| switch_name(s, is_on, Op::Cursor),
    )
    .one_of(|s| switch_names(s, Op::Cursor))
    .overrules(|_, display| display.forget(Aspect::Cursor));
    /// Dark text on lit cells: on or off (default)
    reverse: bool = false => setting(
        |s, text| switch(s, text, Op::Reverse, "cannot reverse text"),
        |s, &is_on| switch_name(s, is_on, Op::Reverse),
    )
    .one_of(|s| switch_names(s, Op::Reverse))
    .overrules(|_, display| display.forget(Aspect::Reverse));
    /// Put . , and ; inside the cell before them: on or off (default)
    punctuation: bool = false => setting(
        |s, text| switch(s, text, PERIOD, "has no marks inside its cells"),
        |s, &is_on| switch_name(s, is_on, PERIOD),
    )
    .one_of(|s| switch_names(s, PERIOD));
    /// The columns whose mark is lit, as in 1,20, or all, or none (default)
    annunciators: u64 = 0 => setting(parse_annunciators, show_annunciators)
        .overrules(|_, display| display.forget(Aspect::Annunciators));
    /// An LED display's lamp: auto (default), none, price, total, paid or change
    lamp: Option<Lamp> = None => setting(parse_lamp, |_, lamp| lamp.map_or("auto", Lamp::name).into())
        .one_of(|s| list(lamp_names().take(if s.profile.is_numeric() { usize::MAX } else { 2 })));
    /// How an LED display reads 1,799 or 1.799: auto (default), point or comma
    decimal_mark: DecimalMark = DecimalMark::Auto => keyword(|_| list(DecimalMark::names()));
    /// The text on the operator's side of a two-sided display
    operator_text: String = String::new() => setting(parse_operator_text, show).holding(Form::Lines);
    notice => Control { form: Form::Notice, is_state: true, parse: Some(|_, _| Ok(Arc::new(|_| ()))), ..READ_ONLY };
    /// Seconds that a notice shows; 0 is until it is ended [default: 5]
    notice_s: Duration = Duration::from_secs(5) => SECONDS;
    banner: String = String::new() =>
        setting(|_, text| Ok(text.into()), show).holding(Form::Banner).not_a_key();
    idle: IdleMode = IdleMode::Auto =>
        setting(parse_idle, show).one_of(|_| list(IdleMode::names())).with(Effect::MayEndSale).not_a_key();
    /// The brightness while the idle text shows: same (default), or 0 to 4
    idle_brightness: Option<u8> = None =>
        setting(parse_idle_brightness, |_, level| level.map_or("same".into(), |level| level.to_string()))
            .one_of(|s| [list(["same"]), list(0..=s.max_brightness())].concat());
    /// Shown at start and when idle; takes strftime fields, and a form feed between screens: $'A\fB'
    idle_text: String = String::new() => setting(parse_idle_text, show).holding(Form::Lines);
    /// Seconds with no write until the idle text shows; 0 (default) is never
    idle_after_s: Duration = Duration::ZERO => SECONDS;
    /// Seconds that each screen of the idle text shows [default: 5]
    idle_step_s: Duration = Duration::from_secs(5) => SECONDS;
    /// Left on the display when the driver stops [default: a blank screen]
    exit_text: String = String::new() => setting(screen_text, show).holding(Form::Lines);
    /// Seconds between repaints of a still screen; 0 turns all repaints off [default: 30]
    refresh_s: Option<Duration> = None =>
        setting(|s, text| (SECONDS.parse)(s, text).map(Some), |s, _| (SECONDS.show)(s, &s.refresh())).restricted();
    /// Seconds until a stalled job fails; 0 is never [default: 60]
    printer_timeout_s: Duration = Duration::from_secs(60) => SECONDS.restricted();
    /// Ask the printer before and after each receipt: auto (default), on or off
    printer_confirm: Confirm = Confirm::Auto =>
        keyword(|_| list(Confirm::names())).with(Effect::ForgetsAnswers).restricted();
    /// What the printer speaks: escpos (default) or other
    printer_language: Language = Language::EscPos => keyword(|_| list(Language::names())).restricted();
    /// If an image has the bytes that select the display: change-dot (default) or refuse
    printer_guard: Policy = Policy::ChangeDot => keyword(|_| list(Policy::names())).restricted();
    /// whole (default), or bands, between which the display is updated
    printer_images: Images = Images::Whole => keyword(|_| list(Images::names())).restricted();
    /// The characters in a line of a text receipt: auto (default), or 16 to 96
    printer_columns: Columns = Columns::default() => setting(|_, text| text.parse(), show).restricted();
    /// The printer's number for each code page of a text receipt, as in "cp437=0 cp1253=47"
    printer_code_pages: CodePages = CodePages::default() => setting(|_, text| text.parse(), show).restricted();
    status => Control { form: Form::Status, ..READ_ONLY };
    trace => Control { form: Form::Trace, is_restricted: true, ..READ_ONLY };
}

/// A control whose value, of type `T`, is a field of [`Settings`].
struct Setting<T> {
    parse: ValueParser<T>,
    show: fn(&Settings, &T) -> String,
    /// Runs after the field has been set.
    then: fn(&mut Settings),
    control: Control,
}

impl<T> Setting<T> {
    const fn one_of(mut self, available: fn(&Settings) -> Vec<String>) -> Self {
        self.control.available = Some(available);
        self
    }

    const fn holding(mut self, form: Form) -> Self {
        self.control.form = form;
        self
    }

    const fn with(mut self, effect: Effect) -> Self {
        self.control.effect = effect;
        self
    }

    const fn restricted(mut self) -> Self {
        self.control.is_restricted = true;
        self
    }

    const fn not_a_key(mut self) -> Self {
        self.control.is_state = true;
        self
    }

    const fn overrules(mut self, overrule: fn(&Settings, &mut VirtualDisplay)) -> Self {
        self.control.overrule = overrule;
        self
    }

    const fn then(self, then: fn(&mut Settings)) -> Self {
        Self { then, ..self }
    }
}

const READ_ONLY: Control = Control {
    name: "",
    help: "",
    form: Form::Word,
    effect: Effect::None,
    is_state: false,
    is_restricted: false,
    get: |_| String::new(),
    parse: None,
    available: None,
    overrule: |_, _| (),
};

const SECONDS: Setting<Duration> = setting(
    |_, text| number(text, 366 * DAY_S).map(Duration::from_secs),
    |_, time| time.as_secs().to_string(),
);

const MILLISECONDS: Setting<Duration> = setting(
    |_, text| number(text, MINUTE_MS).map(Duration::from_millis),
    |_, time| time.as_millis().to_string(),
);

const fn setting<T>(parse: ValueParser<T>, show: fn(&Settings, &T) -> String) -> Setting<T> {
    Setting { parse, show, then: |_| (), control: READ_ONLY }
}

const fn keyword<T: FromStr<Err = Error> + Display>(
    names: fn(&Settings) -> Vec<String>,
) -> Setting<T> {
    setting(|_, text| text.parse(), show).one_of(names)
}

const fn row<const ROW: usize>() -> Control {
    let parse: ValueParser<Setter> = |settings, text| {
        require(settings, ROW < settings.model.size.rows, "has no such row")?;
        if text.contains('\n') {
            return Err(invalid!("a row is one line"));
        }
        Ok(Arc::new(|_| ()))
    };
    Control { form: Form::Row(ROW), parse: Some(parse), ..READ_ONLY }
}

fn show(_: &Settings, value: &impl Display) -> String {
    value.to_string()
}

/// Gives `None` for the brightest level, which is 1 on a display that cannot dim.
fn parse_brightness(settings: &Settings, value: &str) -> Result<Option<u8>, Error> {
    let level = number(value, Frame::FULL_BRIGHTNESS.into())? as u8;
    require(settings, level <= settings.max_brightness(), "cannot dim; use 0 or 1")?;
    Ok((level < settings.max_brightness()).then_some(level))
}

fn parse_idle_brightness(settings: &Settings, value: &str) -> Result<Option<u8>, Error> {
    if names::same(value, "same") {
        return Ok(None);
    }
    match parse_brightness(settings, value) {
        Err(Error::Invalid(_)) => {
            Err(invalid!("{} is neither same nor a whole number from 0 to 4", quoted(value)))
        }
        level => Ok(Some(level?.unwrap_or(settings.max_brightness()))),
    }
}

/// `now` is an action, after which the control is back on `auto`.
fn parse_idle(_: &Settings, value: &str) -> Result<IdleMode, Error> {
    Ok(if value.parse::<IdleMode>()? == IdleMode::Hold { IdleMode::Hold } else { IdleMode::Auto })
}

fn parse_charset(settings: &Settings, value: &str) -> Result<Charset, Error> {
    let charset = settings.catalog.define(value.parse()?)?;
    settings.profile.check_charset(charset).map_err(|why| unsupported(settings, why))?;
    Ok(charset)
}

fn charsets(settings: &Settings) -> Vec<String> {
    let has = |&page: &CodePage| {
        settings.profile.check_charset(Charset { code_page: Some(page), national: None }).is_ok()
    };
    [list(["auto"]), list(settings.catalog.code_pages().filter(has)), list(National::names())]
        .concat()
}

fn parse_dialect_charset(settings: &Settings, value: &str) -> Result<DialectCharset, Error> {
    match value.parse()? {
        DialectCharset::Charset(charset) => {
            settings.catalog.define(charset).map(DialectCharset::Charset)
        }
        other => Ok(other),
    }
}

fn dialect_charsets(settings: &Settings) -> Vec<String> {
    let own = settings.catalog.code_pages().filter(|page| !CodePage::ALL.contains(page));
    [list(DialectCharset::names()), list(own)].concat()
}

fn note_stored_charset(settings: &mut Settings) {
    if settings.profile.stores_national && !settings.charset.is_auto() {
        settings.hardware.stored_charset = settings.charset;
    }
}

fn glyph_orders(settings: &Settings) -> Vec<String> {
    let orders = if settings.profile.has(Op::DefineGlyphs) { BitOrder::ALL } else { &[] };
    [list(["off"]), list(orders)].concat()
}

/// Gives `None` for all rows.
fn parse_blink_row(settings: &Settings, value: &str) -> Result<Option<usize>, Error> {
    let choices = blink_rows(settings);
    match choices.iter().position(|choice| choice.eq_ignore_ascii_case(value)) {
        Some(index) => Ok(index.checked_sub(1)),
        None => Err(names::unknown(value, choices.iter().map(String::as_str))),
    }
}

fn parse_operator_text(settings: &Settings, text: &str) -> Result<String, Error> {
    require(
        settings,
        text.is_empty() || settings.profile.has_sides,
        "has no side for the operator",
    )?;
    screen_text(settings, text)
}

fn parse_idle_text(settings: &Settings, text: &str) -> Result<String, Error> {
    for page in text.split('\x0c').filter(|page| !page.trim().is_empty()) {
        screen_text(settings, page.strip_suffix('\n').unwrap_or(page))?;
    }
    Ok(text.into())
}

fn list(values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

fn unsupported(settings: &Settings, why: impl Display) -> Error {
    let (model, set) = (&settings.model.name, settings.profile.set.name);
    Error::Unsupported(format!("model {model} under {set} {why}"))
}

fn require(settings: &Settings, holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(unsupported(settings, otherwise)) }
}

fn number(value: &str, max: u64) -> Result<u64, Error> {
    let number = value.parse().ok().filter(|&number| number <= max);
    number.ok_or_else(|| invalid!("{} is not a whole number from 0 to {max}", quoted(value)))
}

fn switch(settings: &Settings, value: &str, needs: Op, otherwise: &str) -> Result<bool, Error> {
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

fn screen_text(settings: &Settings, text: &str) -> Result<String, Error> {
    let rows = settings.model.size.rows;
    match text.split('\n').count() {
        lines if lines > rows => Err(invalid!("{lines} lines do not fit on {rows} rows")),
        _ => Ok(text.into()),
    }
}

fn parse_emulation(settings: &Settings, value: &str) -> Result<Setter, Error> {
    let set = CommandSet::named(value)?;
    settings.model.profile(set)?;
    Ok(Arc::new(move |settings| {
        // A reload may have brought a model that lacks it.
        if let Ok(profile) = settings.model.profile(set) {
            settings.profile = profile.clone();
        }
    }))
}

fn parse_glyphs(settings: &Settings, value: &str) -> Result<Option<Option<BitOrder>>, Error> {
    let order = match (value.parse(), value.parse::<BitOrder>()) {
        (Ok(Switch::Off), _) => None,
        (_, Ok(order)) => Some(order),
        _ => return Err(names::unknown(value, BitOrder::names().chain(["off"]))),
    };
    let has_glyphs = settings.profile.has(Op::DefineGlyphs);
    require(settings, order.is_none() || has_glyphs, "has no user glyphs")?;
    Ok(Some(order))
}

fn lamp_names() -> impl Iterator<Item = &'static str> {
    ["auto"].into_iter().chain(Lamp::names())
}

fn parse_lamp(settings: &Settings, value: &str) -> Result<Option<Lamp>, Error> {
    if names::same(value, "auto") {
        return Ok(None);
    }
    let lamp = value.parse().map_err(|_| names::unknown(value, lamp_names()))?;
    require(settings, lamp == Lamp::None || settings.profile.is_numeric(), "has no lamps")?;
    Ok(Some(lamp))
}

fn show_annunciators(_: &Settings, marks: &u64) -> String {
    let lit = list((1..=64).filter(|column| marks >> (column - 1) & 1 == 1));
    if lit.is_empty() { "none".into() } else { lit.join(",") }
}

fn parse_annunciators(settings: &Settings, value: &str) -> Result<u64, Error> {
    let cols = settings.model.size.cols as u64;
    let mut marks = 0;
    for word in value.split([',', ' ']).filter(|word| !word.is_empty()) {
        marks |= match (word.to_lowercase().as_str(), number(word, cols)) {
            ("none" | "off", _) => 0,
            ("all", _) => (1 << cols) - 1,
            (_, Ok(column @ 1..)) => 1 << (column - 1),
            _ => {
                let word = quoted(word);
                return Err(invalid!("{word} is not none, all or a column from 1 to {cols}"));
            }
        };
    }
    require(settings, marks == 0 || settings.profile.has(Op::Annunciator), "has no annunciators")?;
    Ok(marks)
}
