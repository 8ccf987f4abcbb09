//! Asks the printer whether it has printed, and pairs its answers with the requests.
//!
//! An answer carries no id, and a request may be answered late or never. But the printer answers in
//! order, so each answer is matched to the oldest open request. If that request was in fact lost,
//! the answer belongs to a later one, and the printer has got further than the driver thinks. So a
//! job may be confirmed late, but never early. To make up for a request that may have been lost, an
//! extra one is sent.
//!
//! Noise can look like an answer too. So none counts while the printer says that it is offline.

use std::collections::VecDeque;
use std::time::Duration;

use crate::protocol::emulation::ascii::{DLE, EOT};
use crate::protocol::printer::answers::{
    ASK_PAPER, AnswerKind, AnswerReader, OFFLINE_CAUSE, PAPER_SENSORS, PaperLevel, Question,
    offline_cause,
};
use crate::protocol::time::Moment;

/// A printer that works answers within this time, once it has processed what came before.
const ANSWER_TIME: Duration = Duration::from_secs(1);
/// How long a request goes unanswered before the driver asks for the cause with `DLE EOT`.
const FIRST_INQUIRY: Duration = Duration::from_millis(300);
/// Beyond this many open requests of a kind, the oldest is forgotten.
const MAX_OPEN: usize = 1024;

/// Who is waiting for the answer to a request.
#[derive(Clone, Copy, PartialEq)]
enum Asker {
    Driver,
    Program,
    /// The driver sent it, but has given up on it, or sent it only to make up for a lost one.
    Nobody,
}

struct OpenRequest {
    question: Question,
    asker: Asker,
    /// The stream offset of its last byte.
    offset: u64,
    /// The count of all jobs' bytes that were sent before it. Two requests with the same count
    /// confirm the same print data.
    job_bytes: u64,
    asked_at: Moment,
}

pub struct Confirmer {
    /// The driver's own requests that have yet to be sent. `sent_of_first` counts the bytes of the
    /// first one that have gone.
    unsent: VecDeque<(Question, Asker)>,
    sent_of_first: usize,
    /// The requests that await an answer, oldest first. The printer answers those of `in_turn`
    /// (such as `GS r`) after the data before them, and those of `at_once` (`DLE EOT`) in real
    /// time.
    in_turn: VecDeque<OpenRequest>,
    at_once: VecDeque<OpenRequest>,
    reader: AnswerReader,
    /// The printer has processed the stream up to this offset.
    confirmed: u64,
    /// The `job_bytes` of the last request that confirmed something, and when an answer last came.
    confirmed_job_bytes: Option<u64>,
    answered_at: Moment,
    inquired_at: Moment,
    paper: PaperLevel,
    /// What the printer has said about being offline, since the driver's last request to confirm.
    has_no_paper: bool,
    offline_cause: Option<&'static str>,
    /// An answer came while it was offline. If that was a true one, its request must be made up for.
    has_dropped_answer: bool,
}

/// What a byte from the printer means.
#[derive(PartialEq)]
pub enum Meaning {
    ForProgram,
    ForDriver,
    /// The printer has processed a job up to the request, but had run out of paper by then.
    PaperRanOut,
}

impl Default for Confirmer {
    fn default() -> Self {
        Self {
            unsent: VecDeque::new(),
            sent_of_first: 0,
            in_turn: VecDeque::new(),
            at_once: VecDeque::new(),
            reader: AnswerReader::default(),
            confirmed: 0,
            confirmed_job_bytes: None,
            answered_at: Moment::ZERO,
            inquired_at: Moment::ZERO,
            paper: PaperLevel::Unknown,
            has_no_paper: false,
            offline_cause: None,
            has_dropped_answer: false,
        }
    }
}

impl Confirmer {
    pub fn confirmed(&self) -> u64 {
        self.confirmed
    }

    pub fn paper(&self) -> PaperLevel {
        self.paper
    }

