//! Random print jobs, built command by command so that the true boundaries are known.

use fastrand::Rng;

/// Dense with the bytes that start commands and triggers.
const DOTS: &[u8] = b"\0\0\xff\x1b\x1d\x10\x0a=SG\x01\x02\x04\x05B";

pub fn command(dice: &mut Rng, with_triggers: bool) -> Vec<u8> {
    let alphabet = if with_triggers { DOTS } else { &DOTS[..7] };
    let (width, height) = (dice.u8(1..9), dice.u8(1..9));
    let kind = dice.u8(..30);
    let mut dots = |count: u8, times: usize| {
        (0..usize::from(count) * times)
            .map(|_| *dice.choice(alphabet).unwrap())
            .collect::<Vec<u8>>()
    };
    let area = width * height;
    match kind {
        0 => [&[0x1D, b'v', b'0', 0, width, 0, height, 0][..], &dots(area, 1)].concat(),
        1 => [&[0x1B, b'*', 33, width, 0][..], &dots(width, 3)].concat(),
        2 => [&[0x1D, b'*', 1, height + 8][..], &dots(height + 8, 8)].concat(),
        3 => [
            &[0x1D, b'(', b'L', area + 10, 0, 48, 112, 48, 1, 1, 49, width * 8, 0, height, 0][..],
            &dots(area, 1),
        ]
        .concat(),
        4 => [
            &[0x1D, b'8', b'L', area + 10, 0, 0, 0, 48, 112, 48, 1, 1, 49, width * 8, 0, height, 0]
                [..],
            &dots(area, 1),
        ]
        .concat(),
        5 => [&[0x1C, b'q', 2, 1, 0, 1, 0][..], &dots(1, 8), &[3, 0, 1, 0], &dots(3, 8)].concat(),
        6 => [&[0x1B, b'&', 3, b'a', b'b', 3][..], &dots(3, 3), &[0]].concat(),
        7 => b"\x1dk\x02400638133393\0".into(),
        8 => b"\x1dk\x49\x06{B\x1b\n\x1d!".into(),
        9 => b"\x1d(k\x07\x001P0a\x1b@b".into(),
        10 => b"\x1bD\x08\x10\x1d\0".into(),
        11 => b"\x1bp\0\x19\xfa".into(),
        12 => b"\x1dVB\x1d".into(),
        13 => b"\x10\x04\x03".into(),
        14 => b"\x1b!\x10".into(),
        15 => b"\x1b@".into(),
        16 => b"\x1dL\x1d\0".into(),
        17 | 18 => b"\n".into(),
        19 => [
            &[
                0x1D,
                b'(',
                b'L',
                2 * area + 12,
                0,
                48,
                67,
                48,
                b'L',
                b'G',
                2,
                width * 8,
                0,
                height,
                0,
            ][..],
            b"1",
            &dots(area, 1),
            b"2",
            &dots(area, 1),
        ]
        .concat(),
        _ => vec![b'a' + width + height],
    }
}

pub fn job(dice: &mut Rng, length: usize, with_triggers: bool) -> Vec<Vec<u8>> {
    let mut commands: Vec<_> = (0..length).map(|_| command(dice, with_triggers)).collect();
    if dice.u8(..4) == 0 {
        let row = [
            &b"b\x05\0"[..],
            if with_triggers { b"\x1d*\x1b=\x01" } else { &b"\x1d*\x1bb\x01"[..] },
        ];
        let star = [b"\x1b*rA", &b"\x1b*rY12\0"[..], &row.concat(), b"\x1b\x0c\x04", b"\x1b*rB"];
        let at = dice.usize(..=length);
        commands.splice(at..at, star.map(Vec::from));
    }
    commands
}
