//! What a plugin implements.

use crate::{Entry, Frame, Host, Kind, Packet, Track};

/// The place in the server where a filter runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// ASF media objects as the encoder sent them. Every output sees a change.
    Source = 1,
    /// The transcoder's decoded audio, as interleaved little-endian 16-bit
    /// samples.
    Pcm = 2,
    /// The transcoder's H.264 in Annex B, and its encoded audio.
    Output = 3,
    /// Captions in UTF-8. The server calls this stage `text`.
    Cues = 4,
    /// The transcoder's decoded video. See [`Filter::frame`].
    Picture = 5,
}

/// What happens to a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Output the original packet, ignoring any edits.
    Pass = 0,
    /// Discard the packet.
    Drop = 1,
    /// Output the packet with the filter's edits.
    Changed = 2,
}

/// Passes, drops or changes packets. The server makes one call at a time.
pub trait Filter: Sized + 'static {
    /// Where the filter runs.
    const STAGE: Stage;
    /// The kinds of packet that it filters. Others bypass it. At the picture and
    /// pcm stages, `Text` asks for the point's cues, which go to `packet` and are
    /// only for looking at. A pcm filter with `Kind::ALL` gets only audio.
    const KINDS: &'static [Kind];

    /// Called once for each instance. An error fails the plugin.
    fn new(host: &mut dyn Host) -> Result<Self, String>;

    /// Called for each packet of a kind in `KINDS`, except for pictures. It may
    /// change any field.
    fn packet(&mut self, _host: &mut dyn Host, _packet: &mut Packet) -> Verdict {
        Verdict::Pass
    }

    /// Called for each picture of the picture stage. It may edit the planes, and
    /// then returns `Changed`. A picture's size and time can't be changed.
    fn frame(&mut self, _host: &mut dyn Host, _frame: &mut Frame) -> Verdict {
        Verdict::Pass
    }

    /// Called with all tracks of the stage, of any kind, before the first packet
    /// and whenever they or the metadata change.
    fn tracks(&mut self, _host: &mut dyn Host, _tracks: &[Track]) {}

    /// Called after `tracks`. Edit `entries` to change the stream's metadata.
    fn metadata(&mut self, _host: &mut dyn Host, _entries: &mut Vec<Entry>) {}

    /// Should emit any buffered packets. It is called before the tracks change,
    /// when the stream ends, and before a replacement takes over. More calls may
    /// follow.
    fn flush(&mut self, _host: &mut dyn Host) {}
}
