//! Decides what goes to the printer next: a job's bytes, a real-time command or a request of the
//! driver's, and where the display may have the line.

use std::slice;
use std::time::Duration;

use super::job::Job;
use super::printer::{Reaction, State};
use super::requests::Other;
use super::stream::Insertion;
use super::{Cause, Extent, Line, Owner, QUIET, Receipt, Report, Spool};
use crate::protocol::printer::answers::{ASK_PAPER, ASK_STATUS, Answers, Timing};
use crate::protocol::printer::{FEED_AND_CUT, Guard, Language, Purpose, RealTime};
use crate::protocol::time::{Moment, earliest};

/// A drawer pulse whose times have not come by then gets the usual ones.
const PULSE_GAP: Duration = Duration::from_millis(500);

impl Spool {
    /// Does all that is due, and returns when more will be. `line` is `None` while the port is away.
    pub fn advance(&mut self, line: Option<Line>, now: Moment) -> Option<Moment> {
        self.line = line;
        if let Some(line) = line {
            self.stream.padding.note_delivered(line.delivered);
        }
        let pulses = self.tend_pulses(now);
        while self.step(now) {}
        let rest = self.jobs.front().map(|job| job.worked_at + QUIET);
        let deadlines = [rest, pulses, self.must_give_way_at(), self.printer.deadline(now)];
        earliest(deadlines.into_iter().chain([self.next_failure_at()]).filter(|&at| at > Some(now)))
    }

    /// Whether [`Self::pull`] has a byte.
    pub fn is_ready(&self) -> bool {
        let Some(line) = self.line else { return false };
        match self.stream.insertion() {
            Some(Insertion::Request | Insertion::RealTime(_)) => {
                !(line.is_held && self.stream.padding.is_pending())
            }
            Some(Insertion::Repair) => !line.is_held,
            None => !line.is_held && self.may_send_data(),
        }
    }

    /// The next byte for the printer, which will end at `offset` in the line's stream.
    pub fn pull(&mut self, offset: u64, now: Moment) -> Option<u8> {
        if !self.is_ready() {
            return None;
        }
        if self.stream.padding.take(1) == 1 {
            return Some(0);
        }
        let insertion = self.stream.insertion();
        let index = match insertion {
            None => Some(0),
            Some(Insertion::RealTime(id)) => self.index_of(id),
            Some(Insertion::Request | Insertion::Repair) => None,
        };
        let sender = index.map(|index| (self.jobs[index].id, self.jobs[index].owner));
        if sender.is_some() && sender != self.last_sender {
            self.last_sender = sender;
            if self.stream.take_separator(&self.options.rules.triggers) {
                return Some(0);
            }
        }
        let byte = match insertion {
            None => return self.pull_data(offset, now),
            Some(_) => self.stream.pop_inserted()?,
        };
        self.stream.note(byte, offset);
        if let Some(index) = index {
            self.note_job_byte(index, offset);
        } else if insertion == Some(Insertion::Request) && self.stream.insertion().is_none() {
            self.printer.note_request_pulled(offset);
        }
        Some(byte)
    }

    /// Whether a NUL must go to the printer before the display is selected.
    pub fn take_separator(&mut self) -> bool {
        self.stream.take_separator(slice::from_ref(&self.options.select_display))
    }

    /// Takes all the pending padding, for when it must be sent before the display's bytes and
    /// cannot wait for the next job.
    pub fn take_padding(&mut self) -> usize {
        self.stream.padding.take(u64::MAX) as usize
    }

    /// Takes a byte from the printer, and returns the writer that is to read it, if it is no answer
    /// to the driver. The port has taken the stream up to the offset `sent`.
    pub fn receive(&mut self, byte: u8, sent: u64, now: Moment) -> Option<Option<Owner>> {
        let (was_confirming, last_sender) = (self.is_confirming(), self.last_sender);
        let last_writer = last_sender.map(|(_, owner)| owner);
        match self.printer.receive(byte, sent, now) {
            Reaction::None if was_confirming && !self.is_confirming() => self.note_result(now),
            Reaction::None => {}
            Reaction::PassOn(asker) => return Some(asker.or(last_writer)),
            Reaction::Fail(cause) => self.fail(0, cause),
            Reaction::Reset => {
                self.note_power_cycle(now);
                return Some(last_writer);
            }
        }
        None
    }

