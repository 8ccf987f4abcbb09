//! The last step of `vfdd probe`: finds out which status requests the printer answers.

use std::io;
use std::time::Duration;

use crate::daemon::link::Port;
use crate::driver::Settings;
use crate::protocol::emulation::{Device, Op};
use crate::protocol::printer::answers::{
    ASK_PAPER, ASK_STATUS, AnswerReader, Answers, Heard, Offline, Timing,
};

const TIMEOUT: Duration = Duration::from_millis(300);

/// Sends status requests to the printer, and prints and returns which kinds it answers. If it has
/// to select the printer, it selects the display again afterwards.
pub fn ask(port: &mut Port, settings: &Settings) -> io::Result<Answers> {
    let profile = &settings.profile;
    // If the display lacks the select command, it would read the status requests as display
    // commands. So nothing is sent to a model that may lack it.
    if !settings.can_print() || profile.on_request.contains(&Op::Select) {
        return Ok(Answers::Nothing);
    }
    let has_to_select = !port.hardware.behind_printer;
    let mut exchange = |bytes: &[u8]| port.exchange(bytes, settings.framing, TIMEOUT);
    if has_to_select {
        exchange(&profile.select(Device::Printer))?;
    }
    // A printer that does not know `GS r` might print it, so it is sent only to one that has
    // answered `DLE EOT`.
    let (answers, finding) = match answer(&exchange(ASK_STATUS)?, Timing::AtOnce).map(Offline::of) {
        None => (Answers::Nothing, "No printer answers.".into()),
        Some(Some(offline)) => {
            (Answers::Status, format!("A printer answers, and says: {offline}."))
        }
        Some(None) if answer(&exchange(ASK_PAPER)?, Timing::InTurn).is_some() => {
            (Answers::All, "A printer answers, and can confirm each receipt.".into())
        }
        Some(None) => {
            (Answers::Status, "A printer gives its status, but cannot confirm a receipt.".into())
        }
    };
    if has_to_select {
        exchange(&profile.select(Device::Display))?;
    }
    eprintln!("{finding}");
    Ok(answers)
}

fn answer(heard: &[u8], timing: Timing) -> Option<u8> {
    let mut reader = AnswerReader::default();
    heard.iter().copied().find(|&byte| reader.read(byte) == Heard::Answer(timing))
}
