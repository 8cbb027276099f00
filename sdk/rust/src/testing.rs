//! Runs a filter natively, for unit tests. It records what the filter does, but
//! does not check that against the server's rules; `wmbridge plugin test` does.

use crate::{Entry, Filter, Frame, Host, Kind, Level, Packet, Plane, Stage, Track, Verdict};
use std::{collections::BTreeMap, mem};

/// Stands in for the server.
pub struct Driver<F> {
    filter: F,
    host: Recorder,
}

impl<F: Filter> Driver<F> {
    /// Starts a filter with settings, each a name and a value.
    pub fn start(settings: &[(&str, &str)]) -> Result<Self, String> {
        Self::start_with_files(settings, &[])
    }

    /// Starts a filter with settings, and with files, each a name and its content.
    pub fn start_with_files(
        settings: &[(&str, &str)],
        files: &[(&str, &[u8])],
    ) -> Result<Self, String> {
        let mut host = Recorder::default();
        for &(name, content) in files {
            host.files.insert(name.into(), content.into());
        }
        for &(name, value) in settings {
            host.settings.insert(name.into(), value.into());
        }
        let filter = F::new(&mut host)?;
        Ok(Driver { filter, host })
    }

    /// Announces tracks and metadata, and returns the metadata as the filter has
    /// changed it.
    pub fn set_tracks(&mut self, tracks: &[Track], mut metadata: Vec<Entry>) -> Vec<Entry> {
        self.filter.tracks(&mut self.host, tracks);
        self.filter.metadata(&mut self.host, &mut metadata);
        metadata
    }

    /// Passes a packet through the filter, and returns the output, including
    /// cues. At the picture and pcm stages, a cue is only shown to the filter.
    pub fn send(&mut self, packet: Packet) -> Vec<Packet> {
        if packet.kind == Kind::Text && matches!(F::STAGE, Stage::Picture | Stage::Pcm) {
            self.show_cue(packet);
            return mem::take(&mut self.host.out);
        }
        if !F::KINDS.contains(&packet.kind) {
            return vec![packet];
        }
        let mut copy = packet.clone();
        match self.filter.packet(&mut self.host, &mut copy) {
            Verdict::Pass => self.host.out.push(packet),
            Verdict::Drop => {}
            Verdict::Changed => self.host.out.push(copy),
        }
        mem::take(&mut self.host.out)
    }

    fn show_cue(&mut self, mut cue: Packet) {
        let only_audio = F::STAGE == Stage::Pcm && Kind::ALL.iter().all(|k| F::KINDS.contains(k));
        if F::KINDS.contains(&Kind::Text) && !only_audio {
            let emitted = self.host.out.len();
            self.filter.packet(&mut self.host, &mut cue);
            self.host.out.truncate(emitted);
        }
    }

    /// Passes a picture through a filter of the picture stage, and returns the
    /// picture that goes on, if any. The next `send` or `flush` returns the cues
    /// that it emitted.
    pub fn send_picture(&mut self, picture: Picture) -> Option<Picture> {
        let mut copy = picture.clone();
        match self.filter.frame(&mut self.host, &mut copy.frame()) {
            Verdict::Pass => Some(picture),
            Verdict::Drop => None,
            Verdict::Changed => Some(copy),
        }
    }

    /// Ends the stream, and returns what the filter emits.
    pub fn flush(&mut self) -> Vec<Packet> {
        self.filter.flush(&mut self.host);
        mem::take(&mut self.host.out)
    }

    /// Returns the lines that the filter has logged.
    pub fn logs(&self) -> &[(Level, String)] {
        &self.host.logs
    }

    /// Returns the name and text of each event that the filter has raised.
    pub fn events(&self) -> &[(String, String)] {
        &self.host.events
    }

    /// Returns the value of a counter or a gauge.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.host.metrics.get(name).copied()
    }
}

/// Owns the planes of a [`Frame`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// The presentation time (PTS), in nanoseconds.
    pub time: i64,
    /// The shape of a pixel, as its width and its height.
    pub aspect: (u16, u16),
    width: usize,
    height: usize,
    planes: [Vec<u8>; 3],
}

impl Picture {
    /// Exposes a filter that takes a plane's width for its stride.
    const ROW_PADDING: usize = 8;

    /// Returns a picture in mid grey, with every sample 128. The size must be even.
    pub fn new(width: usize, height: usize) -> Picture {
        let plane = |scale| vec![128; (width / scale + Self::ROW_PADDING) * height / scale];
        Picture {
            time: 0,
            aspect: (1, 1),
            width,
            height,
            planes: [plane(1), plane(2), plane(2)],
        }
    }

    /// Lends the planes, to paint them or to look at them.
    pub fn frame(&mut self) -> Frame<'_> {
        let (width, height) = (self.width, self.height);
        let plane = |data, scale| Plane {
            data,
            width: width / scale,
            height: height / scale,
            stride: width / scale + Self::ROW_PADDING,
        };
        let [y, u, v] = &mut self.planes;
        Frame {
            width,
            height,
            aspect: self.aspect,
            time: self.time,
            y: plane(y, 1),
            u: plane(u, 2),
            v: plane(v, 2),
        }
    }
}

#[derive(Default)]
struct Recorder {
    files: BTreeMap<String, Vec<u8>>,
    events: Vec<(String, String)>,
    settings: BTreeMap<String, String>,
    logs: Vec<(Level, String)>,
    metrics: BTreeMap<String, f64>,
    out: Vec<Packet>,
}

impl Host for Recorder {
    fn setting(&self, name: &str) -> Option<String> {
        self.settings.get(name).cloned()
    }

    fn log(&mut self, level: Level, message: &str) {
        self.logs.push((level, message.into()));
    }

    fn count(&mut self, name: &str, n: f64) {
        *self.metrics.entry(name.into()).or_default() += n;
    }

    fn gauge(&mut self, name: &str, value: f64) {
        self.metrics.insert(name.into(), value);
    }

    fn emit(&mut self, packet: &Packet) {
        self.out.push(packet.clone());
    }

    fn test_file(&self, name: &str) -> Option<Vec<u8>> {
        self.files.get(name).cloned()
    }

    fn test_event(&mut self, name: &str, text: &str) {
        self.events.push((name.into(), text.into()));
    }
}
