//! The command sets.
//!
//! A command set is a table of [`Syntax`]. The same table writes commands for a display and reads
//! them from a legacy program.

mod adm;
mod aedex;
mod ba63;
mod cd5220;
mod dsp800;
mod epson;
mod iee;
mod led8;
mod ncr5972;
mod pos7300;
mod surepos;
mod utc;

pub mod ascii;
mod behaviour;
mod bit_order;
mod command;
mod command_set;
mod list;
mod op;
mod profile;
mod syntax;

pub use behaviour::{Assumption, Grounds};
pub use bit_order::BitOrder;
pub use command::{Area, Command};
pub use command_set::CommandSet;
pub use op::{Device, Motion, Op, ScrollMode};
pub use profile::Profile;
pub use syntax::{Scan, Syntax};
