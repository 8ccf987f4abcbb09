//! The one line that display and printer share.

pub mod display;
pub mod feedback;
pub mod pacer;
pub mod scheduler;
