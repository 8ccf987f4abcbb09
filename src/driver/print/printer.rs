//! The exchange with the printer around one receipt: check, send, confirm.
//!
//! The check is a `DLE EOT`, which a printer answers at once. The confirmation is a `GS r`, which it
//! answers once it has processed all that came before, and then another `DLE EOT`. That shows that
//! the answer came from a printer that is online, and was not noise from one that is not.

use std::time::Duration;

use super::failure::Cause;
use super::job::Owner;
use super::options::Options;
use super::requests::{Meaning, Other, Requests, Sent};
use crate::driver::controls::Confirm;
use crate::protocol::printer::answers::{Answers, Offline, PaperLevel, Timing};
use crate::protocol::time::{Moment, earliest};

/// A printer that has nothing before a request answers it within this time.
const ANSWER_TIME: Duration = Duration::from_millis(500);
/// How long the driver waits, once, to learn whether the printer answers `DLE EOT`, and `GS r`.
const STATUS_TRIAL: Duration = Duration::from_millis(300);
const PAPER_TRIAL: Duration = Duration::from_secs(1);
/// How often a printer that keeps a job waiting is asked for its status.
const POLL: Duration = Duration::from_millis(500);
/// Over USB and TCP an unanswered check shows no fault, but it may be lost, so it is repeated.
const CHECK_AGAIN: Duration = Duration::from_secs(2);
/// A printer that takes longer than this to answer the `GS r` before a receipt had older data, and
/// the answer may be to a request among that.
const PROMPT: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// All that was sent has its result.
    Idle,
    /// A receipt waits for the printer to say that it is online.
    Checking,
    /// A receipt waits for a confirmation of nothing, which flushes out the answers to older
    /// requests and shows whether the printer answers `GS r`.
    Flushing(Step),
    Sending,
    Confirming(Step),
}

/// The steps of a confirmation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Unasked,
    /// `GS r` is open.
    Asked,
    /// The printer has yet to say that it is online.
    Answered,
}

/// What the line knows of the way to the printer.
#[derive(Clone, Copy)]
pub struct Line {
    /// The stream offset up to which bytes have left the port.
    pub delivered: u64,
    /// Whether flow control has stopped print data.
    pub is_held: bool,
}

/// What a byte from the printer leads to.
pub enum Reaction {
    None,
    /// It is for the program that asked, or else for the one that wrote last.
    PassOn(Option<Owner>),
    /// The printer has been switched on.
    Reset,
    Fail(Cause),
}

pub struct Printer {
    state: State,
    requests: Requests,
    confirm: Confirm,
    is_serial: bool,
    /// What the printer has answered before.
    answers: Answers,
    /// Whether the driver has waited in vain for the next better kind of answer.
    has_tried: bool,
    must_forget: bool,
    /// Whether no older answer can be on its way, so that a receipt needs no flush.
    is_in_step: bool,
    /// Why the printer was not ready when it was last asked.
    fault: Option<Cause>,
    paper: PaperLevel,
    /// When to send the next `DLE EOT`.
    ask_at: Option<Moment>,
    was_held: bool,
}

impl Printer {
    pub fn new(options: &Options) -> Self {
        Self {
            state: State::Idle,
            requests: Requests::default(),
            confirm: options.confirm,
            is_serial: options.is_serial,
            answers: Answers::Nothing,
            has_tried: false,
            must_forget: false,
            is_in_step: false,
            fault: None,
            paper: PaperLevel::Unknown,
            ask_at: None,
            was_held: false,
        }
    }

    pub fn configure(&mut self, options: &Options) {
        self.confirm = options.confirm;
        self.is_serial = options.is_serial;
    }

    /// Forgets what the printer has answered, since it may have been replaced. A receipt that has
    /// begun is first confirmed as it would have been.
    pub fn forget_answers(&mut self) {
        self.must_forget = self.has_receipt();
        if self.must_forget {
            return;
        }
        self.answers = Answers::Nothing;
        self.has_tried = false;
        if matches!(self.state, State::Checking | State::Flushing(_)) {
            self.give_up();
        }
    }

    pub fn state(&self) -> State {
        self.state
    }

    /// Whether a receipt has begun, and has no result yet.
    pub fn has_receipt(&self) -> bool {
        matches!(self.state, State::Sending | State::Confirming(_))
    }

    /// Which requests the printer must answer.
    pub fn expected(&self) -> Answers {
        match self.confirm {
            Confirm::Auto => self.answers,
            Confirm::On => Answers::All,
            Confirm::Off => Answers::Nothing,
        }
    }

