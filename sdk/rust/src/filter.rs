//! What a plugin implements.

use crate::{Entry, Host, Kind, Packet, Track};

/// The place in the server where a filter runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// ASF media objects as the encoder sent them. Every output sees a change.
    Source = 1,
    /// The transcode's decoded audio, as interleaved little-endian 16-bit samples.
    Pcm = 2,
    /// The transcode's H.264 in Annex B, and its encoded audio.
    Output = 3,
    /// Captions in UTF-8. The server calls this stage `text`.
    Cues = 4,
}

/// What becomes of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It goes on as it came, whatever the filter did to it.
    Pass = 0,
    /// It does not go on.
    Drop = 1,
    /// It goes on as the filter left it.
    Changed = 2,
}

/// Decides on packets. The server makes one call at a time.
pub trait Filter: Sized + 'static {
    /// Where the filter runs.
    const STAGE: Stage;
    /// The kinds of packet that it gets. Others never enter it.
    const KINDS: &'static [Kind];

    /// Called once for each instance. An error fails the plugin.
    fn new(host: &mut dyn Host) -> Result<Self, String>;

    /// Called for each packet of a wanted kind. It may change any field.
    fn packet(&mut self, host: &mut dyn Host, packet: &mut Packet) -> Verdict;

    /// Lists all tracks of the stage, wanted or not, before the first packet and
    /// whenever they or the metadata change.
    fn tracks(&mut self, _host: &mut dyn Host, _tracks: &[Track]) {}

    /// Called after `tracks`. The stream gets the entries that it leaves.
    fn metadata(&mut self, _host: &mut dyn Host, _entries: &mut Vec<Entry>) {}

    /// Emits what the filter holds back. It is called before the tracks change,
    /// when the stream ends and before a replacement takes over. More calls may
    /// follow.
    fn flush(&mut self, _host: &mut dyn Host) {}
}
