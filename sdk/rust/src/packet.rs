//! What flows through a filter. Times are nanoseconds on the point's timeline.

/// A millisecond, in the unit of all times.
pub const MILLISECOND: i64 = 1_000_000;
/// A second, in the unit of all times.
pub const SECOND: i64 = 1000 * MILLISECOND;

/// What a track carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// Video frames.
    Video = 1,
    /// Blocks of audio.
    Audio = 2,
    /// Cues, and at the source stage script commands: a type and a text, each in
    /// UTF-16 with a terminator.
    Text = 4,
    /// Anything else.
    #[default]
    Data = 8,
}

impl Kind {
    /// Every kind.
    pub const ALL: &'static [Kind] = &[Kind::Video, Kind::Audio, Kind::Text, Kind::Data];
}

/// One video frame, block of audio, script command or cue.
///
/// A packet that is changed or emitted must be on a track of a kind in `KINDS`,
/// and hold from 1 byte to 16 MiB. Its time must be within a minute of the
/// latest input packet's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Packet {
    /// A track's `id`. Cues have 0.
    pub track: u32,
    /// The kind of that track.
    pub kind: Kind,
    /// The presentation time (PTS), in nanoseconds.
    pub time: i64,
    /// How long a cue is shown. Zero leaves that to the server.
    pub duration: i64,
    /// Decoding can start here. It is always set unless the packet is video.
    pub key: bool,
    /// The track's first packet after a change of source, or a gap. On video, it
    /// makes the server drop frames up to the next keyframe.
    pub splice: bool,
    /// The content, whose form depends on the stage.
    pub data: Vec<u8>,
}

/// One track. A field that is unknown, or does not apply, is zero or empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Track {
    /// The value of `track` in its packets.
    pub id: u32,
    /// What it carries.
    pub kind: Kind,
    /// FFmpeg's name, such as `wmv3` or `h264`, or `script`.
    pub codec: String,
    /// A tag such as `en-us`.
    pub language: String,
    /// Its data is encrypted.
    pub encrypted: bool,
    /// In bits per second.
    pub bitrate: u32,
    /// The number of audio channels.
    pub channels: u16,
    /// In hertz.
    pub sample_rate: u32,
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// In nanoseconds.
    pub frame_duration: i64,
}

/// One piece of a stream's metadata.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// Such as `Title`, or `Script/URL` for a script command in the header. Names
    /// can repeat.
    pub name: String,
    /// A binary value reads as `(N bytes)`.
    pub value: String,
}
