//! What the user has chosen, and the table of the controls that choose it.

pub mod settings;
pub mod table;
