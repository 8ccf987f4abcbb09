//! Cuts a `GS v 0` image into several, one under the other, so that the display can have the line
//! between them.

use super::lengths::{GS, word};

const HEADER: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Bands {
    header: [u8; HEADER],
    row_bytes: u64,
    image_rows: u64,
    band_rows: u64,
}

impl Bands {
    /// For the image that begins with `header`, if it takes more than `limit` bytes.
    pub fn new(header: &[u8], limit: usize) -> Option<Self> {
        let header: [u8; HEADER] = header.try_into().ok()?;
        let [GS, b'v', b'0', _, x0, x1, y0, y1] = header else { return None };
        let (row_bytes, image_rows) = (word(x0, x1), word(y0, y1));
        let fitting = (limit.saturating_sub(HEADER) as u64).checked_div(row_bytes)?;
        // Up to 255 rows a header ends in a NUL, which no select command has.
        let band_rows = fitting.clamp(1, 255);
        (image_rows > fitting.max(1)).then_some(Self { header, row_bytes, image_rows, band_rows })
    }

    /// The header of the band that begins where the image has `dots_left` bytes to go, if one does.
    pub fn header_at(&self, dots_left: u64) -> Option<[u8; HEADER]> {
        let rows_left = dots_left / self.row_bytes;
        let begins = dots_left.is_multiple_of(self.row_bytes)
            && (self.image_rows - rows_left).is_multiple_of(self.band_rows);
        let mut header = self.header;
        header[HEADER - 2..].copy_from_slice(&[rows_left.min(self.band_rows) as u8, 0]);
        begins.then_some(header)
    }
}