    pub fn fault(&self) -> Option<&Cause> {
        self.fault.as_ref()
    }

    pub fn paper(&self) -> PaperLevel {
        self.paper
    }

    pub fn requests(&self) -> &Requests {
        &self.requests
    }

    /// Whether a program's `DLE EOT` must wait, so that its answer is not taken for the driver's.
    pub fn needs_status(&self, now: Moment) -> bool {
        self.requests.status.open.is_some() || self.ask_at.is_some_and(|at| at <= now)
    }

    /// Whether it only waits for a printer that has not answered `GS r`, or has said that it is
    /// offline.
    pub fn is_polling(&self) -> bool {
        self.state == State::Confirming(Step::Asked) || self.fault.is_some()
    }

    /// Why a job that has waited for `timeout` has got no result.
    pub fn explain(&self, line: Line, timeout: Duration) -> Cause {
        let is_open = |open: Option<Sent>| open.is_some_and(|sent| sent.delivered_at.is_some());
        let has_waited = |open: Option<Sent>| is_open(open) && !line.is_held;
        match &self.fault {
            Some(fault) => fault.clone(),
            None if has_waited(self.requests.status.open) && !self.is_serial => Cause::Silent,
            None if has_waited(self.requests.in_turn.open) => Cause::Unconfirmed(timeout),
            None => Cause::Busy(timeout),
        }
    }

    /// Begins a receipt. `may_ask` says whether a request can be put before it.
    pub fn begin(&mut self, may_ask: bool, now: Moment) {
        self.state = State::Sending;
        if may_ask && self.confirm != Confirm::Off {
            self.ask_at = Some(now);
            if self.expected() > Answers::Nothing || !self.has_tried {
                self.state = State::Checking;
            }
        }
    }

    /// Begins to confirm all that was sent.
    pub fn confirm(&mut self) {
        self.state = State::Confirming(Step::Unasked);
    }

    /// Stops waiting for the printer, which may still answer what it was asked.
    pub fn give_up(&mut self) {
        self.requests.status.abandon();
        self.requests.in_turn.abandon();
        self.is_in_step = false;
        self.rest();
    }

    /// The answers to come on a new connection may be another host's.
    pub fn note_new_connection(&mut self) {
        self.is_in_step = false;
    }

    /// The printer has lost its buffer, with the requests in it.
    pub fn reset(&mut self) {
        self.give_up();
        self.requests.forget_others();
        self.requests.status.abandoned = 0;
    }

    pub fn note_request_pulled(&mut self, offset: u64) {
        self.requests.note_pulled(offset);
    }

    pub fn note_other_request(&mut self, other: Other, offset: u64) {
        self.requests.add_other(other, offset);
    }

    /// The request of the driver's own to send now, which then counts as open.
    pub fn take_request(&mut self, now: Moment) -> Option<Timing> {
        let is_unasked =
            matches!(self.state, State::Flushing(Step::Unasked) | State::Confirming(Step::Unasked));
        let asks_paper = self.expected() == Answers::All || !self.has_receipt();
        if is_unasked && asks_paper && !self.was_held && !self.requests.has_other(Timing::InTurn) {
            self.requests.in_turn.open = Some(Sent::default());
            self.go_to(Step::Asked);
            self.ask_at = Some(now + POLL);
            return Some(Timing::InTurn);
        }
        let is_free =
            self.requests.status.open.is_none() && !self.requests.has_other(Timing::AtOnce);
        // A check that is not waited for goes before its receipt, or not at all.
        let is_optional = self.expected() == Answers::Nothing && self.state == State::Sending;
        self.ask_at.take_if(|at| *at <= now && (is_free || is_optional))?;
        if is_free {
            self.requests.status.open = Some(Sent::default());
        }
        is_free.then_some(Timing::AtOnce)
    }

