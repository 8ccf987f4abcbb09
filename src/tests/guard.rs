//! The scanner and the guard by themselves, with no line and no clock.

use std::collections::VecDeque;

use super::{hex, receipts};
use crate::protocol::printer::{Guard, GuardCounts, Language, Policy, Rules, Scanner};
use crate::protocol::{Error, invalid};
use crate::tests::harness::paper::{self, Paper};

fn scan(job: &[u8]) -> Scanner {
    let mut scanner = Scanner::new(Language::EscPos);
    for &byte in job {
        scanner.step(byte);
    }
    scanner
}

fn guarded(job: &[u8], band_bytes: Option<usize>) -> Result<Vec<u8>, Error> {
    let mut guard = Guard::new(Rules {
        triggers: vec![b"\x1b=".into()],
        language: Language::EscPos,
        policy: Policy::ChangeDot,
        is_seven_bit: false,
        band_bytes,
    });
    let (mut out, mut counts) = (VecDeque::new(), GuardCounts::default());
    job.iter().try_for_each(|&byte| guard.push(byte, &mut out, &mut counts))?;
    Ok(out.into())
}

fn image(width: u16, height: u16) -> Vec<u8> {
    let dots = (0..u32::from(width) * u32::from(height)).map(|index| index as u8 | 0x80);
    [&b"\x1dv0\0"[..], &width.to_le_bytes(), &height.to_le_bytes(), &Vec::from_iter(dots)].concat()
}

/// Commands are parted by `|`. Where a parameter is free it is 1D, which would begin a command.
#[test]
fn the_commands_of_common_producers_end_where_they_do() {
    let producers = [
        (
            "python-escpos",
            "1B 42 09 09 | 1D 7C 1D | 1B 41 1D | 1B 2B 1D | 2A | 1B 4B C0 | 1B 3F 0A",
        ),
        (
            "escpos-php",
            "1B 1D 74 1D | 1B 65 1D | 10 04 07 01 | 1C 26 | 1C 2E | 1B 47 01 | 1D 56 41 1D",
        ),
        (
            "node-escpos",
            "1B 4F 1D | 1B 6C 1D | 1B 51 1D | 1B 34 01 | 1B 34 1B 35 | 1D 5A 02 | 1B 5A 03 4C 06 02 00 1D 1D",
        ),
        (
            "Epson's filters",
            "1B 63 30 02 | 1D 50 1D 1D | 1B 28 41 05 00 61 64 01 32 C8 | 1B 46 01 | 1B 24 00 00",
        ),
        (
            "Zjiang's filter",
            "1B 40 | 1B 70 00 40 50 | 1D 76 30 00 01 00 02 00 1D 1D | 1B 4A 18 | 1D 56 01",
        ),
        (
            "Star's filter",
            "1B 40 | 1B 1E 61 30 | 1B 07 14 14 | 1B 1D 07 01 05 01 | 1B 16 32 00 | 1B 1D 19 11 31 01 01 \
             | 1B 1D 73 4F 00 31 01 01 00 00 00 00 00 | 1B 2A 72 52 | 1B 2A 72 41 | 1B 2A 72 45 31 33 00 \
             | 00 | 62 03 00 1D 2A 62 | 1B 2A 72 59 31 00 | 1B 0C 04 | 1B 2A 72 42 | 62",
        ),
    ];
    for (producer, commands) in producers {
        let mut scanner = Scanner::new(Language::EscPos);
        for command in commands.split('|') {
            let bytes = hex(command);
            let length = bytes.iter().position(|&byte| {
                scanner.step(byte);
                scanner.may_be_interrupted()
            });
            assert_eq!(length, Some(bytes.len() - 1), "{producer}: {command}");
        }
    }
}

#[test]
fn the_scanner_and_the_paper_agree_on_where_commands_end() {
    for seed in 0..50 {
        let job = receipts::job(&mut fastrand::Rng::with_seed(seed), 100, true).concat();
        let mut scanner = Scanner::new(Language::EscPos);
        let ends = (1..).zip(&job).filter_map(|(end, &byte)| {
            scanner.step(byte);
            scanner.may_be_interrupted().then_some(end)
        });
        assert_eq!(ends.collect::<Vec<_>>(), Paper::of(&job).ends, "seed {seed}");
    }
}

#[test]
fn a_receipt_lasts_from_its_first_ink_to_its_cut() {
    let cases: [(&[u8], bool); 11] = [
        (b"", true),
        (b"\x1b@\x1b!\x30\x10\x04\x01\x1bp\0\x32\x32\x1bB\x02\x04", true),
        (b"x", false),
        (b"paid\n\x1dV\0", true),
        (b"paid\n\x1dVB", false),
        (b"paid\n\x1bi\n\x1bp\0\x32\x32", true),
        (b"paid\n\x1dV\0\x1dk\x041\0", false),
        (b"\x1cp\x01\0", false),
        (b"\x1b\x7f", false),
        (b"\x1b*rAb\x01\0\xff", false),
        (b"\x1b*rAb\x01\0\xff\x1b\x0c\x04\x1b*rB", true),
    ];
    for (job, expected) in cases {
        assert_eq!(scan(job).is_between_receipts(), expected, "{}", job.escape_ascii());
    }
}

