//! The ABI's layouts in memory.

use crate::{Entry, Frame, Kind, Packet, Plane, Track};

const KEY: u8 = 1;
const SPLICE: u8 = 2;
const ENCRYPTED: u8 = 1;

#[repr(C)]
pub struct Header {
    time: i64,
    duration: i64,
    data: *const u8,
    size: usize,
    track: u32,
    kind: u8,
    flags: u8,
    zero: u16,
}

impl Header {
    /// The header points at the packet's data, and is valid only as long as the
    /// data is.
    pub fn describing(p: &Packet) -> Header {
        Header {
            time: p.time,
            duration: p.duration,
            data: p.data.as_ptr(),
            size: p.data.len(),
            track: p.track,
            kind: p.kind as u8,
            flags: (u8::from(p.key) * KEY) | (u8::from(p.splice) * SPLICE),
            zero: 0,
        }
    }

    pub fn is_video(&self) -> bool {
        self.kind == Kind::Video as u8
    }

    /// Returns the picture that `self.data` must point at. It borrows the input
    /// buffer, in which the planes do not overlap.
    pub unsafe fn frame(&mut self) -> Frame<'_> {
        let d = self.data.cast::<Descriptor>().read();
        let plane = |offset, width, height, stride| Plane {
            data: std::slice::from_raw_parts_mut(
                (self.data as *mut u8).add(offset),
                (height - 1) * stride + width,
            ),
            width,
            height,
            stride,
        };
        Frame {
            width: d.width,
            height: d.height,
            aspect: (d.aspect_x.max(1), d.aspect_y.max(1)),
            time: self.time,
            y: plane(d.y_offset, d.width, d.height, d.y_stride),
            u: plane(d.u_offset, d.width / 2, d.height / 2, d.uv_stride),
            v: plane(d.v_offset, d.width / 2, d.height / 2, d.uv_stride),
        }
    }

    /// Copies the packet into `p`, reusing its allocation. `self.data` must
    /// point at `self.size` readable bytes.
    pub unsafe fn copy_to(&self, p: &mut Packet) {
        p.track = self.track;
        p.kind = kind(self.kind);
        p.time = self.time;
        p.duration = self.duration;
        p.key = self.flags & KEY != 0;
        p.splice = self.flags & SPLICE != 0;
        p.data.clear();
        p.data
            .extend_from_slice(std::slice::from_raw_parts(self.data, self.size));
    }
}

/// The start of a picture's data.
#[repr(C)]
struct Descriptor {
    width: usize,
    height: usize,
    y_offset: usize,
    u_offset: usize,
    v_offset: usize,
    y_stride: usize,
    uv_stride: usize,
    aspect_x: u16,
    aspect_y: u16,
}

#[repr(C)]
pub struct RawTrack {
    id: u32,
    kind: u8,
    flags: u8,
    channels: u16,
    sample_rate: u32,
    width: u32,
    height: u32,
    bitrate: u32,
    frame_duration: i64,
    codec: [u8; 16],
    language: [u8; 16],
}

impl RawTrack {
    pub fn decode(&self) -> Track {
        Track {
            id: self.id,
            kind: kind(self.kind),
            codec: text(&self.codec).trim_end_matches('\0').into(),
            language: text(&self.language).trim_end_matches('\0').into(),
            encrypted: self.flags & ENCRYPTED != 0,
            bitrate: self.bitrate,
            channels: self.channels,
            sample_rate: self.sample_rate,
            width: self.width,
            height: self.height,
            frame_duration: self.frame_duration,
        }
    }
}

pub fn decode_metadata(mut b: &[u8]) -> Vec<Entry> {
    let size = |b: &[u8]| u32::from_le_bytes([b[0], b[1], b[2], b[3]]) as usize;
    let mut entries = Vec::new();
    while b.len() >= 8 {
        let (name, rest) = b[8..].split_at(size(b));
        let (value, rest) = rest.split_at(size(&b[4..]));
        entries.push(Entry {
            name: text(name),
            value: text(value),
        });
        b = rest;
    }
    entries
}

pub fn encode_metadata(entries: &[Entry]) -> Vec<u8> {
    let mut b = Vec::new();
    for entry in entries {
        b.extend((entry.name.len() as u32).to_le_bytes());
        b.extend((entry.value.len() as u32).to_le_bytes());
        b.extend(entry.name.bytes());
        b.extend(entry.value.bytes());
    }
    b
}

pub fn text(b: &[u8]) -> String {
    String::from_utf8_lossy(b).into_owned()
}

fn kind(bit: u8) -> Kind {
    let known = Kind::ALL.iter().find(|&&kind| kind as u8 == bit);
    known.copied().unwrap_or(Kind::Data)
}
