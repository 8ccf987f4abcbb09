//! The one line that the display and the printer share.

mod display;
mod feedback;
mod pacer;
mod scheduler;
mod sharing;

pub use pacer::Wire;
pub use scheduler::Scheduler;
pub use sharing::{SELECT_DISPLAY, SELECT_PRINTER, check_sharing};
