//! `vfdd serve`: the one poll loop that owns the driver.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;

use anyhow::Result;
use sd_notify::NotifyState;

use super::backlog::BACKLOG;
use super::clock::{self, CalendarWatch};
use super::signals::{SIGHUP, Signals};
use crate::config::{Config, Source};
use crate::driver::Driver;
use crate::link::{Link, wait_for_input};
use crate::node::Nodes;
use crate::time::{Moment, earliest};

/// A stopping driver gives up on a line that has carried nothing for this long.
const STOP_PATIENCE: Duration = Duration::from_millis(1500);

const RELOAD_FAILED: &str = "kept the running config";

pub fn serve(source: &Source) -> Result<()> {
    let daemon = Daemon::start(source, source.load()?)?;
    log::info!("serving {}", daemon.config.paths.display().display());
    daemon.run(false)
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
    watchdog: Option<Watchdog>,
    stopping: Option<Stopping>,
}

struct Watchdog {
    period: Duration,
    due: Moment,
}

/// A stop lasts as long as bytes still go out.
struct Stopping {
    bytes_sent: u64,
    give_up_at: Moment,
}

impl Stopping {
    fn new(driver: &Driver, now: Moment) -> Self {
        Self { bytes_sent: driver.bytes_sent(), give_up_at: now + STOP_PATIENCE }
    }
}

impl<'a> Daemon<'a> {
    pub fn start(source: &'a Source, config: Config) -> Result<Self> {
        log::set_max_level(config.log_level);
        BACKLOG.start_thread()?;
        let (target, signals) = (config.target()?, Signals::catch()?);
        let mut driver =
            Driver::new(config.settings.hardware.clone(), config.choices.clone(), clock::clocks());
        // The name is checked first and mounted last, so a start that fails disturbs nobody.
        let claim = Nodes::claim(&config.paths)?;
        let link = Link::open(target, &mut driver)?;
        let nodes = Nodes::create(claim, &config.paths, config.group, &mut driver)?;
        notify(&[NotifyState::Ready]);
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
            watchdog,
            stopping: None,
        })
    }

    /// `stops_on_hangup` is for a driver that belongs to its terminal.
    pub fn run(mut self, stops_on_hangup: bool) -> Result<()> {
        loop {
            let now = self.tick();
            let next = self.link.advance(&mut self.driver, now);
            self.nodes.answer(&mut self.driver);
            if self.has_stopped(now) {
                return Ok(());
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
            if !is_ready(self.signals.as_fd()) {
                continue;
            }
            for signal in self.signals.take() {
                match self.stopping {
                    None if signal == SIGHUP && !stops_on_hangup => self.reload(),
                    None => self.stop(now),
                    Some(_) if signal != SIGHUP => return Ok(()),
                    Some(_) => {}
                }
            }
        }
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
        let descriptors = [self.signals.as_fd()]
            .into_iter()
            .chain(self.calendar.iter().flat_map(CalendarWatch::descriptors))
            .chain(self.link.descriptors())
            .chain(self.nodes.descriptors());
        Ok(wait_for_input(descriptors, until.map(|until| until.saturating_sub(clock::now())))?)
    }

    fn feed_watchdog(&mut self, now: Moment) -> Option<Moment> {
        let Watchdog { period, due } = self.watchdog.as_mut()?;
        if *due <= now {
            notify(&[NotifyState::Watchdog]);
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
        notify(&[NotifyState::Stopping]);
        self.driver.stop();
        self.stopping = Some(Stopping::new(&self.driver, now));
    }

    fn has_stopped(&mut self, now: Moment) -> bool {
        let Some(stopping) = &mut self.stopping else { return false };
        if stopping.bytes_sent != self.driver.bytes_sent() {
            *stopping = Stopping::new(&self.driver, now);
        }
        self.driver.is_at_rest() || stopping.give_up_at <= now
    }
}

/// Does nothing where no service manager listens.
fn notify(state: &[NotifyState]) {
    sd_notify::notify(state).ok();
}
