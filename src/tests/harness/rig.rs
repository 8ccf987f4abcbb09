//! For tests: the core on a virtual clock, with a simulated line and display at its far end.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use jiff::Timestamp;
use nix::errno::Errno;

use super::printer::TestPrinter;
use crate::driver::status::Status;
use crate::driver::{
    Answer, CONTROLS, Call, Choice, Control, Driver, Event, Exit, Handle, Handshake, Hardware,
    Node, OpenMode, Output, Readiness, Refusal, Restart, Settings, Ticket, TtyEvent, Wire,
};
use crate::protocol::emulation::CommandSet;
use crate::protocol::model::Catalog;
use crate::protocol::screen::Frame;
use crate::protocol::simulator::Simulator;
use crate::protocol::time::{Clocks, Moment, earliest};

pub const WRITE: OpenMode =
    OpenMode { reads: false, writes: true, appends: false, truncates: true, is_nonblocking: false };
pub const APPEND: OpenMode = OpenMode { appends: true, truncates: false, ..WRITE };
pub const READ: OpenMode = OpenMode { reads: true, writes: false, ..APPEND };
pub const READ_WRITE: OpenMode = OpenMode { reads: true, truncates: false, ..WRITE };

/// 2026-01-05, 09:41:00 UTC.
const EPOCH: i64 = 1_767_606_060;

thread_local! {
    pub static CATALOG: Catalog = Catalog::built_in();
}

pub fn settings(model: &str, emulation: &str) -> Settings {
    CATALOG.with(|catalog| settings_from(catalog, model, emulation))
}

pub fn settings_from(catalog: &Catalog, model: &str, emulation: &str) -> Settings {
    let model = catalog.named(model).unwrap();
    let profile = model.profile(CommandSet::named(emulation).unwrap()).unwrap().clone();
    Settings { profile, ..Settings::defaults(Hardware::new(catalog, model)) }
}

/// Every built-in model that shows two rows of text, with each of its command sets.
pub fn every_pair() -> Vec<(String, &'static str)> {
    CATALOG.with(|all| {
        all.iter()
            .filter(|model| !model.profiles[0].is_numeric() && model.size.rows == 2)
            .flat_map(|model| model.emulations().map(|set| (model.name.clone(), set)))
            .collect()
    })
}

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// A UART that goes on sending what it holds when the far end turns busy, as a USB adapter does.
pub struct Uart {
    pub queue: VecDeque<u8>,
    pub is_ready: bool,
    /// A write takes at most so many bytes.
    pub max_write: usize,
    /// The far end acknowledges up to this many bytes that it has yet to pass on, as a TCP server does.
    pub far_buffer: usize,
    pub hang_ups: u32,
}

impl Wire for Uart {
    fn handshake(&mut self) -> Option<Handshake> {
        Some(Handshake { cts: self.is_ready, dsr: false })
    }

    fn backlog(&mut self) -> usize {
        self.queue.len().saturating_sub(1 + self.far_buffer)
    }

    fn hang_up(&mut self) {
        self.hang_ups += 1;
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        let taken = bytes.len().min(self.max_write);
        self.queue.extend(&bytes[..taken]);
        taken
    }
}

pub struct Rig {
    pub driver: Driver,
    pub device: Simulator,
    pub uart: Uart,
    pub now: Moment,
    /// Every byte that has crossed the line.
    pub wire: Vec<u8>,
    /// Every byte that the display has passed on to the printer.
    pub printed: Vec<u8>,
    /// If there is one, it gets those bytes too, and answers.
    pub printer: Option<TestPrinter>,
    /// Each of the printer's answers comes twice.
    pub repeats_answers: bool,
    /// How much had been printed each time that the display took the line back.
    pub switches: Vec<usize>,
    /// So many of the next bytes are lost on the way.
    pub losses: usize,
    is_plugged: bool,
    pub wake_ups: u64,
    pub due: Option<Moment>,
    /// When the UART's first byte will have arrived.
    arrival: Option<Moment>,
    answers: BTreeMap<Ticket, Result<Answer, Errno>>,
    calls: u64,
    /// Says where calls come from. At first that is the FUSE mount.
    pub ticket: fn(u64) -> Ticket,
    pub config: Settings,
    /// What the driver asked for after the last event, apart from its answers.
    pub output: Output,
    /// Counts the events that changed the saved state.
    pub saves: u64,
    tty_replies: Vec<u8>,
}