    /// Does what is due. `end` is the stream offset of the last byte for the printer. An error fails
    /// the receipt that has begun.
    pub fn advance(&mut self, line: Line, end: u64, now: Moment) -> Result<(), Cause> {
        self.requests.note_delivered(line.delivered, now);
        self.follow_hold(line.is_held, now);
        let is_due = |deadline: Option<Moment>| deadline.is_some_and(|at| at <= now);
        if is_due(self.requests.others_due(self.answer_time())) {
            // A printer that is offline answers those requests later.
            self.is_in_step &= !self.requests.has_other(Timing::InTurn);
            self.requests.forget_others();
        }
        if is_due(self.status_due()) {
            self.take_silence(now)?;
        }
        if is_due(self.trial_due()) {
            self.has_tried = true;
            self.requests.in_turn.abandon();
            self.send();
        }
        if self.state == State::Confirming(Step::Unasked) {
            match self.expected() {
                Answers::Nothing if line.delivered >= end && !line.is_held => self.rest(),
                // An open request was sent before the end of the receipt, so its answer will not do.
                Answers::Status if self.requests.status.open.is_none() => {
                    self.go_to(Step::Answered);
                    self.ask_at = Some(now);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// When [`Self::advance`] or [`Self::take_request`] next has something to do.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let others = self.requests.others_due(self.answer_time());
        earliest([others, self.status_due(), self.trial_due(), self.ask_at.filter(|&at| at > now)])
    }

    /// Takes a byte from the printer. The port has taken the stream up to the offset `sent`.
    pub fn receive(&mut self, byte: u8, sent: u64, now: Moment) -> Reaction {
        match self.requests.read(byte, sent) {
            Meaning::Own(Timing::AtOnce) => self.take_status(Offline::of(byte), sent, now),
            Meaning::Own(Timing::InTurn) => return self.take_paper(PaperLevel::in_turn(byte), now),
            // A byte at an unknown time may be noise, so it only earns the printer another trial.
            Meaning::Late(timing) => {
                self.has_tried &= (timing == Timing::AtOnce) != (self.answers == Answers::Nothing);
            }
            Meaning::Other(Other { asker: None, .. }) => {}
            Meaning::Other(Other { asker, asks_for_paper, .. }) => {
                self.has_tried &= self.answers > Answers::Nothing;
                if asks_for_paper {
                    self.paper = PaperLevel::at_once(byte);
                }
                return Reaction::PassOn(asker);
            }
            // A device server passes a break on as 00. If the printer is off, a request shows that.
            Meaning::Stray(Timing::InTurn) => {
                self.is_in_step = false;
                if self.has_receipt() && self.expected() > Answers::Nothing {
                    self.ask_at = Some(now);
                }
                return Reaction::PassOn(None);
            }
            Meaning::PowerOn => return Reaction::Reset,
            Meaning::Stray(Timing::AtOnce) | Meaning::NoAnswer => return Reaction::PassOn(None),
        }
        Reaction::None
    }

    /// What the next process must know: what the printer answers, and how many `GS r` it may owe.
    pub fn save(&self) -> (Answers, u64) {
        let in_turn = &self.requests.in_turn;
        (self.answers, in_turn.abandoned + u64::from(in_turn.open.is_some()))
    }

    pub fn restore(&mut self, answers: Answers, open_requests: u64) {
        self.answers = answers;
        self.requests.in_turn.abandoned = open_requests;
    }

    fn answer_time(&self) -> Duration {
        if self.expected() == Answers::Nothing { STATUS_TRIAL } else { ANSWER_TIME }
    }

    /// When the open `DLE EOT` counts as unanswered.
    fn status_due(&self) -> Option<Moment> {
        let sent = self.requests.status.open?;
        match (self.expected(), self.has_receipt()) {
            (Answers::Nothing, _) => sent.due(STATUS_TRIAL),
            // A display may keep the request to itself for as long as the printer is busy.
            (_, true) if self.was_held => None,
            _ if self.is_serial => sent.due(ANSWER_TIME),
            (_, true) => None,
            (_, false) => sent.due(CHECK_AGAIN),
        }
    }

    /// When to stop waiting for the first answer to `GS r`.
    fn trial_due(&self) -> Option<Moment> {
        let is_trial = self.state == State::Flushing(Step::Asked) && self.expected() < Answers::All;
        if is_trial { self.requests.in_turn.open?.due(PAPER_TRIAL) } else { None }
    }

    /// A printer that stops a receipt is asked once for the reason. More requests could overflow its
    /// buffer.
    fn follow_hold(&mut self, is_held: bool, now: Moment) {
        let has_changed = std::mem::replace(&mut self.was_held, is_held) != is_held;
        if !has_changed || !self.has_receipt() || self.expected() == Answers::Nothing {
            return;
        }
        let is_confirming = self.state != State::Sending;
        if is_held || is_confirming {
            self.ask_at.get_or_insert(now + POLL);
        } else {
            self.ask_at.take_if(|at| *at > now);
            self.fault = None;
        }
        if let Some(Sent { delivered_at: Some(at), .. }) = &mut self.requests.status.open {
            *at = now;
        }
    }

    fn take_status(&mut self, offline: Option<Offline>, sent: u64, now: Moment) {
        self.requests.status.open = None;
        self.learn(Answers::Status);
        self.fault = offline.map(Cause::from);
        self.paper = match self.paper {
            _ if offline == Some(Offline::NoPaper) => PaperLevel::Out,
            PaperLevel::Unknown | PaperLevel::Out if offline.is_none() => PaperLevel::Ok,
            paper => paper,
        };
        self.is_in_step &= offline.is_none();
        let may_wait = !(self.was_held && self.has_receipt());
        self.ask_at = may_wait.then_some(now + POLL);
        match (self.state, offline) {
            (State::Idle, _) => self.rest(),
            (State::Sending, _) => self.ask_at = None,
            (State::Checking, None) => {
                let may_answer = self.expected() == Answers::All || !self.has_tried;
                if may_answer && !self.is_in_step {
                    self.state = State::Flushing(Step::Unasked);
                } else {
                    self.send();
                }
            }
            (State::Flushing(Step::Answered), None) => {
                self.end_flush(sent);
                self.send();
            }
            (State::Confirming(Step::Answered), None) => {
                self.requests.in_turn.open = None;
                self.requests.status.abandoned = 0;
                self.rest();
            }
            (State::Flushing(_), Some(_)) => self.check_again(),
            (State::Confirming(Step::Answered), Some(_)) if self.expected() == Answers::All => {
                self.go_to(Step::Asked);
            }
            (State::Checking | State::Flushing(_) | State::Confirming(_), _) => {}
        }
    }

    fn take_paper(&mut self, paper: PaperLevel, now: Moment) -> Reaction {
        let in_turn = &mut self.requests.in_turn;
        if matches!(self.state, State::Flushing(Step::Answered) | State::Confirming(Step::Answered))
        {
            in_turn.abandoned = in_turn.abandoned.saturating_sub(1);
            return Reaction::None;
        }
        let is_slow = in_turn.open.and_then(|sent| sent.due(PROMPT)).is_some_and(|at| at < now);
        if is_slow && self.state == State::Flushing(Step::Asked) {
            in_turn.abandoned = in_turn.abandoned.max(1);
        }
        self.paper = paper;
        // A few printers go on without paper, and say so only here.
        if paper == PaperLevel::Out {
            self.fault = Some(Offline::NoPaper.into());
            if self.has_receipt() {
                return Reaction::Fail(Offline::NoPaper.into());
            }
            self.requests.in_turn.open = None;
            self.check_again();
            return Reaction::None;
        }
        self.go_to(Step::Answered);
        self.ask_at = Some(now);
        Reaction::None
    }

    fn take_silence(&mut self, now: Moment) -> Result<(), Cause> {
        self.requests.status.abandon();
        self.requests.restart_reader();
        if self.expected() == Answers::Nothing {
            self.has_tried = true;
            if self.state == State::Checking {
                self.send();
            }
        } else if self.has_receipt() {
            return Err(Cause::Silent);
        } else if self.state != State::Idle {
            self.ask_at = Some(now);
            if self.is_serial {
                self.fault = Some(Cause::Silent);
                self.check_again();
            }
        }
        Ok(())
    }

    /// The answer that ended the flush may have been an older request's. Then the driver's own is
    /// still to come, and must not be taken for the one that confirms the receipt.
    fn end_flush(&mut self, sent: u64) {
        self.learn(Answers::All);
        self.is_in_step = true;
        self.requests.in_turn.open = None;
        let unwanted = Other { timing: Timing::InTurn, asker: None, asks_for_paper: false };
        for _ in 0..std::mem::take(&mut self.requests.in_turn.abandoned).min(u8::MAX.into()) {
            self.requests.add_other(unwanted, sent);
        }
    }

    fn learn(&mut self, answers: Answers) {
        if answers > self.answers {
            self.answers = answers;
            self.has_tried = false;
        }
    }

    fn go_to(&mut self, next: Step) {
        if let State::Flushing(step) | State::Confirming(step) = &mut self.state {
            *step = next;
        }
    }

    fn check_again(&mut self) {
        self.requests.in_turn.abandon();
        self.is_in_step = false;
        self.state = State::Checking;
    }

    fn send(&mut self) {
        self.state = State::Sending;
        self.ask_at = None;
    }

    fn rest(&mut self) {
        self.state = State::Idle;
        self.ask_at = None;
        self.fault = None;
        if self.must_forget {
            self.forget_answers();
        }
    }
}
