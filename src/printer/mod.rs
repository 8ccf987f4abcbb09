//! ESC/POS print jobs: where their commands end, and the guard that keeps select bytes out of them.

mod effect;
mod guard;
mod lengths;
mod scanner;

pub use guard::{Guard, GuardCounts, GuardError, Language, Policy, Rules};
pub use scanner::Scanner;
