//! A wmbridge plugin that turns the picture black and white.

use wmbridge_plugin::{register, Filter, Frame, Host, Kind, Stage, Verdict, NEUTRAL_CHROMA};

pub struct Monochrome;

register!(Monochrome);

impl Filter for Monochrome {
    const STAGE: Stage = Stage::Picture;
    const KINDS: &'static [Kind] = &[Kind::Video];

    /// Called once, before any pictures. Read settings here, with `host.setting`,
    /// and files with `host.file`.
    fn new(_host: &mut dyn Host) -> Result<Self, String> {
        Ok(Monochrome)
    }

    /// Returns `Pass` or `Drop`, or edits the planes and returns `Changed`.
    /// `frame.y.row_mut(y)` is the brightness of a row of pixels.
    fn frame(&mut self, host: &mut dyn Host, frame: &mut Frame) -> Verdict {
        frame.u.fill(NEUTRAL_CHROMA);
        frame.v.fill(NEUTRAL_CHROMA);
        host.count("frames", 1.0);
        Verdict::Changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wmbridge_plugin::testing::{Driver, Picture};

    #[test]
    fn removes_the_colour() {
        let mut driver = Driver::<Monochrome>::start(&[]).unwrap();
        let mut picture = Picture::new(64, 48);
        let mut red = picture.frame();
        red.y.fill(81);
        red.u.fill(90);
        red.v.fill(240);

        let mut picture = driver.send_picture(picture).unwrap();
        let out = picture.frame();
        assert_eq!(out.y.row(47), [81; 64]);
        assert_eq!(out.u.row(23), [NEUTRAL_CHROMA; 32]);
        assert_eq!(out.v.row(23), [NEUTRAL_CHROMA; 32]);
        assert_eq!(driver.metric("frames"), Some(1.0));
    }
}
