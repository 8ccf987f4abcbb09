//! Reading the text of the display node or a control.

/// A text is read to its end as it was at the first read, so that its pieces fit together.
#[derive(Default)]
pub struct Reader {
    text: Option<Vec<u8>>,
    position: usize,
    /// The offset of a read that goes on from the last.
    next_offset: Option<u64>,
    /// The display node is a stream to its writers, so their offset says nothing of the text.
    ignores_offset: bool,
    /// What pollers watch of the text, as it was at the last read.
    seen: Option<String>,
    /// A poll has told of a change, so the end of the old text leads on to the new.
    has_news: bool,
    pub is_polled: bool,
}

impl Reader {
    /// A character device has no offset. In a file, offset 0 reads anew.
    /// `contents` gives the text, and what pollers watch of it.
    pub fn read(
        &mut self,
        offset: Option<u64>,
        size: usize,
        contents: impl FnOnce() -> (String, Option<String>),
    ) -> Vec<u8> {
        let is_spent = |text: &Vec<u8>| self.has_news && self.position >= text.len();
        if offset == Some(0) || self.text.as_ref().is_none_or(is_spent) {
            let (text, seen) = contents();
            (self.text, self.position) = (Some(text.into()), 0);
            (self.seen, self.has_news) = (seen, false);
        }
        if let Some(offset) = offset.filter(|_| offset != self.next_offset && !self.ignores_offset)
        {
            self.position = offset.try_into().unwrap_or(usize::MAX);
        }
        let data: Vec<u8> =
            self.text.iter().flatten().skip(self.position).take(size).copied().collect();
        self.position += data.len();
        self.next_offset = offset.map(|offset| offset + data.len() as u64);
        data
    }

    /// The handle has written, so its next read gives what has come of that.
    pub fn note_write(&mut self, is_stream: bool) {
        (self.text, self.next_offset, self.ignores_offset) = (None, None, is_stream);
    }

    /// Whether `watched` differs from what was last read. As in sysfs, that holds for a handle that
    /// has never read, unless it `writes`: a program that waits on a port expects no exception.
    pub fn poll(&mut self, watched: &str, writes: bool) -> bool {
        self.has_news = self.seen.as_ref().map_or(!writes, |seen| seen != watched);
        self.is_polled = true;
        self.has_news
    }
}
