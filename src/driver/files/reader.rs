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
}

impl Reader {
    /// A character device has no offset. In a file, offset 0 reads anew.
    pub fn read(
        &mut self,
        offset: Option<u64>,
        size: usize,
        contents: impl FnOnce() -> String,
    ) -> Vec<u8> {
        if offset == Some(0) || self.text.is_none() {
            *self = Self { text: Some(contents().into()), position: 0, next_offset: None, ..*self };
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
        *self = Self { ignores_offset: is_stream, ..Self::default() };
    }
}
