//! What a handle has yet to read of the text of its node.

/// Reads a node's text. The text is kept as it was at the first read until that has been read to
/// its end, so that its pieces fit together.
#[derive(Default)]
pub struct Reader {
    text: Option<Vec<u8>>,
    position: usize,
    /// The offset that a read has if it goes on where the last one ended.
    next_offset: Option<u64>,
    /// Set once the handle has written to the display. That moved its file offset past the end of
    /// the text, so the offset of a read no longer means a position in it.
    ignores_offset: bool,
    /// The part of the text that pollers watch, as it was at the last read.
    seen: Option<String>,
    /// Set once `poll` has reported a change. A read at the end of the old text then returns the
    /// new text instead of end of file.
    has_news: bool,
}

impl Reader {
    /// Whether [`Self::begin`] must come before this read. In a file, offset 0 always reads anew.
    pub fn needs_text(&self, offset: Option<u64>) -> bool {
        let is_spent = |text: &Vec<u8>| self.has_news && self.position >= text.len();
        offset == Some(0) || self.text.as_ref().is_none_or(is_spent)
    }

    pub fn begin(&mut self, text: String, watched: Option<String>) {
        self.text = Some(text.into());
        self.position = 0;
        self.seen = watched;
        self.has_news = false;
    }

    pub fn read(&mut self, offset: Option<u64>, size: usize) -> Vec<u8> {
        let has_sought = offset != self.next_offset && !self.ignores_offset;
        if has_sought && let Some(offset) = offset {
            self.position = offset.try_into().unwrap_or(usize::MAX);
        }
        let data: Vec<u8> =
            self.text.iter().flatten().skip(self.position).take(size).copied().collect();
        self.position += data.len();
        self.next_offset = offset.map(|offset| offset + data.len() as u64);
        data
    }

    /// Drops the cached text, so that the next read shows the effect of the handle's write.
    pub fn note_write(&mut self, is_stream: bool) {
        self.text = None;
        self.next_offset = None;
        self.ignores_offset = is_stream;
    }

    /// Whether `watched` differs from what was last read. As in sysfs, that is so for a handle that
    /// has never read. The exception is one that `writes`: a program that takes the node for a
    /// serial port expects no exceptional condition.
    pub fn poll(&mut self, watched: &str, writes: bool) -> bool {
        self.has_news = self.seen.as_ref().map_or(!writes, |seen| seen != watched);
        self.has_news
    }
}
