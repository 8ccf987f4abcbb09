//! One binary for all targets, as building it takes longer than choosing among them:
//! `VFDD_FUZZ` is `text`, `printer`, `config` or a dialect's name.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("VFDD_FUZZ").expect("VFDD_FUZZ"));

libfuzzer_sys::fuzz_target!(|data: &[u8]| match TARGET.as_str() {
    "text" => vfdd::fuzz::text(data),
    "printer" => vfdd::fuzz::printer(data),
    "config" => vfdd::fuzz::config(data),
    dialect => vfdd::fuzz::dialect(dialect, data),
});
