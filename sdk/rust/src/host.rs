//! What a filter can ask of the server.

use crate::{Kind, Packet};
use std::{fmt::Display, str::FromStr};

/// The severity of a log line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Of use to the plugin's author.
    Debug = 0,
    /// Of use to the operator.
    Info = 1,
    /// Something may be wrong.
    Warn = 2,
    /// Something is wrong.
    Error = 3,
}

/// The server's API for a filter. A call that breaks a rule documented here
/// fails the plugin. Only the SDK implements this trait, so it may gain methods.
pub trait Host {
    /// Returns a value from the plugin's config, as it was typed. A list has a
    /// line for each item, and the keys of nested maps are joined by dots.
    fn setting(&self, name: &str) -> Option<String>;

    /// Writes a line to the server's log.
    fn log(&mut self, level: Level, message: &str);

    /// Adds `n`, which must not be negative, to a counter. A metric's name must
    /// match `[a-z_][a-z0-9_]*` and have at most 64 bytes. The same name can't
    /// be used for both a counter and a gauge.
    fn count(&mut self, name: &str, n: f64);

    /// Sets a gauge to a finite value.
    fn gauge(&mut self, name: &str, value: f64);

    /// Outputs a copy of `packet`, ahead of the packet being filtered. It may be
    /// called only from `packet` and `flush`.
    fn emit(&mut self, packet: &Packet);

    /// Emits a caption of at most 4 KiB, at any stage. Its duration may be up to
    /// a minute. With a duration of zero, the server chooses one.
    fn cue(&mut self, time: i64, duration: i64, text: &str) {
        self.emit(&Packet {
            kind: Kind::Text,
            time,
            duration,
            key: true,
            data: text.into(),
            ..Packet::default()
        });
    }

    /// What `file` calls in a native test.
    #[doc(hidden)]
    fn test_file(&self, _name: &str) -> Option<Vec<u8>> {
        None
    }

    /// What `event` calls in a native test.
    #[doc(hidden)]
    fn test_event(&mut self, _name: &str, _text: &str) {}
}

// `file` and `event` are not in the trait, so that the linker drops their imports
// from a plugin that does not call them. Such a plugin also loads on a server
// that lacks those imports.
impl dyn Host + '_ {
    /// Returns one of the plugin's files, by the name that it has in the setting
    /// `files`. A file has at most 4 MiB.
    pub fn file(&self, name: &str) -> Option<Vec<u8>> {
        #[cfg(target_arch = "wasm32")]
        return crate::imports::file(name);
        #[cfg(not(target_arch = "wasm32"))]
        return self.test_file(name);
    }

    /// Raises an event, which reaches the server's log, API and dashboard. Its
    /// name has the form of a metric's, and its text is cut to one line of 512
    /// bytes.
    pub fn event(&mut self, name: &str, text: &str) {
        #[cfg(target_arch = "wasm32")]
        crate::imports::event(name, text);
        #[cfg(not(target_arch = "wasm32"))]
        self.test_event(name, text);
    }

    /// Parses a setting, or returns `fallback` if there is none. An error names
    /// the setting.
    pub fn setting_or<T>(&self, name: &str, fallback: T) -> Result<T, String>
    where
        T: FromStr,
        T::Err: Display,
    {
        match self.setting(name) {
            None => Ok(fallback),
            Some(text) => text
                .trim()
                .parse()
                .map_err(|e| format!("setting \"{name}\": \"{text}\": {e}")),
        }
    }
}
