//! The choices of the config, and those that were written over them.

use super::change::Change;
use super::control::Choice;
use super::hardware::Hardware;
use super::settings::Settings;
use super::table::CONTROLS;

/// `settings` is always what the choices come to on its hardware. Each list has at most one choice
/// for a control, and a written one hides a configured one.
#[derive(Clone)]
pub struct Controls {
    settings: Settings,
    configured: Vec<Choice>,
    written: Vec<Choice>,
}

impl Controls {
    /// With no choices yet.
    pub fn new(hardware: Hardware) -> Self {
        let settings = Settings::defaults(hardware);
        Self { settings, configured: Vec::new(), written: Vec::new() }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn written(&self) -> &[Choice] {
        &self.written
    }

    pub fn write(&mut self, choice: Choice) {
        choice.change.apply_to(&mut self.settings);
        if choice.change.is_setting() {
            self.written.retain(|earlier| !choice.change.replaces(&earlier.change));
            self.written.push(choice);
        }
    }

    /// Takes a new config. Only a key that has changed overrules what was written to its control.
    /// Returns a change for each such key; for one that is gone, to its default.
    pub fn configure(&mut self, mut hardware: Hardware, configured: Vec<Choice>) -> Vec<Change> {
        let added = missing_from(&self.configured, &configured);
        let removed = missing_from(&configured, &self.configured);
        let is_overruled =
            |own: &Choice| added.iter().chain(&removed).any(|new| new.change.replaces(&own.change));
        self.written.retain(|choice| !is_overruled(choice));
        self.configured = configured;

        if hardware.model.name == self.settings.model.name {
            hardware.stored_charset = self.settings.stored_charset;
        }
        self.settings = Settings::defaults(hardware);
        let is_hidden = |choice: &&Choice| {
            // A written emulation that the new model lacks leaves the configured one in force.
            !matches!(choice.change, Change::Emulation(_))
                && self.written.iter().any(|written| written.change.replaces(&choice.change))
        };
        let shown = self.configured.iter().filter(|choice| !is_hidden(choice));
        for choice in shown.chain(&self.written) {
            choice.change.apply_to(&mut self.settings);
        }
        let defaults = removed
            .iter()
            .filter(|gone| !added.iter().any(|new| new.change.replaces(&gone.change)));
        let defaults = defaults.filter_map(|gone| self.restate(gone));
        defaults.chain(added.iter().map(|choice| choice.change.clone())).collect()
    }

    /// The change that sets the control of `choice` to what it is now.
    fn restate(&self, choice: &Choice) -> Option<Change> {
        let control = CONTROLS.iter().find(|control| control.name == choice.control)?;
        let change = control.choose(&self.settings, &(control.get)(&self.settings)).ok()?.change;
        change.is_setting().then_some(change)
    }
}

/// Those of `choices` that `list` does not have word for word.
fn missing_from(list: &[Choice], choices: &[Choice]) -> Vec<Choice> {
    let is_listed = |choice: &&Choice| {
        list.iter().any(|other| (other.control, &other.text) == (choice.control, &choice.text))
    };
    choices.iter().filter(|choice| !is_listed(choice)).cloned().collect()
}
