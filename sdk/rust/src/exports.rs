//! The bodies of the exports that `register!` defines. None of this is API.

use crate::imports::{self, Server};
use crate::wire::{self, Header, RawTrack};
use crate::{Filter, Packet, Stage, Verdict};
use std::{cell::RefCell, panic, slice};

pub struct Instance<F> {
    filter: RefCell<Option<F>>,
    /// `u64` for its alignment.
    input: RefCell<Vec<u64>>,
    /// Keeps changed data alive until the host has read it.
    current: RefCell<Packet>,
}

impl<F> Default for Instance<F> {
    fn default() -> Self {
        Instance {
            filter: RefCell::default(),
            input: RefCell::default(),
            current: RefCell::default(),
        }
    }
}

impl<F: Filter> Instance<F> {
    pub fn wants() -> u32 {
        let add = |bits, &kind| bits | ((kind as u32) << 8);
        F::KINDS.iter().fold(F::STAGE as u32, add)
    }

    pub fn buffer(&self, size: usize) -> *mut u8 {
        let mut input = self.input.borrow_mut();
        *input = Vec::new();
        match input.try_reserve_exact(size / 8 + 1) {
            Ok(()) => input.as_mut_ptr().cast(),
            Err(_) => std::ptr::null_mut(),
        }
    }

    pub fn init(&self) {
        panic::set_hook(Box::new(|info| imports::fail(&info.to_string())));
        let filter = F::new(&mut Server).unwrap_or_else(|message| imports::fail(&message));
        self.filter.replace(Some(filter));
    }

    /// # Safety
    /// The arguments are those of the ABI's `on_tracks`.
    pub unsafe fn tracks(&self, at: *const u8, count: usize, metadata_size: usize) {
        let raw = slice::from_raw_parts(at.cast::<RawTrack>(), count);
        let tracks: Vec<_> = raw.iter().map(RawTrack::decode).collect();
        let metadata = at.add(std::mem::size_of_val(raw));
        let before = wire::decode_metadata(slice::from_raw_parts(metadata, metadata_size));
        let mut after = before.clone();
        self.with_filter(|filter| {
            filter.tracks(&mut Server, &tracks);
            filter.metadata(&mut Server, &mut after);
        });
        if after != before {
            imports::set_metadata(&wire::encode_metadata(&after));
        }
    }

    /// # Safety
    /// The argument is that of the ABI's `on_packet`.
    pub unsafe fn packet(&self, at: *mut u8) -> u32 {
        let header = &mut *at.cast::<Header>();
        if F::STAGE == Stage::Picture && header.is_video() {
            let mut frame = header.frame();
            return self.with_filter(|filter| filter.frame(&mut Server, &mut frame)) as u32;
        }
        let mut current = self.current.borrow_mut();
        header.copy_to(&mut current);
        let verdict = self.with_filter(|filter| filter.packet(&mut Server, &mut current));
        if verdict == Verdict::Changed {
            *header = Header::describing(&current);
        }
        verdict as u32
    }

    pub fn flush(&self) {
        self.with_filter(|filter| filter.flush(&mut Server));
    }

    fn with_filter<T>(&self, call: impl FnOnce(&mut F) -> T) -> T {
        let mut filter = self.filter.borrow_mut();
        call(filter.as_mut().expect("the host calls on_init first"))
    }
}
