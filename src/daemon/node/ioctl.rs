//! Answers tty ioctls on the character devices as a ready serial port would. A program can read
//! back the settings that it made, but they never reach the real port.

use std::time::Duration;

use nix::libc;

/// The ioctl behind `tcdrain`. `tcsendbreak` uses the same one, so it is treated as a drain too.
pub const DRAIN: u32 = libc::TCSBRK as u32;

/// The kernel's `termios2`: four words of flags, the line discipline, 19 control characters and
/// two speeds. Its `termios` is the same without the speeds.
const TERMIOS2: usize = 44;
const TERMIOS: usize = 36;
const CFLAG: usize = 8;
const LFLAG: usize = 12;
const CONTROL_CHARS: usize = 17;
/// The kernel's `TIOCSER_TEMT`.
const TRANSMITTER_EMPTY: u32 = 1;
/// Each speed that a display may have, with its code in `c_cflag`.
const SPEEDS: [(u32, libc::speed_t); 10] = [
    (300, libc::B300),
    (600, libc::B600),
    (1200, libc::B1200),
    (2400, libc::B2400),
    (4800, libc::B4800),
    (9600, libc::B9600),
    (19200, libc::B19200),
    (38400, libc::B38400),
    (57600, libc::B57600),
    (115_200, libc::B115200),
];

#[derive(Debug, PartialEq)]
pub enum Ioctl {
    /// The argument points to this many bytes of input, which the kernel must fetch first.
    NeedsInput(usize),
    /// The argument points to an output buffer of this size, which the kernel must provide first.
    NeedsOutput(usize),
    Done(Vec<u8>),
    Drain,
    /// Discard the replies that the program has not read, as for `tcflush(TCIFLUSH)`.
    DiscardInput,
    /// `FIONREAD`: the caller must answer with the number of unread bytes.
    Unread,
    Unknown,
}

#[derive(Clone)]
pub struct SerialPort {
    termios: [u8; TERMIOS2],
    /// `TIOCM_*` bits: here the outputs that the program sets (DTR, RTS), and in `input_lines` the
    /// inputs that a device would drive (CTS, DSR, DCD).
    modem_lines: i32,
    input_lines: i32,
    /// Whether a program has set something since [`Self::take_new_settings`].
    is_dirty: bool,
}

impl SerialPort {
    pub fn new(baud: u32, has_carrier: bool) -> Self {
        let (baud, speed) =
            SPEEDS.into_iter().find(|&(rate, _)| rate == baud).unwrap_or((9600, libc::B9600));
        let mut termios = [0; TERMIOS2];
        termios[CFLAG..][..4]
            .copy_from_slice(&(speed | libc::CS8 | libc::CREAD | libc::CLOCAL).to_ne_bytes());
        termios[CONTROL_CHARS + libc::VMIN] = 1;
        set_speeds(&mut termios, baud);
        let input_lines =
            libc::TIOCM_CTS | libc::TIOCM_DSR | if has_carrier { libc::TIOCM_CD } else { 0 };
        Self {
            termios,
            modem_lines: libc::TIOCM_DTR | libc::TIOCM_RTS,
            input_lines,
            is_dirty: false,
        }
    }

    /// `input` is what the `argument` points to, and `room` how much may be written there.
    pub fn answer(&mut self, command: u32, argument: u64, input: &[u8], room: usize) -> Ioctl {
        let give = |data: &[u8]| {
            if room < data.len() {
                Ioctl::NeedsOutput(data.len())
            } else {
                Ioctl::Done(data.into())
            }
        };
        let done = Ioctl::Done(Vec::new());
        match command as libc::Ioctl {
            libc::TCGETS => give(&self.termios[..TERMIOS]),
            libc::TCGETS2 => give(&self.termios),
            libc::TCSETS | libc::TCSETSW => self.set_termios(input, TERMIOS, done),
            libc::TCSETS2 | libc::TCSETSW2 => self.set_termios(input, TERMIOS2, done),
            libc::TCSETSF => self.set_termios(input, TERMIOS, Ioctl::DiscardInput),
            libc::TCSETSF2 => self.set_termios(input, TERMIOS2, Ioctl::DiscardInput),
            libc::TCFLSH if argument != libc::TCOFLUSH as u64 => Ioctl::DiscardInput,
            libc::TIOCMGET => give(&(self.modem_lines | self.input_lines).to_ne_bytes()),
            change @ (libc::TIOCMSET | libc::TIOCMBIS | libc::TIOCMBIC) => {
                let Some(lines) = input.first_chunk().copied().map(i32::from_ne_bytes) else {
                    return Ioctl::NeedsInput(4);
                };
                self.modem_lines = match change {
                    libc::TIOCMBIS => self.modem_lines | lines,
                    libc::TIOCMBIC => self.modem_lines & !lines,
                    _ => lines,
                };
                self.is_dirty = true;
                done
            }
            libc::TIOCOUTQ => give(&[0; 4]),
            libc::TIOCSERGETLSR => give(&TRANSMITTER_EMPTY.to_ne_bytes()),
            // `serial_icounter_struct` has 20 ints, which count modem line changes, bytes and line
            // errors. All are reported as 0.
            libc::TIOCGICOUNT => give(&[0; 20 * size_of::<i32>()]),
            libc::TIOCGWINSZ => give(&[0; 8]),
            libc::FIONREAD if room < 4 => Ioctl::NeedsOutput(4),
            libc::FIONREAD => Ioctl::Unread,
            libc::TCSBRK => Ioctl::Drain,
            libc::TCFLSH
            | libc::TCXONC
            | libc::TCSBRKP
            | libc::TIOCSBRK
            | libc::TIOCCBRK
            | libc::TIOCEXCL
            | libc::TIOCNXCL => done,
            _ => Ioctl::Unknown,
        }
    }

