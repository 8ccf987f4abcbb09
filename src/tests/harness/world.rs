//! The ground of the seeded simulations: a [`Rig`], dice, and the faults that each of them suffers.
//!
//! A simulation adds its own actors and its own check. A failure names its seed and its model.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

use super::rig::{Rig, ms, settings};
use crate::driver::Settings;

/// How often each thing has happened, which shows that a run has reached it.
pub type Tally = BTreeMap<&'static str, u64>;

pub struct World {
    pub rig: Rig,
    pub dice: Rng,
    pub is_plugged: bool,
    tally: Tally,
}

impl World {
    pub fn new(settings: Settings, seed: u64) -> Self {
        Self {
            rig: Rig::with(settings),
            dice: Rng::with_seed(seed),
            is_plugged: true,
            tally: Tally::new(),
        }
    }

    /// Runs `simulate` on so many worlds, which take the models and command sets of `pairs` in turn.
    pub fn explore(worlds: u64, pairs: &[(String, &str)], simulate: impl Fn(&mut Self)) -> Tally {
        let mut tally = Tally::new();
        for (seed, (model, emulation)) in (0..worlds).zip(pairs.iter().cycle()) {
            let mut world = Self { tally, ..Self::new(settings(model, emulation), seed) };
            let outcome = catch_unwind(AssertUnwindSafe(|| simulate(&mut world)));
            assert!(outcome.is_ok(), "seed {seed}, {model}/{emulation}");
            tally = world.tally;
        }
        println!("{tally:?}");
        tally
    }

    pub fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    /// Writes one of a control's values to it. The model may refuse that.
    pub fn set_any(&mut self, controls: &[(&str, &[&str])]) {
        let (name, values) = self.dice.choice(controls).unwrap();
        self.rig.try_set(name, self.dice.choice(*values).unwrap()).ok();
    }

    /// The printer keeps its power, and so its place in a command.
    pub fn unplug(&mut self, display_loses_power: bool) {
        self.rig.unplug();
        if display_loses_power {
            self.rig.power_cycle();
        }
        self.is_plugged = false;
        self.count("unplugs");
    }

    pub fn plug(&mut self) {
        if !std::mem::replace(&mut self.is_plugged, true) {
            self.rig.plug();
        }
    }

    /// Ends every fault, and waits until no job is left.
    pub fn calm_down(&mut self) {
        self.rig.uart.is_ready = true;
        self.rig.uart.max_write = self.rig.uart.max_write.max(1);
        self.plug();
        for tries in 0.. {
            assert!(tries < 500, "a job hangs");
            self.rig.run(ms(200));
            if self.rig.status("printer") == "idle" {
                break;
            }
        }
    }
}