    /// Whether the printer has work, or waits for the rest of a command.
    pub fn is_busy(&self) -> bool {
        self.waiting() > 0 || !self.stream.scanner.is_between_commands()
    }

    /// The printer must stay selected while this holds, since a display may pass its answers on only
    /// then.
    pub fn awaits_answer(&self) -> bool {
        self.printer.requests().is_any_open()
    }

    /// The next offset whose delivery somebody waits for.
    pub fn awaited_offset(&self) -> Option<u64> {
        let ends = self.jobs.iter().map(|job| job.end).chain(self.printer.requests().ends());
        let delivered = self.line?.delivered;
        ends.chain([self.stream.end]).filter(|&end| end > delivered).min()
    }

    /// When print data was last sent or confirmed. Status requests do not count.
    pub fn progress_at(&self) -> Moment {
        self.progress_at
    }

    pub fn is_quiet(&self, now: Moment) -> bool {
        self.jobs.front().is_none_or(|job| job.worked_at + QUIET <= now && !self.may_send_data())
    }

    /// Whether the display may have the line now.
    pub fn may_be_interrupted(&self, now: Moment) -> bool {
        let scanner = &self.stream.scanner;
        let is_inserting = self.stream.insertion().is_some_and(|kind| kind != Insertion::Repair);
        // One more command spares the job a separating NUL.
        let had_better_go_on =
            self.stream.begins_trigger(slice::from_ref(&self.options.select_display));
        let is_resting = self.is_quiet(now) || self.has_sent_all();
        let is_boundary = scanner.may_be_interrupted()
            || is_resting && scanner.is_between_commands() && !scanner.seems_among_dots();
        is_boundary && !is_inserting && !(had_better_go_on && self.is_ready())
    }

    /// Whether another host could have the printer now, with no harm to a receipt or an answer.
    pub fn may_hang_up(&self) -> bool {
        let state = self.printer.state();
        let is_waiting = state == State::Idle || state == State::Checking && self.fault().is_some();
        is_waiting
            && self.stream.scanner.is_between_receipts()
            && !(self.awaits_answer() || self.is_ready())
    }

    pub fn note_hang_up(&mut self) {
        self.printer.note_new_connection();
    }

    /// When the job gives up the printer to another, if it goes on resting. A pause in mid-receipt
    /// may be a till that waits for a card payment, so that job keeps it until the timeout.
    pub(super) fn gives_way_at(&self, index: usize) -> Option<Moment> {
        let job = &self.jobs[index];
        let scanner = job.guard.scanner();
        if job.needs_printer() || index == 0 && self.is_confirming() || job.ends_inside_command() {
            None
        } else if scanner.is_between_receipts() {
            Some(job.worked_at + QUIET)
        } else if scanner.seems_among_dots() {
            None
        } else {
            Some(job.worked_at + self.options.timeout?.max(QUIET))
        }
    }

    fn must_give_way_at(&self) -> Option<Moment> {
        let job = self.jobs.front().filter(|job| job.is_open && job.backlog() == 0)?;
        let has_rival = self.jobs.iter().skip(1).any(|job| job.backlog() > 0 || job.is_check);
        let holds_others_off = self.options.is_shared && !job.guard.scanner().is_between_receipts();
        if has_rival || holds_others_off { self.gives_way_at(0) } else { None }
    }

    /// Makes one change, and returns whether there was one to make.
    fn step(&mut self, now: Moment) -> bool {
        let Some(line) = self.line else {
            return self.fail_overdue(now) || self.finish_job(now);
        };
        let before = self.printer.state();
        match self.printer.advance(line, self.stream.end, now) {
            Err(cause) if self.has_begun(0) => self.fail(0, cause),
            Err(_) => self.printer.give_up(),
            Ok(()) if matches!(before, State::Confirming(_)) && !self.is_confirming() => {
                self.note_result(now);
            }
            Ok(()) => {}
        }
        if self.stream.insertion().is_some() {
            return self.fail_overdue(now);
        }
        self.follow_first_job(now);
        self.finish_job(now)
            || self.give_way(now)
            || self.fail_overdue(now)
            || self.begin_or_confirm(now)
            || self.ask(now)
            || self.pass_real_time(now)
    }

