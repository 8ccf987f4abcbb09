//! `vfdd status` and `vfdd report`.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::shop::{EVO, Shop, VFDD, complaint, in_own_mounts};

fn output(shop: &Shop, arguments: &str) -> (Option<i32>, String) {
    let output = shop.vfdd(&format!("{arguments} --dev dev")).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn status_gives_the_rows_and_the_health() {
    let mut shop = Shop::open(EVO);
    shop.run(r#"printf 'Tea "green"\t2.50\n' > dev/vfd"#);
    shop.shows("Tea \"green\"     2.50|");
    let (code, text) = output(&shop, "status");
    assert_eq!(code, Some(0));
    assert!(
        text.starts_with("|Tea \"green\"     2.50|\n") && text.contains("\nlink=up\n"),
        "{text}"
    );
    let object: Value = output(&shop, "status --json").1.parse().unwrap();
    assert_eq!(object["rows"], json!(["Tea \"green\"     2.50", " ".repeat(20)]));
    assert_eq!((&object["baud"], object.get("problem")), (&json!(38400), None));

    shop.sim = None;
    shop.has_status("link=down");
    assert!(complaint(&mut shop.vfdd("status --dev dev"), 1).contains("the link is down"));
}

#[test]
fn status_says_when_the_driver_is_stopped_dead_or_missing() {
    let mut shop = Shop::open(EVO);
    shop.driver().signal(Signal::SIGSTOP);
    let stopped = complaint(&mut shop.vfdd("status --dev dev"), 1);
    shop.driver().stop(Signal::SIGKILL);
    let dead = complaint(&mut shop.vfdd("status --dev dev"), 1);
    shop.serve(EVO);
    shop.driver = None;
    assert!(stopped.contains("does not answer"), "{stopped}");
    assert!(dead.contains("no driver serves"), "{dead}");

    let (code, text) = output(&shop, "status --json");
    assert_eq!((code, &text.parse::<Value>().unwrap()["link"]), (Some(1), &json!("down")));
    assert_eq!(shop.nodes(), 0);

    fs::create_dir(shop.path("dev/vfd.d")).unwrap();
    shop.run("cd dev/vfd.d; echo link=up | tee status .display .text");
    assert!(complaint(&mut shop.vfdd("status --dev dev"), 1).contains("no driver serves"));
}

/// Fails unless Prometheus's own checker takes `metrics` with no remark.
#[track_caller]
pub fn check_metrics(shop: &Shop, metrics: &str) {
    fs::write(shop.path("vfdd.prom"), metrics).unwrap();
    shop.run("promtool check metrics < vfdd.prom");
}

#[test]
fn metrics_pass_promtool_with_and_without_a_driver() {
    let mut shop = Shop::empty();
    shop.plug(EVO);
    let port = r#"a"}\n"#;
    std::os::unix::fs::symlink("port", shop.path(port)).unwrap();
    shop.serve(&format!("{EVO} --port {port}"));
    shop.run("echo Tea > dev/vfd; echo Receipt > dev/vfd-printer");
    shop.fails("echo 9 > dev/vfd.d/brightness", "Invalid argument");
    shop.has_status("jobs=1");
    let (code, metrics) = output(&shop, "status --metrics");
    assert_eq!(code, Some(0));
    check_metrics(&shop, &metrics);
    for sample in ["up", "link_up", "jobs_total"] {
        assert!(metrics.contains(&format!("\nvfdd_{sample}{{display=\"vfd\"}} 1\n")), "{metrics}");
    }
    assert!(metrics.contains(r#"a\"}\\n"} 1"#), "{metrics}");
    // A metric whose key is not in `status` would be left out without a word.
    assert_eq!(metrics.matches("# TYPE vfdd_").count(), 28, "{metrics}");

    shop.driver = None;
    let (code, metrics) = output(&shop, "status --metrics");
    check_metrics(&shop, &metrics);
    let samples: Vec<_> = metrics.lines().filter(|line| !line.starts_with('#')).collect();
    assert_eq!((code, samples), (Some(0), vec!["vfdd_up{display=\"vfd\"} 0"]));
}

#[test]
fn a_broken_models_file_stops_no_client_of_a_running_driver() {
    let shop = Shop::open(EVO);
    shop.run("mkdir -p etc/vfdd; echo '[typo' > etc/vfdd/models.toml");
    // The bind mount is seen only inside the new namespace.
    let unshare = in_own_mounts().join(" ");
    let with_that_file =
        |arguments| format!("{unshare} sh -c 'mount --bind etc /etc && exec {VFDD} {arguments}'");
    shop.fails(&with_that_file("models"), "models.toml");
    for arguments in ["status --dev dev", "status --metrics --dev dev", "report --dev dev"] {
        assert!(shop.run(&with_that_file(arguments)).contains("evo-rd1"), "{arguments}");
    }
}

#[test]
fn a_report_has_the_settings_and_no_print_data() {
    let mut shop = Shop::open(EVO);
    shop.run("echo 2 > dev/vfd.d/brightness; echo Card 4111 > dev/vfd-printer");
    shop.run("printf 'Bye\n# vfdd trace 1' > dev/vfd.d/exit_text");
    shop.has_status("jobs=1");
    let (code, report) = output(&shop, "report");
    assert_eq!(code, Some(0));
    for part in ["what the screen showed", "\nkernel=", "\nusb=none\n", "\nbrightness=\"2\"\n"] {
        assert!(report.contains(part), "{part} is not in {report}");
    }
    assert!(report.contains("\nexit_text=\"Bye\\n# vfdd trace 1\"\n"), "{report}");
    assert_eq!(report.lines().filter(|&line| line == "# vfdd trace 1").count(), 1, "{report}");
    assert!(!report.contains("Card") && !report.contains("34 31 31 31"), "{report}");

    shop.driver = None;
    let (code, report) = output(&shop, "report");
    assert!(code == Some(1) && report.contains("\nproblem=no driver serves"), "{report}");
}