    /// How long a read waits for its first byte, or `None` if it waits for ever. In raw mode with
    /// `VMIN` at 0, that is `VTIME`, in tenths of a second.
    pub fn read_timeout(&self) -> Option<Duration> {
        let local_flags = u32::from_ne_bytes(*self.termios[LFLAG..].first_chunk()?);
        let [least, tenths] = [libc::VMIN, libc::VTIME].map(|at| self.termios[CONTROL_CHARS + at]);
        let is_timed = local_flags & libc::ICANON == 0 && least == 0;
        is_timed.then(|| Duration::from_millis(100) * tenths.into())
    }

    /// What programs have set, if they have set anything since the last call. It is in the kernel's
    /// layout: the `termios2`, and then the modem lines.
    pub fn take_new_settings(&mut self) -> Option<Vec<u8>> {
        let is_new = std::mem::take(&mut self.is_dirty);
        is_new.then(|| [&self.termios[..], &self.modem_lines.to_ne_bytes()].concat())
    }

    /// Restores settings that [`Self::take_new_settings`] returned. A shorter slice is ignored.
    pub fn restore(&mut self, settings: &[u8]) {
        if let Some((termios, rest)) = settings.split_first_chunk()
            && let Some(lines) = rest.first_chunk()
        {
            (self.termios, self.modem_lines) = (*termios, i32::from_ne_bytes(*lines));
        }
    }

    fn set_termios(&mut self, input: &[u8], size: usize, then: Ioctl) -> Ioctl {
        let Some(input) = input.get(..size) else { return Ioctl::NeedsInput(size) };
        self.termios[..size].copy_from_slice(input);
        // As in the kernel, the numeric speeds follow the code, unless that is `BOTHER`.
        let code = input[CFLAG..].first_chunk().map_or(0, |&flags| u32::from_ne_bytes(flags));
        if let Some((baud, _)) = SPEEDS.into_iter().find(|&(_, own)| own == code & libc::CBAUD) {
            set_speeds(&mut self.termios, baud);
        }
        self.is_dirty = true;
        then
    }
}

/// Sets the input and the output speed, which end a `termios2`.
fn set_speeds(termios: &mut [u8; TERMIOS2], baud: u32) {
    termios[TERMIOS..].copy_from_slice(&[baud.to_ne_bytes(); 2].concat());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(port: &mut SerialPort, command: libc::Ioctl, input: &[u8]) -> Vec<u8> {
        match port.answer(command as u32, 0, input, 64) {
            Ioctl::Done(output) => output,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn the_port_begins_raw_at_the_lines_speed() {
        let termios = ask(&mut SerialPort::new(115_200, true), libc::TCGETS2, &[]);
        let words: Vec<_> = termios.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect();
        assert_eq!(termios.len(), size_of::<libc::termios2>());
        // B115200, CS8, CREAD and CLOCAL, as `asm-generic/termbits.h` has them.
        assert_eq!(words[..4], [0, 0, 0x1002 | 0x30 | 0x80 | 0x800, 0]);
        assert_eq!(words[9..], [115_200, 115_200]);
    }

    #[test]
    fn settings_read_back_and_short_ones_are_asked_for_again() {
        let mut port = SerialPort::new(9600, true);
        ask(&mut port, libc::TCSETSW2, &[1; 44]);
        assert_eq!(port.answer(libc::TCSETSF as u32, 0, &[2; 36], 0), Ioctl::DiscardInput);
        assert_eq!(port.answer(libc::TCSETS2 as u32, 0, &[3; 43], 0), Ioctl::NeedsInput(44));
        assert_eq!(port.answer(libc::TCGETS2 as u32, 0, &[], 43), Ioctl::NeedsOutput(44));
        assert_eq!(ask(&mut port, libc::TCGETS2, &[]), [&[2; 36][..], &[1; 8]].concat());
    }

    #[test]
    fn a_speed_that_is_set_by_its_code_reads_back_as_a_number() {
        let mut port = SerialPort::new(300, true);
        let mut termios = ask(&mut port, libc::TCGETS2, &[]);
        assert_eq!(termios[40..], 300_u32.to_ne_bytes());
        termios[8..12].copy_from_slice(&(libc::B19200 | libc::CS8).to_ne_bytes());
        ask(&mut port, libc::TCSETS, &termios[..36]);
        assert_eq!(ask(&mut port, libc::TCGETS2, &[])[40..], 19200_u32.to_ne_bytes());
    }

    #[test]
    fn vtime_is_the_timeout_of_a_read_only_while_vmin_is_zero() {
        let mut port = SerialPort::new(9600, true);
        let mut termios = ask(&mut port, libc::TCGETS, &[]);
        for (least, timeout) in [(1, None), (0, Some(Duration::from_millis(500)))] {
            (termios[17 + 6], termios[17 + 5]) = (least, 5);
            ask(&mut port, libc::TCSETS, &termios);
            assert_eq!(port.read_timeout(), timeout);
        }
    }

    #[test]
    fn the_far_end_is_ready_whatever_is_done_to_the_modem_lines() {
        let mut port = SerialPort::new(9600, true);
        let ready = libc::TIOCM_CTS | libc::TIOCM_DSR | libc::TIOCM_CD;
        for (command, lines, expected) in [
            (libc::TIOCMBIC, libc::TIOCM_DTR, libc::TIOCM_RTS),
            (libc::TIOCMSET, 0, 0),
            (libc::TIOCMBIS, libc::TIOCM_DTR, libc::TIOCM_DTR),
        ] {
            ask(&mut port, command, &lines.to_ne_bytes());
            assert_eq!(ask(&mut port, libc::TIOCMGET, &[]), (ready | expected).to_ne_bytes());
        }
    }
}