impl Rig {
    pub fn new(model: &str, emulation: &str) -> Self {
        Self::with(settings(model, emulation))
    }

    /// The driver asks the printer nothing, so that `printed` is exactly what was written.
    pub fn unconfirmed(model: &str, emulation: &str) -> Self {
        let mut settings = settings(model, emulation);
        let off = Control::named("printer_confirm").unwrap().choose(&settings, "off").unwrap();
        off.apply_to(&mut settings);
        Self::with(settings)
    }

    /// The driver never repaints, so that `wire` holds the updates alone.
    pub fn without_repaints(mut settings: Settings) -> Self {
        settings.refresh_s = Some(Duration::ZERO);
        Self::with(settings)
    }

    /// Started, and at rest.
    pub fn with(settings: Settings) -> Self {
        let mut rig = Self {
            device: settings.simulator(),
            driver: Driver::new(
                settings.hardware.clone(),
                choices_for(&settings),
                clocks(Moment::ZERO),
            ),
            uart: Uart {
                queue: VecDeque::new(),
                is_ready: true,
                max_write: usize::MAX,
                far_buffer: 0,
                hang_ups: 0,
            },
            now: Moment::ZERO,
            wire: Vec::new(),
            printed: Vec::new(),
            printer: None,
            repeats_answers: false,
            switches: Vec::new(),
            losses: 0,
            is_plugged: false,
            wake_ups: 0,
            due: None,
            arrival: None,
            answers: BTreeMap::new(),
            calls: 0,
            ticket: Ticket::Mount,
            output: Output::default(),
            saves: 0,
            tty_replies: Vec::new(),
            config: settings,
        };
        rig.plug();
        rig.run(ms(1000));
        rig
    }

    pub fn run(&mut self, time: Duration) {
        let end = self.now + time;
        self.advance();
        let mut stuck = 0;
        while let Some(next) = self.next_event().filter(|&next| next <= end) {
            stuck = if next <= self.now { stuck + 1 } else { 0 };
            assert!(stuck < 100, "the driver spins at {:?}", self.now);
            self.now = next.max(self.now);
            let has_arrived = self.arrival.take_if(|at| *at <= next).is_some();
            let replies = if has_arrived { self.deliver() } else { self.feed_printer(&[]) };
            if !replies.is_empty() {
                self.wake_ups += 1;
                self.receive(&replies);
            } else if self.due.is_some_and(|due| due <= self.now) {
                self.wake_ups += 1;
                self.advance();
            }
            self.start_byte();
        }
        self.now = end;
    }

    pub fn next_event(&self) -> Option<Moment> {
        earliest([self.due, self.arrival, self.printer.as_ref().and_then(TestPrinter::deadline)])
    }

    /// Long enough for any one update.
    pub fn settle(&mut self) {
        self.run(ms(280));
    }

    /// Gives the driver an event, and returns its refusal.
    pub fn handle(&mut self, event: Event) -> Option<Refusal> {
        self.output = self.driver.handle(clocks(self.now), event, &mut self.uart);
        self.due = self.output.deadline;
        self.saves += u64::from(self.output.has_changed);
        self.answers.extend(self.output.answers.drain(..));
        self.tty_replies.append(&mut self.output.tty.replies);
        self.start_byte();
        self.output.refusal.take()
    }

    fn advance(&mut self) {
        self.handle(Event::Timer);
    }

    /// Bytes come from the display or the printer.
    pub fn receive(&mut self, bytes: &[u8]) {
        self.handle(Event::Received(bytes.into()));
    }

    pub fn interrupt(&mut self, ticket: Ticket) {
        self.handle(Event::Interrupt(ticket));
    }

    pub fn stop(&mut self) {
        self.handle(Event::Shutdown(Exit::Stop));
    }

    pub fn has_exited(&self) -> bool {
        self.output.exit.is_some()
    }

    pub fn configure(&mut self, hardware: Hardware, choices: Vec<Choice>) -> Result<(), Refusal> {
        self.handle(Event::Configure { hardware, choices, closes_port: false }).map_or(Ok(()), Err)
    }

    pub fn readiness(&mut self, handle: Handle) -> Readiness {
        match self.call(Call::Poll { handle, sleeps: false }) {
            Ok(Answer::Ready(readiness)) => readiness,
            other => panic!("poll gave {other:?}"),
        }
    }

    fn start_byte(&mut self) {
        if self.arrival.is_none() && !self.uart.queue.is_empty() {
            self.arrival = Some(self.now + self.driver.settings().framing.byte_time());
        }
    }

