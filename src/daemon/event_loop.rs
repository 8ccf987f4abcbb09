//! `vfdd serve`: the poll loop that owns the driver.
//!
//! The link and the nodes turn what happens into events. Each event goes through
//! [`Daemon::dispatch`], which is the only caller of the driver once it runs. The loop waits in one
//! `poll`, which has no timeout when there is nothing to do. Only opening a local port and
//! reloading the config can hold it up elsewhere.

use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::Result;
use sd_notify::NotifyState;

use super::clock::{self, CalendarWatch};
use super::logger;
use super::service::{Handover, PassedFds, RESTART_STATUS, StoredFd};
use super::sys::{Ready, SIGHUP, SIGINT, Signals, trim_heap, wait_for_input};
use crate::daemon::config::{Config, Source};
use crate::daemon::link::{Link, OpenError, Target};
use crate::daemon::node::Nodes;
use crate::driver::{Driver, Event, Exit, Refusal, Restart, Topic};
use crate::protocol::time::{Moment, earliest};

pub fn serve(source: &Source) -> Result<()> {
    // This comes before the config is read, so that a start that fails on the config raises the
    // crash counter too.
    let handover = Handover::begin()?;
    let daemon = Daemon::start_after(handover, source, source.load()?)?;
    log::info!("serving {}", daemon.config.paths.display().display());
    trim_heap();
    if daemon.run(false)? == Exit::Restart {
        log::logger().flush();
        std::process::exit(RESTART_STATUS.into());
    }
    Ok(())
}

pub struct Daemon<'a> {
    source: &'a Source,
    config: Config,
    driver: Driver,
    // The nodes are dropped before the port, so a new driver that finds the port free finds them
    // gone.
    nodes: Nodes,
    link: Link,
    signals: Signals,
    calendar: Option<CalendarWatch>,
    handover: Option<Handover>,
    watchdog: Option<Watchdog>,
    /// When the driver wants [`Event::Timer`].
    deadline: Option<Moment>,
    phase: Phase,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Serving,
    ShuttingDown(Exit),
    Done(Exit),
}

struct Watchdog {
    period: Duration,
    due: Moment,
}

impl<'a> Daemon<'a> {
    pub fn start(source: &'a Source, config: Config) -> Result<Self> {
        Self::start_after(None, source, config)
    }

