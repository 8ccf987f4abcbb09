//! One model of display, as its entry describes it.

use std::sync::Arc;

use super::usb::Usb;
use super::{Framing, Lacks, Setup};
use crate::protocol::emulation::{CommandSet, Profile};
use crate::protocol::screen::Size;

/// It has at least one profile, and each of them can reach every cell.
#[derive(Debug)]
pub struct Model {
    pub name: String,
    pub description: String,
    /// What the entry rests on.
    pub evidence: String,
    pub size: Size,
    pub framing: Framing,
    pub bauds: Vec<u32>,
    /// One for each command set, the default first.
    pub profiles: Vec<Arc<Profile>>,
    pub setup: Setup,
    pub usb: Usb,
}

impl Model {
    pub fn profile(&self, set: &CommandSet) -> Result<&Arc<Profile>, Lacks> {
        self.profiles.iter().find(|profile| profile.set == set).ok_or_else(|| Lacks::Emulation {
            model: self.name.clone(),
            set: set.name,
            own: self.emulations().collect(),
        })
    }

    pub fn emulations(&self) -> impl Iterator<Item = &'static str> {
        self.profiles.iter().map(|profile| profile.set.name)
    }

    pub fn check_baud(&self, baud: u32) -> Result<u32, Lacks> {
        self.bauds.contains(&baud).then_some(baud).ok_or_else(|| Lacks::Baud {
            model: self.name.clone(),
            baud,
            own: self.bauds.iter().map(u32::to_string).collect(),
        })
    }
}
