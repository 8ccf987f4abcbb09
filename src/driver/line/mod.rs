//! The one line that the display and the printer share.

mod display;
mod feedback;
mod pacer;
mod scheduler;

pub use pacer::Wire;
pub use scheduler::Scheduler;
