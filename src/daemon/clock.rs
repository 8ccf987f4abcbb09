//! The system's clocks, time zone and locale, for the core, which reads none of them.

use std::ffi::c_int;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use nix::libc;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use nix::time::ClockId;

use crate::protocol::time::Calendar;
use crate::protocol::time::{Clocks, Moment};

/// Reads `CLOCK_MONOTONIC`. It counts from the boot, so a saved moment stays valid across a restart
/// of the driver.
pub fn now() -> Moment {
    ClockId::CLOCK_MONOTONIC.now().map(Duration::from).unwrap_or_default()
}

pub fn clocks() -> Clocks {
    Clocks { now: now(), wall: Timestamp::try_from(SystemTime::now()).unwrap_or_default() }
}

/// Becomes readable when the wall clock is set or the time zone may have changed.
pub struct CalendarWatch {
    steps: Option<TimerFd>,
    zone: Option<Inotify>,
}

impl CalendarWatch {
    /// Returns a watch and the current calendar. The watch reports one change, and must then be
    /// replaced.
    pub fn start() -> (Self, Calendar) {
        let file = zone_file();
        let watch = Self { steps: watch_steps().ok(), zone: file.as_deref().and_then(watch_file) };
        let zone = file.as_deref().and_then(read_zone).unwrap_or_else(TimeZone::system);
        (watch, Calendar { zone, localise: Some(localise) })
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.steps.iter().map(AsFd::as_fd).chain(self.zone.iter().map(AsFd::as_fd))
    }
}

/// The time zone file to watch. It is `None` if `TZ` holds a zone's name or rule, which cannot
/// change while the process runs.
fn zone_file() -> Option<PathBuf> {
    let name = std::env::var("TZ").unwrap_or("/etc/localtime".into());
    Some(PathBuf::from(name.trim_start_matches(':'))).filter(|path| path.is_absolute())
}

/// Reads the file itself, since jiff would give the zone that it has cached.
fn read_zone(file: &Path) -> Option<TimeZone> {
    let target = file.canonicalize().ok().filter(|target| target.is_file())?;
    let name = target.to_str()?.rsplit("zoneinfo/").next()?;
    TimeZone::tzif(name, &std::fs::read(&target).ok()?).ok()
}

fn watch_file(file: &Path) -> Option<Inotify> {
    let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok()?;
    let replaced = AddWatchFlags::IN_CREATE | AddWatchFlags::IN_MOVED_TO;
    inotify.add_watch(file.parent()?, replaced).ok()?;
    inotify.add_watch(file, AddWatchFlags::IN_CLOSE_WRITE | AddWatchFlags::IN_DELETE_SELF).ok();
    Some(inotify)
}

/// Creates a timerfd that becomes readable when the wall clock is set (`TFD_TIMER_CANCEL_ON_SET`).
/// It is left disarmed instead of being set to a distant date, since a 32-bit `time_t` ends in
/// 2038.
fn watch_steps() -> nix::Result<TimerFd> {
    let flags = TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC;
    let timer = TimerFd::new(timerfd::ClockId::CLOCK_REALTIME, flags)?;
    let how = TimerSetTimeFlags::TFD_TIMER_ABSTIME | TimerSetTimeFlags::TFD_TIMER_CANCEL_ON_SET;
    timer.set(Expiration::OneShot(TimeSpec::new(0, 0)), how)?;
    Ok(timer)
}

unsafe extern "C" {
    /// Unlike `strftime`, it gives Unicode whatever the locale's encoding is.
    fn wcsftime_l(
        out: *mut u32,
        room: usize,
        format: *const u32,
        time: *const libc::tm,
        locale: libc::locale_t,
    ) -> usize;
}

thread_local! {
    /// The environment's `LC_TIME`, or "C" if that is not installed. `setlocale` would change it
    /// for every thread, which is not safe while they run.
    static LOCALE: Option<libc::locale_t> = [c"", c"C"].into_iter().find_map(|name| {
        // SAFETY: the name is a C string, and a null base asks for a new locale.
        let locale = unsafe { libc::newlocale(libc::LC_TIME_MASK, name.as_ptr(), std::ptr::null_mut()) };
        (!locale.is_null()).then_some(locale)
    });
}

/// Formats one `strftime` field, such as `%A`, in the user's language.
fn localise(field: &str, time: &ZonedDateTime) -> String {
    let zone = std::ffi::CString::new(time.strftime("%Z").to_string()).unwrap_or_default();
    let parts = libc::tm {
        tm_sec: time.second().into(),
        tm_min: time.minute().into(),
        tm_hour: time.hour().into(),
        tm_mday: time.day().into(),
        tm_mon: c_int::from(time.month()) - 1,
        tm_year: c_int::from(time.year()) - 1900,
        tm_wday: time.weekday().to_sunday_zero_offset().into(),
        tm_yday: c_int::from(time.day_of_year()) - 1,
        tm_isdst: 0,
        tm_gmtoff: time.offset().seconds() as libc::c_long,
        tm_zone: zone.as_ptr(),
    };
    let format: Vec<u32> = field.chars().map(u32::from).chain([0]).collect();
    let mut text = [0; 128];
    let Some(locale) = LOCALE.with(Clone::clone) else { return String::new() };
    // SAFETY: `format` ends in a NUL, `zone` outlives the call, `text` has the room given, and the
    // locale is never freed.
    let length =
        unsafe { wcsftime_l(text.as_mut_ptr(), text.len(), format.as_ptr(), &parts, locale) };
    text[..length].iter().copied().filter_map(char::from_u32).collect()
}