    /// Returns the display's answer.
    fn deliver(&mut self) -> Vec<u8> {
        let Some(byte) = self.uart.queue.pop_front() else { return Vec::new() };
        self.wire.push(byte);
        if self.losses > 0 {
            self.losses -= 1;
            return Vec::new();
        }
        let was_forwarding = self.device.is_forwarding();
        let effects = self.device.receive(&[byte], 0, self.now);
        self.printed.extend(effects.print_data());
        if was_forwarding && !self.device.is_forwarding() {
            self.switches.push(self.printed.len());
        }
        let print_data: Vec<_> = effects.print_data().collect();
        [effects.replies, self.feed_printer(&print_data)].concat()
    }

    /// Returns the printer's answers. They are lost while the port is away.
    fn feed_printer(&mut self, bytes: &[u8]) -> Vec<u8> {
        let Some(printer) = &mut self.printer else { return Vec::new() };
        let answers = printer.receive(bytes.iter().copied(), self.now);
        self.uart.is_ready = printer.is_handshake_on();
        answers.repeat(usize::from(self.is_plugged) << u8::from(self.repeats_answers))
    }

    /// Does something to the printer, which then prints and answers what it can.
    pub fn tend_printer(&mut self, tend: impl FnOnce(&mut TestPrinter)) {
        tend(self.printer.get_or_insert_default());
        let answers = self.feed_printer(&[]);
        self.receive(&answers);
    }

    pub fn power_cycle(&mut self) {
        self.device = self.driver.settings().simulator();
    }

    /// Puts a new driver, with the first one's config, in this one's place.
    pub fn restart(&mut self, restart: Restart) {
        self.resume(&serde_json::to_vec(&self.driver.save()).unwrap(), restart);
    }

    /// Likewise, from the state that any driver has saved.
    pub fn resume(&mut self, saved: &[u8], restart: Restart) {
        let (hardware, choices) = (self.config.hardware.clone(), choices_for(&self.config));
        self.driver = Driver::new(hardware, choices, clocks(self.now));
        self.handle(Event::Resume(Some(serde_json::from_slice(saved).unwrap()), restart));
        self.plug();
    }

    pub fn unplug(&mut self) {
        self.uart.queue.clear();
        self.is_plugged = false;
        self.handle(Event::LinkDown { port: "rig".into() });
    }

    pub fn plug(&mut self) {
        self.is_plugged = true;
        let hardware = self.driver.settings().hardware.clone();
        assert!(self.handle(Event::LinkUp { port: "rig".into(), hardware }).is_none());
    }

    pub fn begin(&mut self, call: Call) -> Ticket {
        self.calls += 1;
        let ticket = (self.ticket)(self.calls);
        self.handle(Event::Call(ticket, call, None));
        ticket
    }

    pub fn answer(&mut self, ticket: Ticket) -> Option<Result<Answer, Errno>> {
        self.answers.remove(&ticket)
    }

    pub fn has_answer(&self, ticket: Ticket) -> bool {
        self.answers.contains_key(&ticket)
    }

    pub fn wait(&mut self, ticket: Ticket) -> Result<Answer, Errno> {
        for _ in 0..600_000 {
            if let Some(answer) = self.answer(ticket) {
                return answer;
            }
            self.run(ms(1));
        }
        panic!("a call was never answered");
    }

    pub fn call(&mut self, call: Call) -> Result<Answer, Errno> {
        let ticket = self.begin(call);
        self.wait(ticket)
    }

    pub fn open(&mut self, node: Node, mode: OpenMode) -> Result<Handle, Errno> {
        match self.call(Call::Open(node, mode))? {
            Answer::Opened(handle) => Ok(handle),
            other => panic!("open gave {other:?}"),
        }
    }

    pub fn begin_write(&mut self, handle: Handle, data: &[u8]) -> Ticket {
        self.begin(Call::Write { handle, offset: None, data: data.into(), is_nonblocking: false })
    }

    pub fn write(&mut self, handle: Handle, data: &[u8]) -> Result<(), Errno> {
        let ticket = self.begin_write(handle, data);
        self.wait(ticket).map(|answer| assert_eq!(answer, Answer::Written(data.len())))
    }

    pub fn read(&mut self, handle: Handle) -> Result<Vec<u8>, Errno> {
        let read = Call::Read {
            handle,
            offset: None,
            size: 1 << 20,
            is_nonblocking: true,
            deadline: None,
        };
        match self.call(read)? {
            Answer::Data(data) => Ok(data),
            other => panic!("read gave {other:?}"),
        }
    }

