//! Every command set, by name.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{
    CommandSet, adm, aedex, ba63, cd5220, dsp800, epson, iee, led8, ncr5972, pos7300, surepos, utc,
};
use crate::protocol::names::{self, Unknown};

impl CommandSet {
    pub const ALL: &[&Self] = &[
        &epson::SET,
        &cd5220::SET,
        &dsp800::SET,
        &pos7300::SET,
        &adm::SET,
        &aedex::SET,
        &utc::STANDARD,
        &utc::ENHANCED,
        &ba63::SET,
        &ncr5972::SET,
        &surepos::SET,
        &iee::SET,
        &led8::SET,
    ];

    pub fn named(name: &str) -> Result<&'static Self, Unknown> {
        let is_named =
            |set: &&Self| [set.name].iter().chain(set.aliases).any(|n| names::same(n, name));
        Self::ALL.iter().copied().find(is_named).ok_or_else(|| Unknown::new(name, Self::names()))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().map(|set| set.name)
    }
}

impl Serialize for CommandSet {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self.name)
    }
}

impl<'de> Deserialize<'de> for &'static CommandSet {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        CommandSet::named(&String::deserialize(input)?).map_err(serde::de::Error::custom)
    }
}
