//! ESC/POS print jobs: where their commands end, and the guard that keeps select bytes out of them.

mod bands;
mod guard;
mod lengths;
mod modes;
mod scanner;
mod star;

pub use guard::{Guard, GuardCounts, GuardError, Policy, Rules};
pub use scanner::{Language, Scanner};
