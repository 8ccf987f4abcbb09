//! A reload takes effect whole or changes nothing, and no model or control makes the driver abort.

use crate::driver::{CONTROLS, Control, Hardware, Settings};
use crate::protocol::model::Catalog;
use crate::tests::harness::rig::{Rig, ms, settings, settings_from};
use crate::tests::harness::world::World;

/// A models file whose code page `name` begins with `first`.
fn models(name: &str, first: char) -> String {
    let rows = format!("'{first:16}',{}", format!("'{:16}',", "").repeat(7));
    format!(
        "[code_pages]\n{name} = [{rows}]
         [own]\nbased_on = 'evo-rd1'\nemulation = 'epson'
         emulations.epson.pages = {{ cp437 = 0, {name} = 40 }}
         [storing]\nbased_on = 'generic'
         emulations.epson = {{ stores_national = true, pages = {{ cp437 = 0, cp1251 = 12 }} }}\n"
    )
}

fn reload(rig: &mut Rig, catalog: &Catalog, model: &str) {
    rig.configure(Hardware::new(catalog, catalog.named(model).unwrap()), Vec::new()).unwrap();
}

#[test]
fn a_stored_charset_that_the_new_model_lacks_gives_way_to_auto() {
    let text = models("unused", 'ა');
    let mut rig =
        Rig::with(settings_from(&Catalog::extended_by(&text).unwrap(), "storing", "epson"));
    rig.set("charset", "cp1251");
    reload(&mut rig, &Catalog::extended_by(&text.replace("cp1251", "cp850")).unwrap(), "storing");
    rig.run(ms(1000));
    assert_eq!((rig.show("Да").as_str(), rig.get("charset").as_str()), ("Da|", "auto"));
}

#[test]
fn a_refused_models_file_changes_no_code_page() {
    let first = Catalog::extended_by(&models("mine", 'ა')).unwrap();
    let mut rig = Rig::with(settings_from(&first, "own", "epson"));
    assert!(Catalog::extended_by(&(models("mine", 'ბ') + "columns = 0")).is_err());
    assert!(Catalog::extended_by(&(models("newer", 'ბ') + "columns = 0")).is_err());
    rig.set("charset", "mine");
    assert_eq!(rig.show("ა"), "ა|");
    assert!(rig.try_set("dialect_charset", "newer").is_err());
    assert!(Catalog::extended_by("[evo-rd1.emulations.epson.pages]\nnewer = 40").is_err());

    // A value that was written follows the new definition.
    reload(&mut rig, &Catalog::extended_by(&models("mine", 'გ')).unwrap(), "own");
    rig.power_cycle();
    rig.run(ms(1000));
    assert_eq!((rig.show("გ").as_str(), rig.get("charset").as_str()), ("გ|", "mine"));
}

#[test]
fn writes_to_the_controls_and_reloads_mix_in_any_order() {
    let texts = [
        models("mixed", 'ა'),
        models("mixed", 'ბ').replace("cp1251", "cp866"),
        models("other", 'ა'),
    ];
    let catalogs = texts.map(|text| Catalog::extended_by(&text).unwrap());
    let state = |rig: &Rig| {
        Vec::from_iter(CONTROLS.iter().map(|control| (control.get)(rig.driver.settings())))
    };
    let mut outcomes = [0, 0];
    for seed in 0..40 {
        let mut world = World::new(settings("generic", "epson"), seed);
        for _ in 0..80 {
            let (rig, dice) = (&mut world.rig, &mut world.dice);
            if dice.u8(..4) == 0 {
                let catalog = dice.choice(&catalogs).unwrap();
                let fitting = catalog.iter().filter(|model| model.size == rig.config.model.size);
                let names = fitting
                    .filter(|model| !model.profiles[0].is_numeric())
                    .map(|model| &*model.name);
                let name =
                    dice.choice(Vec::from_iter(names.chain(["own", "storing"].repeat(5)))).unwrap();
                let mut hardware = Hardware::new(catalog, catalog.named(name).unwrap());
                hardware.behind_printer = dice.u8(..4) == 0;
                let before = state(rig);
                let is_refused = rig.configure(hardware, Vec::new()).is_err();
                assert!(!is_refused || state(rig) == before, "seed {seed}");
                outcomes[usize::from(is_refused)] += 1;
            } else {
                let (name, value) = any_value(rig.driver.settings(), dice);
                rig.try_set(name, &value).ok();
            }
            rig.show("Да ა €\t1.50");
        }
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

/// A control that lists its values, most often the charset, and one of those.
fn any_value(settings: &Settings, dice: &mut fastrand::Rng) -> (&'static str, String) {
    let listing = Vec::from_iter(CONTROLS.iter().filter(|control| control.available.is_some()));
    let control =
        if dice.bool() { Control::named("charset") } else { dice.choice(listing) }.unwrap();
    (control.name, dice.choice(control.available.unwrap()(settings)).unwrap())
}
