//! From what the writers have written, in layers, to the one frame that is wanted on the glass.

mod burst;
mod compositor;
mod hold;
mod idle;
mod layer;
mod renderer;
mod shared;

pub use burst::Burst;
pub use compositor::{Compositor, Frames, SavedScreen};
pub use layer::Owner;
