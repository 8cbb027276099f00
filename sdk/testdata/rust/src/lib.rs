//! The conformance filter in Rust. conformance_test.go says what it must do.

use wmbridge_plugin::{register, Entry, Filter, Host, Kind, Level, Packet, Stage, Track, Verdict};
use wmbridge_plugin::{MILLISECOND, SECOND};

pub struct Conformance {
    title: String,
    held: Vec<Packet>,
}

register!(Conformance);

impl Filter for Conformance {
    const STAGE: Stage = Stage::Source;
    const KINDS: &'static [Kind] = &[Kind::Video, Kind::Audio];

    fn new(host: &mut dyn Host) -> Result<Self, String> {
        let title = host.setting("title").ok_or("no title")?;
        if host.setting_or("empty", String::from("unset"))?.is_empty() {
            host.count("empty_settings", 1.0);
        }
        for level in [Level::Debug, Level::Info, Level::Warn, Level::Error] {
            host.log(level, &title);
        }
        let held = Vec::new();
        Ok(Conformance { title, held })
    }

    fn tracks(&mut self, host: &mut dyn Host, tracks: &[Track]) {
        host.gauge("tracks", tracks.len() as f64);
        for t in tracks {
            host.log(Level::Info, &t.codec);
            host.log(Level::Info, &t.language);
            host.count("id_times_kind", (t.id * t.kind as u32).into());
            host.count("channels", t.channels.into());
            host.count("sample_rate", t.sample_rate.into());
            host.count("width", t.width.into());
            host.count("height", t.height.into());
            host.count("bitrate", t.bitrate.into());
            host.count("frame_duration", t.frame_duration as f64);
            if t.encrypted {
                host.count("encrypted", 1.0);
            }
        }
    }

    fn metadata(&mut self, _: &mut dyn Host, entries: &mut Vec<Entry>) {
        entries.retain(|e| !e.name.starts_with('A'));
        for e in entries.iter_mut().filter(|e| e.name.starts_with('T')) {
            e.value = self.title.clone();
        }
        entries.push(Entry {
            name: "Checked".into(),
            value: "yes".into(),
        });
    }

    fn packet(&mut self, host: &mut dyn Host, p: &mut Packet) -> Verdict {
        match p.data[0] {
            b'd' => return Verdict::Drop,
            b'c' => {
                p.data[0] = b'C';
                p.key = !p.key;
                p.splice = !p.splice;
                p.time += 5 * MILLISECOND;
                return Verdict::Changed;
            }
            b's' => {
                let add = |sum: u32, &b: &u8| sum.wrapping_mul(31).wrapping_add(b.into());
                p.data = p.data.iter().fold(0, add).to_le_bytes().into();
                return Verdict::Changed;
            }
            b'e' => {
                host.emit(&Packet {
                    track: 2,
                    kind: Kind::Audio,
                    time: p.time,
                    key: true,
                    data: "extra".into(),
                    ..Packet::default()
                });
                host.cue(p.time, 2 * SECOND, &self.title);
            }
            b'h' => {
                self.held.push(p.clone());
                return Verdict::Drop;
            }
            b'x' => panic!("boom"),
            _ => {}
        }
        p.data[0] = b'?';
        p.time = 0;
        Verdict::Pass
    }

    fn flush(&mut self, host: &mut dyn Host) {
        for p in self.held.drain(..) {
            host.emit(&p);
        }
    }
}
