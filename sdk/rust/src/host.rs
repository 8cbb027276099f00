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
}

impl dyn Host + '_ {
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