#[test]
fn select_bytes_among_any_kind_of_dots_cost_one_dot() {
    let mut jobs = vec![b"\x1b*rAb\x05\0\x1d*\x1b=\x01\x1b*rB".to_vec()];
    for (function, size) in [(67, [16, 2]), (68, [2, 16]), (83, [9, 2]), (84, [2, 9])] {
        let body =
            [&[48, function, 48, b'L', b'G', 1, size[0], 0, size[1], 0][..], b"1\0\x1b=\x02"];
        jobs.push([&b"\x1d(L\x0f\0"[..], &body.concat()].concat());
        jobs.push([&b"\x1d8L\x0f\0\0\0"[..], &body.concat()].concat());
    }
    for job in jobs {
        let printed = Paper::of(&guarded(&job, None).unwrap());
        assert_eq!(printed.halt, None);
        assert_eq!(paper::changed_dots(&Paper::of(&job).marks, &printed.marks), Some(1));
    }
}

#[test]
fn a_lost_guard_passes_a_job_as_it_is_or_refuses_it() {
    let mut outcomes = [0, 0];
    for seed in 0..300 {
        let mut dice = fastrand::Rng::with_seed(seed);
        let mut job = [b"\x1b\x7f".into(), receipts::job(&mut dice, 20, true).concat()].concat();
        job.extend(dice.choice([&b"\x1b=\x01"[..], b"\x1d*\xff\xff", b"\x1d(k", b"\x1b"]).unwrap());
        let has_trigger = job.windows(2).any(|pair| pair == b"\x1b=");
        assert_eq!(guarded(&job, Some(16)).ok().as_ref(), (!has_trigger).then_some(&job));
        assert!(scan(&job).is_between_commands(), "seed {seed}: it would be filled up");
        outcomes[usize::from(has_trigger)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn a_lost_scanner_finds_its_way_only_by_resting_after_a_cut() {
    for (job, is_found) in [(&b"\x1b\x7fpaid\n\x1dV\0"[..], true), (b"\x1b\x7fpaid\n", false)] {
        let mut scanner = scan(job);
        assert!(!scanner.may_be_interrupted());
        scanner.rest();
        assert_eq!(scanner.may_be_interrupted(), is_found);
    }
}

#[test]
fn other_makers_commands_are_never_taken_for_text() {
    for command in ["08 56 31", "12 2A 01 01", "12 71 00", "13 2B", "1F 1B 1F"] {
        assert!(scan(&hex(command)).is_lost(), "{command}");
    }
}

#[test]
fn text_for_the_display_is_refused_and_a_bare_select_is_dropped() {
    let refusal = guarded(b"Tea\n\x1b=\x02\x0cThanks", None).unwrap_err();
    assert!(refusal.to_string().contains("/dev/vfd-serial"), "{refusal}");
    assert_eq!(guarded(b"\x1b=\x02\x1b=\x01Tea\n\x1b=\x02", None), Ok(b"Tea\n".into()));
}

#[test]
fn a_file_that_is_no_job_is_refused_by_name() {
    assert_eq!(
        guarded(b"\x1f\x8b\x08\0", None),
        Err(invalid!("it is a gzip file, not commands for a printer"))
    );
    assert_eq!(
        guarded(b"%PDF-1.7", None),
        Err(invalid!("it is a PDF file, not commands for a printer"))
    );
    assert!(guarded(b"It begins with %PDF-1.7\n", None).is_ok());
}

#[test]
fn bands_have_the_images_dots_and_keep_to_their_size() {
    assert_eq!(
        guarded(&hex("1D 76 30 01 02 00 03 00 A1 A2 B1 B2 C1 C2"), Some(13)),
        Ok(hex("1D 76 30 01 02 00 02 00 A1 A2 B1 B2  1D 76 30 01 02 00 01 00 C1 C2"))
    );
    for (width, height, limit, bands) in
        [(72, 200, 192, 100), (72, 3, 48, 3), (1, 600, 400, 3), (1, 600, 608, 1), (48, 80, 0, 80)]
    {
        let job = image(width, height);
        let printed = Paper::of(&guarded(&job, Some(limit)).unwrap());
        assert_eq!((printed.ends.len(), printed.marks), (bands, Paper::of(&job).marks));
        assert!(printed.ends[0] <= limit.max(8 + usize::from(width)));
    }
}

#[test]
fn an_image_stays_whole_where_its_bands_would_not_line_up() {
    let cases: [(&[u8], bool); 7] = [
        (b"\x1bL", true),
        (b"\x1bL\x0c", false),
        (b"\x1b$\x40\0", true),
        (b"\x1b$\0\0", false),
        (b"\t", true),
        (b"\tx\n", false),
        (b"\x1d:", true),
    ];
    for (before, is_whole) in cases {
        let job = [before, &image(8, 8)].concat();
        assert_eq!(guarded(&job, Some(24)).unwrap() == job, is_whole, "{}", before.escape_ascii());
    }
}

#[test]
fn the_guard_changes_nothing_on_paper_but_the_dots_that_it_counts() {
    for seed in 0..=255 {
        let job = receipts::job(&mut fastrand::Rng::with_seed(seed.into()), 60, true).concat();
        crate::tests::harness::fuzz::printer(&[vec![seed], job].concat());
    }
}