    fn start_after(
        handed_over: Option<(Handover, PassedFds)>,
        source: &'a Source,
        config: Config,
    ) -> Result<Self> {
        let (handover, passed) = handed_over.unzip();
        log::set_max_level(config.log_level);
        logger::start_thread()?;
        let (target, signals) = (config.target()?, Signals::catch()?);

        // The names are checked first and mounted last, and the port gets no byte before the loop
        // runs. So a start that fails disturbs nobody.
        let claim = Nodes::claim(&config.paths, passed)?;
        let mut link = Link::open(target, clock::now())?;
        let hardware = link.target().stand_in().clone();
        let mut driver = Driver::new(hardware, config.choices.clone(), clock::clocks());
        let mut events = handover.as_ref().map(Handover::resume).unwrap_or_default();
        if claim.follows_crash() {
            events.push(Event::Resume(None, Restart::Crash));
        }
        events.extend(link.offer());
        for event in events {
            if let Some(refusal) = driver.handle(clock::clocks(), event, &mut link).refusal {
                return Err(OpenError::from(refusal).into());
            }
        }
        link.conclude_offer(None, clock::now());
        let nodes = Nodes::create(claim, &config, driver.settings())?;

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
            handover,
            watchdog,
            deadline: Some(Moment::ZERO),
            phase: Phase::Serving,
        })
    }

    /// Serves until a signal ends it. With `stops_on_hangup`, for a driver run in a terminal,
    /// SIGHUP stops it instead of reloading the config.
    pub fn run(mut self, stops_on_hangup: bool) -> Result<Exit> {
        loop {
            self.watch_calendar();
            self.serve_link();
            if self.deadline.is_some_and(|deadline| deadline <= clock::now()) {
                self.dispatch(Event::Timer);
            }
            if let Phase::Done(exit) = self.phase {
                return Ok(exit);
            }

            let ready = self.wait()?;
            self.calendar.take_if(|watch| watch.descriptors().any(|fd| ready.has(fd)));
            self.link.receive(&ready, clock::now());
            self.serve_link();
            for event in self.nodes.receive(&ready)? {
                self.dispatch(event);
            }
            if ready.has(&self.signals) {
                for signal in self.signals.take() {
                    self.handle_signal(signal, stops_on_hangup);
                }
            }
        }
    }

    /// Gives the driver one event, and does what it asks. Returns why it refused the event, if it
    /// did.
    fn dispatch(&mut self, event: Event) -> Option<Refusal> {
        let mut output = self.driver.handle(clock::clocks(), event, &mut self.link);
        // The state is saved first, so that no crash loses what a caller was told had been done.
        if let Some(handover) = &mut self.handover
            && (output.has_changed || !handover.has_saved())
        {
            handover.save(&self.driver.save());
        }
        self.link.connect_timeout = self.driver.settings().printer_timeout_s;
        self.deadline = output.deadline;
        if let Some(exit) = output.exit {
            self.phase = Phase::Done(exit);
        }
        let refusal = output.refusal.take();
        self.nodes.apply(output);
        refusal
    }

    fn serve_link(&mut self) {
        self.link.advance(clock::now());
        if let Some(offer) = self.link.offer() {
            self.link.take_events().into_iter().for_each(|event| drop(self.dispatch(event)));
            let refusal = self.dispatch(offer);
            self.link.conclude_offer(refusal, clock::now());
            self.deadline = Some(Moment::ZERO);
            trim_heap();
        }
        for event in self.link.take_events() {
            self.dispatch(event);
        }
        // A display of another size needs new nodes, which only a new process can create. Under
        // systemd the character devices stay open across a restart, so the driver restarts itself.
        if self.link.needs_other_size() && self.handover.is_some() && self.phase == Phase::Serving {
            log::info!("restarting for a display of another size");
            self.shut_down(Exit::Restart);
        }
    }

    /// Starts or stops the watch on the wall clock and the time zone. It wakes the driver whenever
    /// the clock is set, so it runs only while the idle text may have a `strftime` field.
    fn watch_calendar(&mut self) {
        if !self.driver.settings().idle_text.contains('%') {
            self.calendar = None;
        } else if self.calendar.is_none() {
            let (watch, calendar) = CalendarWatch::start();
            self.calendar = Some(watch);
            self.dispatch(Event::Calendar(calendar));
        }
    }

    fn wait(&mut self) -> Result<Ready> {
        let now = clock::now();
        let nodes = self.nodes.is_due().then_some(now);
        let until = earliest([self.deadline, self.link.deadline(), nodes, self.feed_watchdog(now)]);
        let descriptors = [self.signals.as_fd()]
            .into_iter()
            .chain(self.calendar.iter().flat_map(CalendarWatch::descriptors))
            .chain(self.link.descriptors())
            .chain(self.nodes.descriptors());
        Ok(wait_for_input(descriptors, until.map(|until| until.saturating_sub(now)))?)
    }

    fn feed_watchdog(&mut self, now: Moment) -> Option<Moment> {
        let Watchdog { period, due } = self.watchdog.as_mut()?;
        if *due <= now {
            sd_notify::notify(&[NotifyState::Watchdog]).ok();
            *due = now + *period;
        }
        Some(*due)
    }

    fn handle_signal(&mut self, signal: i32, stops_on_hangup: bool) {
        match self.phase {
            Phase::Serving if signal == SIGHUP && !stops_on_hangup => self.reload(),
            // The unit's `RestartKillSignal` is SIGINT, which is how a restart differs from a stop.
            Phase::Serving if signal == SIGINT && self.handover.is_some() => {
                self.shut_down(Exit::Restart);
            }
            Phase::Serving => self.shut_down(Exit::Stop),
            // A second signal means that the sender will wait no longer.
            Phase::ShuttingDown(exit) if signal != SIGHUP => self.phase = Phase::Done(exit),
            Phase::ShuttingDown(_) | Phase::Done(_) => {}
        }
    }

    fn reload(&mut self) {
        let event = match self.try_reload() {
            Ok(()) => {
                log::info!("reloaded the config");
                Event::Recovered(Topic::Config)
            }
            Err(error) => Event::Error(Topic::Config, format!("kept the running config: {error}")),
        };
        self.dispatch(event);
        trim_heap();
    }

    /// The link and the driver take a new config whole, or not at all.
    fn try_reload(&mut self) -> Result<()> {
        let config = self.source.load_after(Some(&self.config))?;
        config.check_reload(&self.config)?;
        let target = Target { size: self.link.target().size, ..config.target()? };
        if let Some(refusal) = self.dispatch(self.link.propose(&target)) {
            return Err(refusal.into());
        }
        self.link.retarget(target);
        log::set_max_level(config.log_level);
        self.config = config;
        Ok(())
    }

    fn shut_down(&mut self, exit: Exit) {
        sd_notify::notify(&[NotifyState::Stopping]).ok();
        match (exit, &mut self.handover) {
            (_, None) => {}
            (Exit::Restart, Some(handover)) => handover.note_restart(),
            (Exit::Stop, Some(_)) => {
                self.handover = None;
                StoredFd::forget_all();
            }
        }
        self.phase = Phase::ShuttingDown(exit);
        self.dispatch(Event::Shutdown(exit));
    }
}
