//! Bytes from the display or the printer that a program has yet to read.

use crate::protocol::saved::Save;

/// Most programs never read their replies, so beyond this many bytes the oldest are dropped.
const MAX_REPLIES: usize = 4096;

#[derive(Default)]
pub struct Replies(Vec<u8>);

impl Replies {
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
        self.0.drain(..self.0.len().saturating_sub(MAX_REPLIES));
    }

    pub fn take(&mut self, size: usize) -> Vec<u8> {
        self.0.drain(..size.min(self.0.len())).collect()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl Save for Replies {
    type Saved = Vec<u8>;

    fn save(&self) -> Vec<u8> {
        self.0.clone()
    }

    fn load(saved: Vec<u8>) -> Self {
        Self(saved)
    }
}
