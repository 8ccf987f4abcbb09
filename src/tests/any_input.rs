//! The fuzz targets' checks, on seeded noise and on what fuzzing has found.

use crate::tests::harness::fuzz;

fn noise(seed: u64, alphabet: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut dice = fastrand::Rng::with_seed(seed);
    (0..3000).map(move |_| {
        let byte = |dice: &mut fastrand::Rng| {
            if dice.u8(..4) == 0 { dice.u8(..) } else { *dice.choice(alphabet).unwrap() }
        };
        (0..dice.usize(..200)).map(|_| byte(&mut dice)).collect()
    })
}

#[test]
fn text() {
    noise(1, "\x1b[KHJ2\r\n\t\x08\x0c é\u{301}ש½ｶ表円\u{200D}".as_bytes())
        .for_each(|data| fuzz::text(&data));
}

#[test]
fn dialects() {
    noise(2, b"\x1b\x1b\x1f\x1f\x04\x01\x01\x02\x03\x05\x17\r\x0c\0\x0e\x10\x11\x15\x1e\x1d\n[;H!#$&:^=(_QRWDSFTLMdpsu123\x95\\\xb0")
        .for_each(|data| fuzz::any_dialect(&data));
}

#[test]
fn print_jobs() {
    noise(3, b"\x1b\x1d\x1c\x10\0\0\x01\x02\x04\x05=*&(Lkqv0SG")
        .for_each(|data| fuzz::printer(&data));
}

#[test]
fn configs() {
    let sample =
        b"port = 'auto'\nmodel = \"cd8220\"\nbaud = 9600\nidle_text = ['a', '%H']\ncursor = true\n";
    let mut dice = fastrand::Rng::with_seed(4);
    for _ in 0..150 {
        let mut data = sample.to_vec();
        data[dice.usize(..sample.len())] = dice.u8(..);
        fuzz::config(&data);
    }
}

#[test]
fn what_fuzzing_has_found() {
    // A bad first argument was noticed only where the stream was cut right after it.
    fuzz::dialect("auto", b"\0\0\x1b(\x05_\x04");
}
