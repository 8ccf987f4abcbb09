//! `vfdd serve`: the one poll loop that owns the driver.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;

use anyhow::Result;
use sd_notify::NotifyState;

use super::clock::{self, CalendarWatch};
use super::footprint::shed_start_up;
use super::logger::BACKLOG;
use super::notify::notify;
use super::signals::{SIGHUP, SIGINT, Signals};
use super::store::Succession;
use crate::daemon::config::{Config, Source};
use crate::daemon::link::{Link, wait_for_input};
use crate::daemon::mount::{Inheritance, RESTART_STATUS, Stored};
use crate::daemon::node::Nodes;
use crate::driver::Driver;
use crate::protocol::time::{Moment, earliest};

/// A stopping driver gives up on a line that has carried nothing for this long.
const STOP_TIMEOUT: Duration = Duration::from_millis(1500);

/// How long a restart waits for a print job to come to the end of a command.
const RESTART_TIMEOUT: Duration = Duration::from_secs(30);

const RELOAD_FAILED: &str = "kept the running config";

pub fn serve(source: &Source) -> Result<()> {
    // Before all else, so that any failure to start is counted.
    let succession = Succession::begin()?;
    let daemon = Daemon::start_after(succession, source, source.load()?)?;
    log::info!("serving {}", daemon.config.paths.display().display());
    shed_start_up();
    if daemon.run(false)? == Exit::Restart {
        log::logger().flush();
        std::process::exit(RESTART_STATUS.into());
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Stop,
    /// The nodes and the screen are left for the next driver.
    Restart,
}

pub struct Daemon<'a> {
    source: &'a Source,
    config: Config,
    driver: Driver,
    // The nodes go before the port, so that a new driver that finds the port free finds them gone.
    nodes: Nodes,
    link: Link,
    signals: Signals,
    calendar: Option<CalendarWatch>,
    succession: Option<Succession>,
    watchdog: Option<Watchdog>,
    stopping: Option<Stopping>,
}

struct Watchdog {
    period: Duration,
    due: Moment,
}

/// A stop lasts as long as bytes still go out.
struct Stopping {
    exit: Exit,
    began: Moment,
    bytes_sent: u64,
    give_up_at: Moment,
}

impl Stopping {
    fn new(exit: Exit, driver: &Driver, now: Moment) -> Self {
        Self { exit, began: now, bytes_sent: driver.bytes_sent(), give_up_at: now + STOP_TIMEOUT }
    }
}

impl<'a> Daemon<'a> {
    pub fn start(source: &'a Source, config: Config) -> Result<Self> {
        Self::start_after(None, source, config)
    }

    fn start_after(
        handed_over: Option<(Succession, Inheritance)>,
        source: &'a Source,
        config: Config,
    ) -> Result<Self> {
        let (mut succession, inheritance) = handed_over.unzip();
        log::set_max_level(config.log_level);
        BACKLOG.start_thread()?;
        let (target, signals) = (config.target()?, Signals::catch()?);
        let mut driver =
            Driver::new(config.settings.hardware.clone(), config.choices.clone(), clock::clocks());
        let tty_clients =
            succession.as_mut().map_or(0, |succession| succession.resume(&mut driver));
        // The name is checked first and mounted last, so a start that fails disturbs nobody.
        let claim = Nodes::claim(&config.paths, inheritance)?;
        let link = Link::open(target, &mut driver)?;
        let mut nodes = Nodes::create(claim, &config.paths, config.group, &mut driver)?;
        nodes.inherit_tty_clients(tty_clients);
        sd_notify::notify(&[NotifyState::Ready]).ok();
        let watchdog = sd_notify::watchdog_enabled()
            .map(|limit| Watchdog { period: limit / 2, due: Moment::ZERO });
        Ok(Self {
            source,
            config,
            driver,
            nodes,
            link,
            signals,
            calendar: None,
            succession,
            watchdog,
            stopping: None,
        })
    }

