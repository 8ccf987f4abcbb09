//! A terminal's sequences give the screen that tmux gives, and `watch` works.

use fastrand::Rng;

use crate::shop::{EVO, Shop};

/// One thing that terminfo's entries for `xterm`, `linux` and `vt100` can send. Text follows each
/// newline, since a page does not scroll for a last one.
fn sequence(dice: &mut Rng, height: u8) -> String {
    let (count, row, column) = (dice.u8(1..4), dice.u8(1..=height.min(5)), dice.u8(1..9));
    let word: String = (0..dice.usize(1..4)).map(|_| dice.lowercase()).collect();
    match dice.u8(..20) {
        0..6 => word,
        6..10 => format!(
            "\x1b[{count}{}",
            dice.choice("ABCDXP@LMSTZ".as_bytes()).map_or(' ', |&code| code.into())
        ),
        10 => format!("\x1b[{row};{column}H"),
        11 => format!("\x1b[{row}d"),
        12 => format!("\x1b[{column}G"),
        13 => format!("{word}\x1b[{count}b"),
        14 => format!("\x1b[4h{word}\x1b[4l"),
        15 => format!("{}{word}", dice.choice(["\n", "\x1bE"]).unwrap()),
        16 if height > 2 => {
            format!("\x1b[{row};{}r\x1b[{}d\n{word}\x1b[1;{height}r", row + count, row + count)
        }
        _ => {
            let fixed = "\r \x08 \x1b[K \x1b[1K \x1b[J \x1b[H \x1b[A \x1b[C \x1bM \x1b7 \x1b8 \x1b[1m \x1b]R\x1b\\";
            dice.choice(Vec::from_iter(fixed.split(' '))).unwrap().into()
        }
    }
}

#[test]
fn seeded_sequences_give_what_tmux_shows() {
    const CASES: u64 = 240;
    let shop = Shop::open(EVO);
    let tmux = "tmux -S tmux.sock -f /dev/null";
    let mut script = String::new();
    for seed in 0..CASES {
        // A curses program names its terminal's height first, and only the top rows of that show.
        let (mut dice, height) = (Rng::with_seed(seed), if seed % 2 == 0 { 2 } else { 24 });
        let start = if height > 2 { "\x1b[1;24r\x1b[H\x1b[2J" } else { "" };
        let rest: String = (0..14).map(|_| sequence(&mut dice, height)).collect();
        std::fs::write(shop.path(&format!("in{seed}")), format!("{start}{rest}")).unwrap();
        // tmux has read all of the output once it has answered the request that follows it.
        script += &format!(
            "{tmux} new -d -s s{seed} -x 80 -y {height} \"bash -c 'stty -echo; cat in{seed}; printf \\\"\\e[c\\\"; read -d c; {tmux} wait -S s{seed}; read'\"
             {tmux} wait s{seed}; {tmux} capture-pane -p -t =s{seed}: > tmux{seed}
             dd if=in{seed} of=dev/vfd conv=fsync status=none; cat dev/vfd > vfd{seed}
             [ {seed} = 0 ] || {tmux} kill-session -t =s{seed}\n"
        );
    }
    std::fs::write(shop.path("script"), script).unwrap();
    shop.run(&format!("{tmux} start \\; set -g exit-empty off \\; set -g status off; bash script; {tmux} kill-server"));
    let rows = |name: String| {
        Vec::from_iter(shop.read(&name).lines().take(2).map(|row| row.trim_end().to_owned()))
    };
    let mut compared = 0;
    for seed in 0..CASES {
        let expected = rows(format!("tmux{seed}"));
        // A wider line wraps or scrolls on the display.
        if expected.iter().all(|row| row.len() <= 20) {
            assert_eq!(
                rows(format!("vfd{seed}")),
                expected,
                "{:?}",
                shop.read(&format!("in{seed}"))
            );
            compared += 1;
        }
    }
    assert!(compared > CASES * 9 / 10);
}

#[test]
fn watch_shows_the_top_rows_of_its_command() {
    let shop = Shop::open(EVO);
    for terminal in ["xterm", "linux", "vt100"] {
        shop.run(&format!(
            "echo 1234.50 > total; : > dev/vfd
             TERM={terminal} watch -t -n 0.1 'cat total; seq 99 103' < /dev/null > dev/vfd &
             until grep -q 1234.50 dev/vfd; do sleep 0.02; done
             echo 1299.00 > next; mv next total
             until grep -q 1299.00 dev/vfd; do sleep 0.02; done
             kill $!; wait"
        ));
        shop.shows("1299.00|99");
        shop.run("echo Tea >> dev/vfd");
        shop.shows("99|Tea");
    }
}
