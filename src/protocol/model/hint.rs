//! The model that a user means by a name that is none.

use super::error::UnknownModel;
use crate::protocol::names::Unknown;

/// A hint that scores less would mislead.
const NEAR: f64 = 0.75;

/// People type what the label says, such as `DM-D110`, which is in a description and not a name.
/// `models` has the name and the description of each.
pub fn unknown<'a>(name: &str, models: impl Iterator<Item = (&'a str, &'a str)>) -> UnknownModel {
    let models: Vec<_> = models.collect();
    let typed = letters(name);
    // Makers' and products' names are the words that have a capital.
    let labels = |description: &'a str| {
        let is_name = |word: &&str| word.len() > 2 && word.contains(char::is_uppercase);
        description.split_whitespace().filter(is_name).map(letters)
    };
    let score = |&(name, description): &(&str, &'a str)| {
        let words = labels(description).chain([letters(name)]);
        let best = words.map(|word| likeness(&typed, &word)).collect::<Vec<_>>();
        // The second term tells "Epson DM-D110" from one that only shares a word.
        best.iter().copied().fold(0.0, f64::max)
            + best.iter().filter(|&&one| one > 1.0).count() as f64
    };
    // Of equals the first wins, which is the plain model of a family.
    let best = models.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)));
    let hint = best.filter(|model| score(model) >= NEAR).map(|model| model.0);
    let valid: Vec<_> = models.iter().map(|model| model.0).collect();
    UnknownModel { hint: hint.map(String::from), complaint: Unknown::near(name, hint, &valid) }
}

/// Up to 1 for a resemblance, and above that where `typed` holds the whole of `word`.
fn likeness(typed: &str, word: &str) -> f64 {
    let is_inside = word.len() > 2 && typed.contains(word);
    strsim::jaro_winkler(typed, word) + f64::from(u8::from(is_inside))
}

fn letters(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).take(40).collect::<String>().to_lowercase()
}

#[cfg(test)]
mod tests {
    use crate::protocol::model::Catalog;

    #[test]
    fn the_name_on_a_label_leads_to_its_model() {
        let cases = [
            ("DM-D110", "epson-dm-d"),
            ("Epson DM-D210", "epson-dm-d"),
            ("dm-d30", "epson-dm-d"),
            ("BCD-1100", "bixolon-bcd"),
            ("LD220", "hp-ld220"),
            ("LD9000", "logic-controls"),
            ("pd3000", "logic-controls"),
            ("PD-2601", "posiflex"),
            ("BA63", "wincor-ba63"),
            ("BA63 USB", "wincor-ba63-usb"),
            ("Toshiba", "ibm-surepos"),
            ("EVO-RD1-VFD", "evo-rd1"),
            ("generci", "generic"),
            ("frich", "firich"),
            ("dsp-860", "dsp840"),
        ];
        let catalog = Catalog::built_in();
        for (typed, model) in cases {
            assert_eq!(catalog.named(typed).unwrap_err().hint.as_deref(), Some(model), "{typed}");
        }
    }
}