    /// Keeps the stream's scanner in line with the job that has the printer.
    fn follow_first_job(&mut self, now: Moment) {
        let job = self.jobs.front_mut();
        let id = job.as_ref().map(|job| job.id);
        if std::mem::replace(&mut self.followed, id) != id {
            self.stream.restart(job.as_ref().map_or(Language::EscPos, |job| job.guard.language()));
        }
        let Some(job) = job.filter(|job| job.backlog() == 0 && !job.ends_inside_command()) else {
            return;
        };
        // A handle may stay open for days, while the settings change.
        if job.guard.language() != self.options.rules.language {
            job.guard = Guard::new(self.options.rules.clone());
            self.stream.restart(job.guard.language());
        }
        if job.worked_at + QUIET <= now {
            job.guard.rest();
        }
        if self.stream.scanner.is_lost() && !job.guard.scanner().is_lost() {
            self.stream.scanner = job.guard.scanner().clone();
        }
    }

    /// Notes the results that need no more than delivery, and removes one job that is done.
    fn finish_job(&mut self, now: Moment) -> bool {
        for index in 0..self.jobs.len() {
            if index == 0 && self.jobs[0].is_check && self.has_passed_check() {
                self.printer.give_up();
                self.jobs.pop_front();
                return true;
            }
            let has_receipt = index == 0 && self.printer.has_receipt();
            if self.has_work(index) || has_receipt && self.may_ask(now) {
                continue;
            }
            // Where no request can be put in, delivery is the only result that there is.
            self.jobs[index].awaits_result = false;
            if self.jobs[index].is_open {
                continue;
            }
            if self.jobs[index].ends_inside_command() {
                self.fail(index, Cause::EndedInsideCommand);
                return true;
            }
            if has_receipt {
                self.reports
                    .extend(self.stream.scanner.seems_among_dots().then_some(Report::Doubtful));
                self.receipt = Receipt::Unsent;
                self.printer.give_up();
            }
            self.statistics.jobs += 1;
            self.statistics.failed_in_a_row = 0;
            self.remove(index, now);
            return true;
        }
        false
    }

    fn has_passed_check(&self) -> bool {
        let is_held = self.line.is_none_or(|line| line.is_held);
        let is_busy = is_held && self.answers() == Answers::Nothing;
        match self.printer.state() {
            State::Flushing(_) => true,
            State::Sending => {
                !(self.printer.needs_status(Moment::MAX) || self.fault().is_some() || is_busy)
            }
            State::Idle | State::Checking | State::Confirming(_) => false,
        }
    }

    fn give_way(&mut self, now: Moment) -> bool {
        if self.must_give_way_at().is_none_or(|at| at > now) {
            return false;
        }
        let job = &mut self.jobs[0];
        // All that `vfdd print` writes is one receipt, so its rest must not print as another.
        if matches!(job.owner, Owner::Command(_)) && !job.guard.scanner().is_between_receipts() {
            self.fail(0, Cause::WriterStopped);
            return true;
        }
        job.is_open = false;
        if !job.guard.scanner().is_between_receipts() {
            job.since = now;
            if job.guard.language() == Language::EscPos {
                job.append(FEED_AND_CUT, &mut self.statistics.guard, now).ok();
            }
            self.reports.push(Report::GaveWay(now - job.worked_at));
        }
        true
    }

    fn begin_or_confirm(&mut self, now: Moment) -> bool {
        let (may_ask, is_quiet) = (self.may_ask(now), self.is_quiet(now));
        let must_confirm_first = self.must_confirm_first();
        let Some(job) = self.jobs.front_mut() else { return false };
        let wants_result = job.backlog() == 0 && (job.awaits_result || !job.is_open || is_quiet);
        match self.printer.state() {
            State::Idle if job.needs_printer() && self.stream.scanner.is_between_commands() => {
                self.printer.begin(may_ask, now);
            }
            State::Sending if must_confirm_first || may_ask && wants_result && !job.is_check => {
                job.since = now;
                self.stream.padding.note_job_end(self.stream.end);
                self.printer.confirm();
            }
            // A kept job has lost the pulse that was all of its receipt.
            State::Checking | State::Flushing(_) if !job.needs_printer() => self.printer.give_up(),
            _ => return false,
        }
        true
    }