    /// `stops_on_hangup` is for a driver that belongs to its terminal.
    pub fn run(mut self, stops_on_hangup: bool) -> Result<Exit> {
        loop {
            let now = self.tick();
            let was_up = self.link.is_up();
            let next = self.link.advance(&mut self.driver, now);
            self.answer();
            // Finding a device and taking on its model is a small start of its own.
            if self.link.is_up() != was_up {
                shed_start_up();
            }
            if let Some(exit) = self.has_stopped(now) {
                return Ok(exit);
            }
            // The end of the last byte raises no event.
            let stop = self.stopping.as_ref().map(|_| now + Duration::from_millis(5));
            let watchdog = self.feed_watchdog(now);
            let ready =
                self.wait(earliest([next, stop, watchdog, self.nodes.is_due().then_some(now)]))?;
            let is_ready = |descriptor: BorrowedFd| ready.contains(&descriptor.as_raw_fd());

            self.calendar.take_if(|watch| watch.descriptors().any(is_ready));
            let now = self.tick();
            self.link.receive(&mut self.driver, is_ready);
            self.nodes.receive(&mut self.driver, is_ready)?;
            self.answer();
            if !is_ready(self.signals.as_fd()) {
                continue;
            }
            for signal in self.signals.take() {
                match &self.stopping {
                    None if signal == SIGHUP && !stops_on_hangup => self.reload(),
                    None if signal == SIGINT && self.succession.is_some() => self.make_way(now),
                    None => self.stop(now),
                    Some(stopping) if signal != SIGHUP => return Ok(stopping.exit),
                    Some(_) => {}
                }
            }
        }
    }

    /// The state is saved first, so that no crash loses what a caller was told had been done.
    fn answer(&mut self) {
        if let Some(succession) = &mut self.succession {
            succession.save(&self.driver, self.nodes.tty_clients());
        }
        self.nodes.answer(&mut self.driver);
    }

    fn tick(&mut self) -> Moment {
        // A zone and a locale take memory, so they are read only for an idle text that needs them.
        if !self.driver.settings().idle_text.contains('%') {
            self.calendar = None;
        } else if self.calendar.is_none() {
            let (watch, calendar) = CalendarWatch::start();
            self.driver.set_calendar(calendar);
            self.calendar = Some(watch);
        }
        let clocks = clock::clocks();
        self.driver.set_clocks(clocks);
        clocks.now
    }

    fn wait(&self, until: Option<Moment>) -> Result<Vec<RawFd>> {
        // Calls that are not taken wait in the kernel for the next driver.
        let takes_calls = !matches!(self.stopping, Some(Stopping { exit: Exit::Restart, .. }))
            || self.driver.is_in_mid_job();
        let descriptors = [self.signals.as_fd()]
            .into_iter()
            .chain(self.calendar.iter().flat_map(CalendarWatch::descriptors))
            .chain(self.link.descriptors())
            .chain(self.nodes.descriptors().into_iter().filter(|_| takes_calls));
        Ok(wait_for_input(descriptors, until.map(|until| until.saturating_sub(clock::now())))?)
    }

    fn feed_watchdog(&mut self, now: Moment) -> Option<Moment> {
        let Watchdog { period, due } = self.watchdog.as_mut()?;
        if *due <= now {
            notify(NotifyState::Watchdog);
            *due = now + *period;
        }
        Some(*due)
    }

    fn reload(&mut self) {
        match self.try_reload() {
            Ok(()) => {
                log::info!("reloaded the config");
                self.driver.retract(RELOAD_FAILED);
            }
            Err(error) => self.driver.complain(format_args!("{RELOAD_FAILED}: {error}")),
        }
        shed_start_up();
    }

    fn try_reload(&mut self) -> Result<()> {
        let config = self.source.load_after(Some(&self.config))?;
        config.check_reload(&self.config)?;
        self.link.reconfigure(config.target()?, &mut self.driver)?;
        log::set_max_level(config.log_level);
        self.config = config;
        Ok(())
    }

    fn stop(&mut self, now: Moment) {
        notify(NotifyState::Stopping);
        if self.succession.take().is_some() {
            Stored::forget_all();
        }
        self.driver.stop();
        self.stopping = Some(Stopping::new(Exit::Stop, &self.driver, now));
    }

    fn make_way(&mut self, now: Moment) {
        notify(NotifyState::Stopping);
        if let Some(succession) = &mut self.succession {
            succession.make_way();
        }
        self.driver.suspend();
        self.stopping = Some(Stopping::new(Exit::Restart, &self.driver, now));
    }

    fn has_stopped(&mut self, now: Moment) -> Option<Exit> {
        let stopping = self.stopping.as_mut()?;
        if stopping.bytes_sent != self.driver.bytes_sent() {
            *stopping = Stopping {
                began: stopping.began,
                ..Stopping::new(stopping.exit, &self.driver, now)
            };
        }
        let is_done = match stopping.exit {
            Exit::Stop => self.driver.is_at_rest(),
            Exit::Restart => {
                let has_work = self.driver.is_in_mid_job() || self.nodes.is_due();
                !has_work && self.driver.is_drained() || stopping.began + RESTART_TIMEOUT <= now
            }
        };
        (is_done || stopping.give_up_at <= now).then_some(stopping.exit)
    }
}
