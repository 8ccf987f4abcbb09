//! A receipt printer for the tests: it turns a job into paper.
//!
//! It follows the ESC/POS command reference, and Star's for raster mode. It shares no table and no
//! code with `printer`, so that a wrong length there shows here as wrong paper.

#[derive(Clone, Debug, PartialEq)]
pub enum Mark {
    Line(Vec<u8>),
    /// One row of an image, or one column; on the paper or in the printer's memory.
    Dots(Vec<u8>),
    Cut,
    /// A barcode, a setting, a drawer pulse, an image's size: bytes of which none may change.
    Command(Vec<u8>),
}

/// Why the printer has read no further.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    InsideCommand,
    UnknownCommand,
}

#[derive(Debug, Default)]
pub struct Paper {
    pub marks: Vec<Mark>,
    /// Text that waits for the end of its line.
    pub line: Vec<u8>,
    /// The offset of the end of each command.
    pub ends: Vec<usize>,
    pub halt: Option<Halt>,
}

impl Paper {
    pub fn of(job: &[u8]) -> Self {
        let mut printer =
            Printer { rest: job, command: Vec::new(), is_star: false, paper: Self::default() };
        while !printer.rest.is_empty() && printer.paper.halt.is_none() {
            printer.command.clear();
            match if printer.is_star { printer.star_command() } else { printer.command() } {
                Ok(()) => printer.paper.ends.push(job.len() - printer.rest.len()),
                Err(halt) => printer.paper.halt = Some(halt),
            }
        }
        printer.paper
    }
}

/// The number of dots in which two papers differ, if they differ in nothing else.
pub fn changed_dots(one: &[Mark], other: &[Mark]) -> Option<u64> {
    let changes = one.iter().zip(other).map(|marks| match marks {
        (Mark::Dots(one), Mark::Dots(other)) if one.len() == other.len() => {
            Some(one.iter().zip(other).map(|(a, b)| u64::from((a ^ b).count_ones())).sum())
        }
        (one, other) => (one == other).then_some(0),
    });
    changes.sum::<Option<u64>>().filter(|_| one.len() == other.len())
}

type Parsed<T = ()> = Result<T, Halt>;

struct Printer<'a> {
    rest: &'a [u8],
    /// The bytes of this command that have made no mark yet.
    command: Vec<u8>,
    is_star: bool,
    paper: Paper,
}