    /// Whether what has been sent must be confirmed before the job's next bytes. It must before the
    /// next receipt. And a program's own `GS r` goes only to a printer that has nothing else to do,
    /// so that its answer comes at once or never, and cannot pass for the driver's.
    fn must_confirm_first(&self) -> bool {
        let scanner = &self.stream.scanner;
        let Some(job) = self.jobs.front() else { return false };
        let is_due = self.receipt == Receipt::Cut && job.next_but_settings() == Some(Purpose::Mark)
            || job.next_purpose() == Some(Purpose::Request) && self.answers() == Answers::All;
        is_due && scanner.may_be_interrupted() && !scanner.ignores_requests()
    }

    fn ask(&mut self, now: Moment) -> bool {
        // A stop lasts for as long as bytes go out, so polls would keep it from ending.
        let is_pointless = self.is_stopping && self.printer.is_polling();
        let request =
            if self.may_ask(now) && !is_pointless { self.printer.take_request(now) } else { None };
        let bytes = match request {
            Some(Timing::AtOnce) => ASK_STATUS,
            Some(Timing::InTurn) => ASK_PAPER,
            None => return false,
        };
        self.stream.insert(Insertion::Request, bytes.iter().copied());
        true
    }

    /// Whether a request sent now would be read as one, and not as another command's data. After an
    /// unknown command that is a guess, which is trusted only at the end of the job.
    fn may_ask(&self, now: Moment) -> bool {
        let scanner = &self.stream.scanner;
        if !matches!(self.printer.state(), State::Idle | State::Sending) {
            return true;
        }
        let has_ended = self.has_sent_all() || !scanner.is_lost() && self.is_quiet(now);
        let is_boundary = scanner.may_be_interrupted()
            || has_ended && scanner.is_between_commands() && !scanner.seems_among_dots();
        is_boundary && !scanner.ignores_requests()
    }

    fn has_sent_all(&self) -> bool {
        let is_whole = |job: &Job| job.backlog() == 0 && !job.ends_inside_command();
        self.jobs.front().is_none_or(|job| !job.is_open && is_whole(job))
    }

    /// Lets one real-time command go. It passes other jobs, and the data before it in its own job
    /// once that has to wait. The drawer does not open for a receipt that may yet fail unsent.
    fn pass_real_time(&mut self, now: Moment) -> bool {
        let (may_ask, needs_status) = (self.may_ask(now), self.printer.needs_status(now));
        let is_stopped = self.fault().is_some() || self.line.is_some_and(|line| line.is_held);
        for index in 0..self.jobs.len() {
            let is_kept = self.kept_from(index).is_some_and(|from| from <= now);
            let job = &mut self.jobs[index];
            let may_pass = |kind, is_next| match kind {
                RealTime::Status if needs_status && may_ask => false,
                _ if is_next => may_ask || index == 0,
                RealTime::Status => may_ask && (is_kept || is_stopped),
                _ => may_ask && is_kept,
            };
            let Some(piece) = job.take_real_time(may_pass) else { continue };
            if piece.purpose.is_pulse() {
                job.extent = Extent::Any;
            }
            self.stream.insert(Insertion::RealTime(job.id), piece.bytes);
            let is_own_doing = index == 0 && self.printer.state() == State::Sending;
            let discards = piece.purpose == Purpose::RealTime(RealTime::Discard);
            if discards && self.has_begun(0) && !is_own_doing {
                self.fail(0, Cause::Discarded);
            }
            return true;
        }
        false
    }

