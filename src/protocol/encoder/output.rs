//! The bytes for a display, and what they are known to do to its cursor and its settings.

use std::sync::Arc;

use crate::protocol::emulation::{Assumption, Command, Op, Profile};
use crate::protocol::screen::Frame;

/// `cursor` and `settings` claim only what follows, on the profile's grounds, from the bytes sent.
pub struct Output {
    profile: Arc<Profile>,
    pub bytes: Vec<u8>,
    /// How many commands have been written.
    pub commands: usize,
    /// None where it is unknown.
    pub cursor: Option<usize>,
    /// At most one for each op.
    settings: Vec<Setting>,
}

struct Setting {
    command: Command,
    /// False for what the display has at power-on, and has never been told.
    was_sent: bool,
}

impl Output {
    pub fn new(profile: Arc<Profile>) -> Self {
        Self { profile, bytes: Vec::new(), commands: 0, cursor: None, settings: Vec::new() }
    }

    /// Forgets all that was sent. What not every make has is taken to be as at power-on, so that
    /// it is sent only once something else is wanted; `charset` is the commands for that one.
    pub fn assume_power_on(&mut self, charset: impl Iterator<Item = Command>) {
        let usual = [Command::Cursor(false), Command::Brightness(Frame::FULL_BRIGHTNESS)];
        let on_request = (usual.into_iter().chain(charset))
            .filter(|command| self.profile.on_request.contains(&command.op()));
        let assumed = on_request.chain([Command::Reverse(false), Command::UseGlyphs(false)]);
        self.settings = assumed.map(|command| Setting { command, was_sent: false }).collect();
        self.cursor = None;
    }

    /// Has the settings that were sent, and that `is_doubted`, sent again when next wanted.
    pub fn doubt(&mut self, is_doubted: impl Fn(Op) -> bool) {
        self.settings.retain(|setting| !(setting.was_sent && is_doubted(setting.command.op())));
    }

    pub fn is_assumed(&self, op: Op) -> bool {
        self.settings.iter().any(|setting| setting.command.op() == op && !setting.was_sent)
    }

    pub fn forget(&mut self, op: Op) {
        self.settings.retain(|setting| setting.command.op() != op);
    }

    pub fn setting(&self, op: Op) -> Option<&Command> {
        self.settings.iter().map(|setting| &setting.command).find(|command| command.op() == op)
    }

    /// Whether `set` would send nothing.
    pub fn has(&self, command: &Command) -> bool {
        self.setting(command.op()) == Some(command) || !self.profile.has(command.op())
    }

    pub fn set(&mut self, command: Command) {
        if self.has(&command) {
            return;
        }
        let op = command.op();
        let keeps_cursor = if op == Op::CodePage {
            self.profile.relies_on(Assumption::CodePageKeepsCursor)
        } else {
            matches!(op, Op::Mode(_) | Op::Brightness | Op::Cursor | Op::Reverse)
                && self.profile.relies_on(Assumption::SettingsKeepCursor)
        };
        self.send(&command, self.cursor.filter(|_| keeps_cursor));
        self.forget(op);
        self.settings.push(Setting { command, was_sent: true });
    }

    /// Writes a command after which the cursor is at `lands`; nothing where the display lacks it.
    pub fn send(&mut self, command: &Command, lands: Option<usize>) {
        if let Some(bytes) = self.profile.encode(command) {
            self.bytes.extend(bytes);
            self.commands += 1;
            self.cursor = lands;
        }
    }
}