    pub fn close(&mut self, handle: Handle) {
        self.call(Call::Close(handle)).unwrap();
    }

    /// Opens, writes and closes, as a shell's redirection does.
    pub fn send(
        &mut self,
        node: Node,
        mode: OpenMode,
        data: impl AsRef<[u8]>,
    ) -> Result<(), Errno> {
        let handle = self.open(node, mode)?;
        let outcome = self.write(handle, data.as_ref());
        self.close(handle);
        outcome
    }

    pub fn contents(&mut self, node: Node) -> String {
        let handle = self.open(node, READ).unwrap();
        let text = String::from_utf8(self.read(handle).unwrap()).unwrap();
        self.close(handle);
        text
    }

    /// Writes text, and gives the rows once it has arrived.
    pub fn show(&mut self, text: impl AsRef<[u8]>) -> String {
        self.send(Node::Display, WRITE, text).unwrap();
        self.settled()
    }

    /// Returns when the driver has acted on the bytes.
    pub fn tty_write(&mut self, bytes: &[u8]) {
        self.handle(Event::Tty(TtyEvent::Data(bytes.into())));
        self.wait_for_tty();
    }

    /// The last program closes the tty.
    pub fn tty_hang_up(&mut self) {
        for event in [TtyEvent::Opened, TtyEvent::Closed, TtyEvent::Drained { is_settled: true }] {
            self.handle(Event::Tty(event));
        }
        self.wait_for_tty();
    }

    fn wait_for_tty(&mut self) {
        for _ in 0..600_000 {
            if self.output.tty.room > 0 {
                return;
            }
            self.run(ms(1));
        }
        panic!("the tty's input was never taken");
    }

    pub fn take_tty_replies(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.tty_replies)
    }

    /// Writes to the tty, and gives the rows once that has arrived.
    pub fn tty(&mut self, bytes: impl AsRef<[u8]>) -> String {
        self.tty_write(bytes.as_ref());
        self.settled()
    }

    pub fn settled(&mut self) -> String {
        self.settle();
        self.rows()
    }

    pub fn frame(&self) -> Frame {
        self.device.frame(self.now).0
    }

    /// The screen as `top|bottom`, with no padding, and ◆ for a user glyph.
    pub fn rows(&self) -> String {
        let mut frame = self.frame();
        frame.cells.iter_mut().filter(|cell| cell.dots.is_some()).for_each(|cell| cell.ch = '◆');
        frame.text().lines().map(str::trim_end).collect::<Vec<_>>().join("|")
    }

    pub fn try_set(&mut self, name: &str, value: &str) -> Result<(), Errno> {
        self.send(control(name), WRITE, format!("{value}\n"))
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.try_set(name, value).unwrap_or_else(|errno| panic!("{name}={value}: {errno}"));
    }

    pub fn get(&mut self, name: &str) -> String {
        self.contents(control(name)).trim_end_matches('\n').into()
    }

    pub fn status(&mut self, key: &str) -> String {
        self.get("status")
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{key}=")))
            .unwrap()
            .into()
    }

    pub fn typed_status(&mut self) -> Status {
        serde_json::from_str(&self.contents(Node::Status)).unwrap()
    }

    /// The bytes that `action` causes, in hex.
    pub fn bytes_of<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> String {
        let before = self.wire.len();
        action(self);
        self.settle();
        crate::protocol::names::to_hex(&self.wire[before..])
    }
}

/// The config that comes to `settings`.
fn choices_for(settings: &Settings) -> Vec<Choice> {
    let (mut so_far, mut choices) = (Settings::defaults(settings.hardware.clone()), Vec::new());
    for control in CONTROLS.iter().filter(|control| control.is_writable()) {
        let value = (control.get)(settings);
        // Under ADM the default reads as 0 too, although it repaints.
        let is_off = control.name == "refresh_s" && !settings.repaints();
        if is_off || value != (control.get)(&so_far) {
            let choice = control.choose(&so_far, &value).unwrap();
            choice.apply_to(&mut so_far);
            choices.push(choice);
        }
    }
    choices
}

pub fn control(name: &str) -> Node {
    Node::Control(CONTROLS.iter().position(|control| control.name == name).unwrap())
}

fn clocks(now: Moment) -> Clocks {
    Clocks { now, wall: Timestamp::from_second(EPOCH).unwrap().checked_add(now).unwrap() }
}