    /// A kept job loses its pulses after the timeout, since a drawer must not open when nobody
    /// expects it. Returns when a pulse that lacks its times will get them.
    fn tend_pulses(&mut self, now: Moment) -> Option<Moment> {
        let mut next = None;
        for index in 0..self.jobs.len() {
            let kept_from = self.kept_from(index);
            let job = &mut self.jobs[index];
            // A writer cannot send the times while its write blocks, which it does until the job has
            // been sent or is kept.
            let unblocked_at = if job.backlog() == 0 { Some(job.worked_at) } else { kept_from };
            let due = unblocked_at.map(|at| at.max(job.written_at) + PULSE_GAP);
            if due.is_some_and(|due| due <= now) {
                job.complete_pulse(now);
            } else if job.guard.scanner().lacks_pulse_times() {
                next = earliest([next, due]);
            }
            if let Some(timeout) = self.options.timeout.filter(|_| job.owner.keeps_jobs())
                && now.checked_sub(timeout).is_some_and(|time| job.blank_pulses(time))
            {
                self.reports.push(Report::PulseDropped(timeout));
            }
        }
        next
    }

    /// Whether the first job's next byte may go, if flow control allows.
    fn may_send_data(&self) -> bool {
        let Some(job) = self.jobs.front().filter(|job| self.followed == Some(job.id)) else {
            return false;
        };
        match (job.next_purpose(), self.printer.state()) {
            (None | Some(Purpose::RealTime(_)), _) => false,
            _ if !self.stream.scanner.is_between_commands() => true,
            (_, State::Idle) => !job.needs_printer(),
            (_, State::Sending) => !self.must_confirm_first(),
            (_, State::Checking | State::Flushing(_) | State::Confirming(_)) => false,
        }
    }

    fn pull_data(&mut self, offset: u64, now: Moment) -> Option<u8> {
        let purpose = self.jobs.front()?.next_purpose()?;
        // Two customers' lines must not share a slip.
        if self.printer.state() == State::Sending && std::mem::take(&mut self.needs_cut) {
            self.stream.insert(Insertion::Repair, FEED_AND_CUT.iter().copied());
            return self.pull(offset, now);
        }
        let job = &mut self.jobs[0];
        let byte = job.pop()?;
        self.stream.note(byte, offset);
        if purpose.is_part_of_receipt() {
            job.extent = Extent::Any;
        }
        self.receipt = match (purpose, self.receipt) {
            (Purpose::Cut, _) => Receipt::Cut,
            (Purpose::Mark, _) | (Purpose::Pulse, Receipt::Unsent) => Receipt::Begun,
            (_, receipt) => receipt,
        };
        if purpose != Purpose::Request && !self.stream.scanner.seems_in_status_request() {
            job.worked_at = now;
            self.progress_at = now;
        }
        job.since = now;
        self.note_job_byte(0, offset);
        Some(byte)
    }

    fn note_job_byte(&mut self, index: usize, offset: u64) {
        let job = &mut self.jobs[index];
        job.end = offset;
        self.statistics.bytes += 1;
        let (timing, asks_for_paper) = match self.stream.status_request() {
            Some(n) => (Timing::AtOnce, n == 4),
            None if self.stream.scanner.ended() == Some(Purpose::Request) => {
                (Timing::InTurn, false)
            }
            None => return,
        };
        let other = Other { timing, asker: Some(job.owner), asks_for_paper };
        self.printer.note_other_request(other, offset);
    }

    pub(super) fn is_confirming(&self) -> bool {
        matches!(self.printer.state(), State::Confirming(_))
    }

    fn note_result(&mut self, now: Moment) {
        if self.answers() == Answers::All {
            self.confirmed = self.stream.end;
        }
        self.receipt = Receipt::Unsent;
        self.progress_at = now;
        self.jobs[0].since = now;
    }

    /// Takes a job out. The time that the next one has waited behind it does not count against it.
    pub(super) fn remove(&mut self, index: usize, now: Moment) -> Job {
        let job = self.jobs.remove(index).expect("callers pass the index of a job");
        if let Some(next) = self.jobs.front_mut()
            && index == 0
            && !next.owner.keeps_jobs()
            && self.printer.fault().is_none()
        {
            next.since = next.since.max(now);
        }
        job
    }
}