    /// Why the printer does not answer, if it has said so.
    pub fn cause(&self) -> Option<&'static str> {
        if self.has_no_paper { Some("the printer is out of paper") } else { self.offline_cause }
    }

    /// Queues a status request whose answer confirms everything sent before it.
    pub fn ask(&mut self) {
        (self.has_no_paper, self.offline_cause) = (false, None);
        self.unsent.push_front((Question::Paper, Asker::Driver));
        // A request that is partly sent stays the first.
        if self.sent_of_first > 0 {
            self.unsent.swap(0, 1);
        }
    }

    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    pub fn is_inside_request(&self) -> bool {
        self.sent_of_first > 0
    }

    /// The next byte of the driver's own requests, which will end at `offset`.
    pub fn pull(&mut self, offset: u64, job_bytes: u64, delivered: u64, now: Moment) -> Option<u8> {
        let &(question, asker) = self.unsent.front()?;
        let bytes = match question {
            // The line passes through the display, which could take `n` for the start of one of its
            // own commands. The trailing NUL prevents that.
            Question::AtOnce(n) => &[DLE, EOT, n, 0][..],
            Question::Paper | Question::OtherInTurn => ASK_PAPER,
        };
        let byte = bytes[self.sent_of_first];
        self.sent_of_first += 1;
        if self.sent_of_first == ASK_PAPER.len() {
            self.open(OpenRequest { question, asker, offset, job_bytes, asked_at: now }, delivered);
        }
        if self.sent_of_first == bytes.len() {
            self.sent_of_first = 0;
            self.unsent.pop_front();
        }
        Some(byte)
    }

    /// Records a status request that a job itself contains, which ends at `offset`.
    pub fn note_question(
        &mut self,
        question: Question,
        offset: u64,
        job_bytes: u64,
        delivered: u64,
        now: Moment,
    ) {
        self.open(
            OpenRequest { question, asker: Asker::Program, offset, job_bytes, asked_at: now },
            delivered,
        );
    }

    /// Takes a byte from the printer. The port has taken the stream up to the offset `sent`.
    pub fn receive(&mut self, byte: u8, sent: u64, now: Moment) -> Meaning {
        let kind = self.reader.read(byte);
        if kind == AnswerKind::InTurn && self.doubts_answers() {
            // The printer may just have come back, so it is asked again at once.
            (self.has_dropped_answer, self.inquired_at) = (true, Moment::ZERO);
            return Meaning::ForDriver;
        }
        let queue = match kind {
            AnswerKind::InTurn => &mut self.in_turn,
            AnswerKind::AtOnce => &mut self.at_once,
            AnswerKind::Neither => return Meaning::ForProgram,
        };
        let fits = |request: &OpenRequest| {
            request.offset <= sent
                && (request.question != Question::Paper || PaperLevel::in_turn(byte).is_some())
        };
        let Some(request) = queue.front().is_some_and(fits).then(|| queue.pop_front()).flatten()
        else {
            return Meaning::ForProgram;
        };
        match request.question {
            Question::Paper => {
                self.paper = PaperLevel::in_turn(byte).unwrap_or(self.paper);
                self.offline_cause = None;
            }
            Question::AtOnce(PAPER_SENSORS) => self.paper = PaperLevel::at_once(byte),
            Question::AtOnce(OFFLINE_CAUSE) => self.offline_cause = offline_cause(byte),
            Question::AtOnce(_) | Question::OtherInTurn => {}
        }
        if matches!(request.question, Question::Paper | Question::AtOnce(PAPER_SENSORS)) {
            self.has_no_paper = self.paper == PaperLevel::Out;
        }
        if self.cause().is_none() && std::mem::take(&mut self.has_dropped_answer) {
            self.unsent.push_back((Question::Paper, Asker::Nobody));
        }
        if !matches!(request.question, Question::AtOnce(_)) {
            self.answered_at = now;
            if request.asker == Asker::Driver && self.paper == PaperLevel::Out {
                return Meaning::PaperRanOut;
            }
            self.take_answer_in_turn(&request, now);
        }
        if request.asker == Asker::Program { Meaning::ForProgram } else { Meaning::ForDriver }
    }

    /// Abandons the driver's requests, since no job waits for them. They stay in the queue because
    /// their answers may still come.
    pub fn give_up(&mut self) {
        self.unsent.truncate(usize::from(self.is_inside_request()));
        self.has_dropped_answer = false;
        for request in self.in_turn.iter_mut().filter(|request| request.asker == Asker::Driver) {
            request.asker = Asker::Nobody;
            // Noise may have looked like the start of a long message, and hidden the answer.
            self.reader = AnswerReader::default();
        }
    }

    /// Handles the loss of the port. The `in_turn` requests are kept, since a printer that stays
    /// powered may answer them on the next connection.
    pub fn lose_port(&mut self) {
        self.give_up();
        for request in &mut self.in_turn {
            request.offset = 0;
        }
        self.unsent.clear();
        self.sent_of_first = 0;
        self.at_once.clear();
    }

    /// Returns how many answers may still come. The next process must not take them as confirming
    /// its own jobs.
    pub fn save(&self) -> u64 {
        self.in_turn.len() as u64
    }

    pub fn restore(&mut self, count: u64) {
        let (question, asker) = (Question::Paper, Asker::Nobody);
        let stale = |_| OpenRequest {
            question,
            asker,
            offset: 0,
            job_bytes: u64::MAX,
            asked_at: Moment::ZERO,
        };
        self.in_turn = (0..count.min(MAX_OPEN as u64)).map(stale).collect();
    }

    /// Queues real-time status requests (`DLE EOT`) to learn why the printer has not answered. If
    /// it is too early for that, returns when it will be due.
    pub fn inquire(&mut self, delivered: u64, now: Moment) -> Option<Moment> {
        let waiting = self.in_turn.iter().find(|request| request.asker == Asker::Driver)?;
        // An inquiry would only queue up behind bytes that flow control holds.
        let is_own =
            |open: &&OpenRequest| open.asker == Asker::Driver && open.offset > waiting.offset;
        let last = self.at_once.iter().rfind(is_own);
        if last.unwrap_or(waiting).offset > delivered || self.has_unsent() {
            return None;
        }
        // An inquiry is lost if the printer is switched off, so it is repeated after a while.
        let next =
            last.map_or(self.inquired_at + ANSWER_TIME, |last| last.asked_at + 2 * ANSWER_TIME);
        let due = next.max(waiting.asked_at + FIRST_INQUIRY);
        if due > now {
            return Some(due);
        }
        self.inquired_at = now;
        self.unsent
            .extend([OFFLINE_CAUSE, PAPER_SENSORS].map(|n| (Question::AtOnce(n), Asker::Driver)));
        None
    }

    /// Whether a job waits for an answer that the printer, by its own word, cannot give.
    fn doubts_answers(&self) -> bool {
        self.cause().is_some() && self.in_turn.iter().any(|open| open.asker == Asker::Driver)
    }

    fn take_answer_in_turn(&mut self, request: &OpenRequest, now: Moment) {
        if request.asker == Asker::Driver {
            self.confirmed = request.offset;
            self.confirmed_job_bytes = Some(request.job_bytes);
        }
        let may_be_lost = request.asker == Asker::Nobody || request.asked_at + ANSWER_TIME < now;
        if may_be_lost && self.in_turn.iter().any(|open| open.asker != Asker::Nobody) {
            self.unsent.push_back((Question::Paper, Asker::Nobody));
        }
    }

    fn open(&mut self, request: OpenRequest, delivered: u64) {
        let now = request.asked_at;
        self.at_once
            .retain(|open| open.offset > delivered || now < open.asked_at + 2 * ANSWER_TIME);
        // This drops the extra requests that are still open although the printer has confirmed all
        // the print data before them and has had time to answer. Their answers were matched to lost
        // requests, so dropping them puts requests and answers back in step.
        if self.answered_at + ANSWER_TIME <= now {
            self.in_turn.retain(|open| {
                let is_spare =
                    open.asker == Asker::Nobody && Some(open.job_bytes) == self.confirmed_job_bytes;
                !is_spare || open.offset > delivered
            });
        }
        let queue = if let Question::AtOnce(_) = request.question {
            &mut self.at_once
        } else {
            &mut self.in_turn
        };
        if queue.len() == MAX_OPEN {
            queue.pop_front();
        }
        queue.push_back(request);
    }
}
