//! The picture conformance filter in Rust. picture_test.go says what it must do.

use wmbridge_plugin::{register, Filter, Frame, Host, Kind, Packet, Stage, Verdict};

pub struct Conformance {
    ink: Vec<u8>,
}

register!(Conformance);

impl Filter for Conformance {
    const STAGE: Stage = Stage::Picture;
    const KINDS: &'static [Kind] = &[Kind::Video, Kind::Text];

    fn new(host: &mut dyn Host) -> Result<Self, String> {
        match (host.file("ink"), host.file("absent"), host.file("empty")) {
            (Some(ink), None, Some(empty)) if empty.is_empty() => Ok(Conformance { ink }),
            _ => Err("wrong files".into()),
        }
    }

    fn packet(&mut self, host: &mut dyn Host, cue: &mut Packet) -> Verdict {
        host.event("cue", &String::from_utf8_lossy(&cue.data));
        host.gauge("cue_end", (cue.time + cue.duration) as f64);
        Verdict::Drop
    }

    fn frame(&mut self, host: &mut dyn Host, frame: &mut Frame) -> Verdict {
        host.gauge("width", frame.width as f64);
        host.gauge("height", frame.height as f64);
        host.gauge("aspect", frame.aspect.0 as f64 / frame.aspect.1 as f64);
        host.gauge("time", frame.time as f64);
        let planes = [&mut frame.y, &mut frame.u, &mut frame.v];
        for (plane, ink) in planes.into_iter().zip(&self.ink) {
            let (x, y) = (plane.width - 1, plane.height - 1);
            plane.row_mut(y)[x] += ink;
        }
        [Verdict::Pass, Verdict::Drop, Verdict::Changed][frame.y.data[0] as usize]
    }
}

#[test]
fn runs_in_the_driver() {
    use wmbridge_plugin::testing::{Driver, Picture};

    let files: &[(&str, &[u8])] = &[("ink", &[1, 2, 3]), ("empty", &[])];
    let mut driver = Driver::<Conformance>::start_with_files(&[], files).unwrap();
    let cue = Packet {
        kind: Kind::Text,
        data: "Hello".into(),
        ..Packet::default()
    };
    assert_eq!(driver.send(cue), []);
    assert_eq!(driver.events(), [("cue".into(), "Hello".into())]);

    let mut picture = Picture::new(4, 2);
    picture.frame().y.data[0] = Verdict::Changed as u8;
    let mut changed = driver.send_picture(picture).unwrap();
    assert_eq!(changed.frame().v.row(0), [128, 131]);
}
