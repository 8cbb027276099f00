//! The calls into the server. The server checks every pointer, and keeps none.

use crate::wire::{self, Header};
use crate::{Host, Level, Packet};

mod raw {
    #[link(wasm_import_module = "wmbridge")]
    extern "C" {
        pub fn emit(header: *const super::Header);
        pub fn set_metadata(entries: *const u8, size: usize);
        pub fn setting(name: *const u8, name_size: usize, value: *mut u8, capacity: usize) -> i32;
        pub fn file(name: *const u8, name_size: usize, content: *mut u8, capacity: usize) -> i32;
        pub fn event(name: *const u8, name_size: usize, text: *const u8, text_size: usize);
        pub fn log(level: u32, message: *const u8, size: usize);
        pub fn metric(name: *const u8, name_size: usize, op: u32, value: f64);
        pub fn fail(message: *const u8, size: usize) -> !;
    }
}

const COUNT: u32 = 0;
const GAUGE: u32 = 1;

/// The `Host` of a compiled plugin.
pub struct Server;

impl Host for Server {
    fn setting(&self, name: &str) -> Option<String> {
        read_named(raw::setting, name).map(|value| wire::text(&value))
    }

    fn log(&mut self, level: Level, message: &str) {
        unsafe { raw::log(level as u32, message.as_ptr(), message.len()) }
    }

    fn count(&mut self, name: &str, n: f64) {
        unsafe { raw::metric(name.as_ptr(), name.len(), COUNT, n) }
    }

    fn gauge(&mut self, name: &str, value: f64) {
        unsafe { raw::metric(name.as_ptr(), name.len(), GAUGE, value) }
    }

    fn emit(&mut self, packet: &Packet) {
        unsafe { raw::emit(&Header::describing(packet)) }
    }
}

type Reader = unsafe extern "C" fn(*const u8, usize, *mut u8, usize) -> i32;

/// Asks an import for the size of a value, and then for the value.
fn read_named(import: Reader, name: &str) -> Option<Vec<u8>> {
    let read = |value: &mut [u8]| unsafe {
        import(name.as_ptr(), name.len(), value.as_mut_ptr(), value.len())
    };
    let mut value = vec![0; usize::try_from(read(&mut [])).ok()?];
    read(&mut value);
    Some(value)
}

pub fn file(name: &str) -> Option<Vec<u8>> {
    read_named(raw::file, name)
}

pub fn event(name: &str, text: &str) {
    unsafe { raw::event(name.as_ptr(), name.len(), text.as_ptr(), text.len()) }
}

pub fn set_metadata(entries: &[u8]) {
    unsafe { raw::set_metadata(entries.as_ptr(), entries.len()) }
}

pub fn fail(message: &str) -> ! {
    unsafe { raw::fail(message.as_ptr(), message.len()) }
}
