//! The decoded pictures of the picture stage.

/// The luma of black. Samples have limited range.
pub const BLACK_LUMA: u8 = 16;
/// The luma of white.
pub const WHITE_LUMA: u8 = 235;
/// The value of U and V in any grey.
pub const NEUTRAL_CHROMA: u8 = 128;

/// A decoded picture in 8-bit YUV 4:2:0. Its planes are the server's own buffer.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// In pixels, and even.
    pub width: usize,
    /// In pixels, and even.
    pub height: usize,
    /// The shape of a pixel, as its width and its height. Both are at least 1.
    pub aspect: (u16, u16),
    /// The presentation time (PTS), in nanoseconds.
    pub time: i64,
    /// Luma.
    pub y: Plane<'a>,
    /// Blue chroma, with one sample for each 2x2 pixels.
    pub u: Plane<'a>,
    /// Red chroma, likewise.
    pub v: Plane<'a>,
}

/// One component of a frame, with a byte for each sample.
#[derive(Debug)]
#[non_exhaustive]
pub struct Plane<'a> {
    /// The sample at (x, y) is `data[y * stride + x]`.
    pub data: &'a mut [u8],
    /// In samples.
    pub width: usize,
    /// In samples.
    pub height: usize,
    /// The distance between the starts of two rows.
    pub stride: usize,
}

impl Plane<'_> {
    /// Returns the samples of a row, without any padding.
    pub fn row(&self, y: usize) -> &[u8] {
        &self.data[y * self.stride..][..self.width]
    }

    /// Returns the samples of a row, for editing.
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.data[y * self.stride..][..self.width]
    }

    /// Sets every sample to `value`.
    pub fn fill(&mut self, value: u8) {
        for y in 0..self.height {
            self.row_mut(y).fill(value);
        }
    }
}