impl Printer<'_> {
    fn command(&mut self) -> Parsed {
        match self.byte()? {
            0x1B => return self.esc(),
            0x1D => return self.gs(),
            0x1C => return self.fs(),
            0x10 => return self.dle(),
            b'\n' => self.print_line(),
            text @ (b'\t' | b' '..) => self.paper.line.push(text),
            // A control code with no meaning is discarded.
            _ => {}
        }
        Ok(())
    }

    fn esc(&mut self) -> Parsed {
        match self.byte()? {
            // Selection is between the computer and the display.
            b'=' => self.byte().map(drop),
            b'@' => {
                self.paper.line.clear();
                self.parameters(0)
            }
            b'd' | b'J' => {
                self.parameters(1)?;
                self.print_line();
                Ok(())
            }
            b'2' => self.parameters(0),
            b'!' | b'-' | b'3' | b'E' | b'M' | b'R' | b'a' | b't' | b'{' => self.parameters(1),
            b'$' | b'B' => self.parameters(2),
            b'p' => self.parameters(3),
            b'D' => self.until_nul(32),
            b'*' => match self.byte()? {
                b'r' => self.star_setting(),
                mode @ (0 | 1 | 32 | 33) => {
                    let columns = self.number(2)?;
                    self.image(if mode < 32 { 1 } else { 3 }, columns)
                }
                _ => Err(Halt::UnknownCommand),
            },
            b'&' => {
                let (height, first, last) = (self.number(1)?, self.byte()?, self.byte()?);
                require(first <= last)?;
                (first..=last).try_for_each(|_| {
                    let width = self.number(1)?;
                    self.image(height, width)
                })
            }
            _ => Err(Halt::UnknownCommand),
        }
    }

    fn gs(&mut self) -> Parsed {
        match self.byte()? {
            b'!' | b'B' | b'H' | b'f' | b'h' | b'r' | b'w' | b'/' => self.parameters(1),
            b'L' | b'W' => self.parameters(2),
            b'V' => {
                match self.byte()? {
                    0 | 1 | 48 | 49 => {}
                    65 | 66 => self.parameters(1)?,
                    _ => return Err(Halt::UnknownCommand),
                }
                self.paper.marks.push(Mark::Cut);
                Ok(())
            }
            b'k' => match self.byte()? {
                0..=6 => self.until_nul(255),
                65..=78 => self.number(1).and_then(|length| self.parameters(length)),
                _ => Err(Halt::UnknownCommand),
            },
            b'v' => {
                require(self.byte()? == b'0')?;
                let (scale, width, height) = (self.byte()?, self.number(2)?, self.number(2)?);
                require(width > 0)?;
                // Paper does not show where one such image ends and the next begins.
                (0..height).try_for_each(|_| {
                    self.command = vec![scale];
                    self.image(width, 1)
                })
            }
            b'*' => {
                let (width, height) = (self.number(1)?, self.number(1)?);
                self.image(height, 8 * width)
            }
            b'(' => match (self.byte()?, self.number(2)?) {
                (b'L', length) => self.graphics(length),
                (_, length) => self.parameters(length),
            },
            b'8' => {
                require(self.byte()? == b'L')?;
                self.number(4).and_then(|length| self.graphics(length))
            }
            _ => Err(Halt::UnknownCommand),
        }
    }

    fn graphics(&mut self, length: usize) -> Parsed {
        let function = self.rest.get(1).filter(|_| length > 10);
        let Some(&function @ (67 | 68 | 83 | 84 | 112 | 113)) = function else {
            return self.parameters(length);
        };
        self.take(5)?;
        let (colours, width, height) = (self.number(1)?, self.number(2)?, self.number(2)?);
        let (size, count) = match function {
            67 | 83 | 112 => (width.div_ceil(8), height),
            _ => (height.div_ceil(8), width),
        };
        if function >= 112 {
            require(length == 10 + size * count)?;
            return self.image(size, count);
        }
        require(length == 10 + colours * (1 + size * count))?;
        (0..colours).try_for_each(|_| self.byte().and_then(|_| self.image(size, count)))
    }

    fn fs(&mut self) -> Parsed {
        match self.byte()? {
            b'&' | b'.' => self.parameters(0),
            b'p' => self.parameters(2),
            b'q' => (0..self.byte()?).try_for_each(|_| {
                let (width, height) = (self.number(2)?, self.number(2)?);
                self.image(height, 8 * width)
            }),
            _ => Err(Halt::UnknownCommand),
        }
    }

    fn dle(&mut self) -> Parsed {
        match (self.byte()?, self.byte()?) {
            (0x04, 1..=4) => self.parameters(0),
            (0x14, 1) => self.parameters(2),
            _ => Err(Halt::UnknownCommand),
        }
    }

    fn star_command(&mut self) -> Parsed {
        match self.byte()? {
            0 => Ok(()),
            b'b' => self.number(2).and_then(|width| self.image(width, 1)),
            0x1B => match (self.byte()?, self.byte()?) {
                (b'*', b'r') => self.star_setting(),
                (0x0C, 0 | 4) => self.parameters(0),
                _ => Err(Halt::UnknownCommand),
            },
            _ => Err(Halt::UnknownCommand),
        }
    }

    /// What follows `ESC * r`.
    fn star_setting(&mut self) -> Parsed {
        match self.byte()? {
            b'A' => self.is_star = true,
            b'B' => self.is_star = false,
            b'R' => {}
            b'D' | b'E' | b'F' | b'P' | b'Q' | b'Y' => return self.until_nul(255),
            _ => return Err(Halt::UnknownCommand),
        }
        self.parameters(0)
    }

    fn print_line(&mut self) {
        self.paper.marks.push(Mark::Line(std::mem::take(&mut self.paper.line)));
    }

    /// `count` rows or columns of `size` bytes.
    fn image(&mut self, size: usize, count: usize) -> Parsed {
        self.parameters(0)?;
        for _ in 0..if size == 0 { 0 } else { count } {
            self.take(size)?;
            self.paper.marks.push(Mark::Dots(std::mem::take(&mut self.command)));
        }
        Ok(())
    }

    /// The command ends after `count` more bytes.
    fn parameters(&mut self, count: usize) -> Parsed {
        self.take(count)?;
        self.paper.marks.push(Mark::Command(std::mem::take(&mut self.command)));
        Ok(())
    }

    fn until_nul(&mut self, most: usize) -> Parsed {
        let length = self.rest.iter().take_while(|&&byte| byte != 0).count();
        require(length <= most)?;
        self.parameters(length + 1)
    }

    /// Low byte first.
    fn number(&mut self, bytes: usize) -> Parsed<usize> {
        Ok(self.take(bytes)?.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    fn byte(&mut self) -> Parsed<u8> {
        Ok(self.take(1)?[0])
    }

    fn take(&mut self, count: usize) -> Parsed<&[u8]> {
        let bytes = self.rest.split_off(..count).ok_or(Halt::InsideCommand)?;
        self.command.extend(bytes);
        Ok(bytes)
    }
}

fn require(is_in_range: bool) -> Parsed {
    if is_in_range { Ok(()) } else { Err(Halt::UnknownCommand) }
}
