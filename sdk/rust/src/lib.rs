//! The Rust SDK for wmbridge plugins. A plugin is a `cdylib` that implements
//! [`Filter`] and names it in [`register!`]:
//!
//! ```
//! use wmbridge_plugin::{register, Filter, Host, Kind, Packet, Stage, Verdict};
//!
//! pub struct Mute;
//!
//! impl Filter for Mute {
//!     const STAGE: Stage = Stage::Source;
//!     const KINDS: &'static [Kind] = &[Kind::Audio];
//!
//!     fn new(_: &mut dyn Host) -> Result<Self, String> {
//!         Ok(Mute)
//!     }
//!
//!     fn packet(&mut self, _: &mut dyn Host, _: &mut Packet) -> Verdict {
//!         Verdict::Drop
//!     }
//! }
//!
//! register!(Mute);
//! ```
//!
//! `wmbridge plugin build` compiles it to WebAssembly, and [`testing::Driver`]
//! runs it natively. A panic fails the plugin with its message.

#![warn(missing_docs)]

mod filter;
mod frame;
mod host;
mod packet;
pub mod testing;

#[cfg(target_arch = "wasm32")]
#[doc(hidden)]
pub mod exports;
#[cfg(target_arch = "wasm32")]
mod imports;
#[cfg(target_arch = "wasm32")]
mod wire;

pub use filter::{Filter, Stage, Verdict};
pub use frame::{Frame, Plane, BLACK_LUMA, NEUTRAL_CHROMA, WHITE_LUMA};
pub use host::{Host, Level};
pub use packet::{Entry, Kind, Packet, Track, MILLISECOND, SECOND};

/// Makes a [`Filter`] the crate's plugin. Use it once.
#[macro_export]
macro_rules! register {
    ($filter:ty) => {
        #[cfg(target_arch = "wasm32")]
        const _: () = {
            use $crate::exports::Instance;

            ::std::thread_local! {
                static INSTANCE: Instance<$filter> = Instance::default();
            }

            #[no_mangle]
            extern "C" fn abi_version() -> u32 {
                1
            }
            #[no_mangle]
            extern "C" fn wants() -> u32 {
                Instance::<$filter>::wants()
            }
            #[no_mangle]
            extern "C" fn buffer(size: usize) -> *mut u8 {
                INSTANCE.with(|i| i.buffer(size))
            }
            #[no_mangle]
            extern "C" fn on_init() {
                INSTANCE.with(|i| i.init())
            }
            #[no_mangle]
            unsafe extern "C" fn on_tracks(at: *const u8, count: usize, metadata_size: usize) {
                INSTANCE.with(|i| i.tracks(at, count, metadata_size))
            }
            #[no_mangle]
            unsafe extern "C" fn on_packet(at: *mut u8) -> u32 {
                INSTANCE.with(|i| i.packet(at))
            }
            #[no_mangle]
            extern "C" fn on_flush() {
                INSTANCE.with(|i| i.flush())
            }
        };
    };
}
