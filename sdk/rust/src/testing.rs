//! Runs a filter natively, for unit tests. It records what the filter does, but
//! does not check that against the server's rules; `wmbridge plugin test` does.

use crate::{Entry, Filter, Host, Level, Packet, Track, Verdict};
use std::{collections::BTreeMap, mem};

/// Stands in for the server.
pub struct Driver<F> {
    filter: F,
    host: Recorder,
}

impl<F: Filter> Driver<F> {
    /// Starts a filter with settings, each a name and a value.
    pub fn start(settings: &[(&str, &str)]) -> Result<Self, String> {
        let mut host = Recorder::default();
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
    /// cues.
    pub fn send(&mut self, packet: Packet) -> Vec<Packet> {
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

    /// Ends the stream, and returns what the filter emits.
    pub fn flush(&mut self) -> Vec<Packet> {
        self.filter.flush(&mut self.host);
        mem::take(&mut self.host.out)
    }

    /// Returns the lines that the filter has logged.
    pub fn logs(&self) -> &[(Level, String)] {
        &self.host.logs
    }

    /// Returns the value of a counter or a gauge.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.host.metrics.get(name).copied()
    }
}

#[derive(Default)]
struct Recorder {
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
}
