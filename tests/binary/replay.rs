//! `vfdd replay`.

use std::fs;

use crate::shop::{EVO, Shop, complaint};

fn output(shop: &Shop, arguments: &str) -> String {
    let output = shop.vfdd(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_report_and_a_trace_end_with_the_last_screen() {
    let shop = Shop::open(EVO);
    shop.run("echo Card 4111 > dev/vfd-printer; echo Tea > dev/vfd");
    shop.shows("Tea|");
    shop.run(r"printf 'Käse\nTotal\t7.10\n' > dev/vfd");
    shop.shows("Käse|Total           7.10");
    shop.run("cat dev/vfd.d/trace > trace");
    fs::write(shop.path("report"), output(&shop, "report --dev dev")).unwrap();
    for file in ["report", "trace"] {
        let played = output(&shop, &format!("replay {file}"));
        assert!(played.contains(" |Tea       ") && !played.contains("wanted"), "{played}");
        assert!(played.ends_with("\n|Käse                |\n|Total           7.10|\n"), "{played}");
    }

    let trace = shop.read("trace");
    let end = r#"99.000 frame ["\u001b[2J\u009b"]
# end of trace"#;
    fs::write(shop.path("edited"), trace.replace("# end of trace", end)).unwrap();
    assert!(output(&shop, "replay edited").contains("\nThe driver wanted | [2J |\n"));

    shop.run("head -n 30 trace > cut");
    let refusal = complaint(&mut shop.vfdd("replay cut"), 1);
    assert!(refusal.contains("cut: line 30: the trace is cut off"), "{refusal}");
}

#[test]
fn a_report_leaves_out_a_screen_that_shows_print_data() {
    let shop = Shop::open(EVO);
    shop.run(r"printf '\033=\003Card 4111' > dev/vfd-tty");
    shop.shows("Card 4111|");
    let report = output(&shop, "report --dev dev");
    assert!(!report.contains("Card") && !report.contains("34 31 31 31"), "{report}");
    fs::write(shop.path("report"), report).unwrap();
    assert!(output(&shop, "replay report").contains("The last screen is withheld"));
}

#[test]
fn a_file_that_is_foreign_endless_or_missing_is_refused() {
    let shop = Shop::empty();
    fs::write(shop.path("picture"), b"\x89PNG\r\n\x1b[2J\0\xff").unwrap();
    for (file, why) in [
        ("picture", "picture: line 1: this is neither a report nor a trace"),
        ("/dev/zero", "/dev/zero: line 1: it goes on past 4 MiB"),
        ("nothing", "nothing: No such file"),
        ("picture --models nothing", "nothing: No such file"),
    ] {
        let refusal = complaint(&mut shop.vfdd(&format!("replay {file}")), 1);
        assert!(refusal.contains(why), "{refusal}");
    }
}
