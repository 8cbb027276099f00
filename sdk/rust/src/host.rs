//! What a filter can ask of the server.

use crate::{Kind, Packet};
use std::{fmt::Display, str::FromStr};

/// How much a line of the log matters.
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

/// The server. A call that breaks a rule fails the plugin. Only the SDK
/// implements this trait, so it may gain methods.
pub trait Host {
    /// Returns a value from the plugin's config, as it was typed. A list has a
    /// line for each item, and the keys of nested maps are joined by dots.
    fn setting(&self, name: &str) -> Option<String>;

    /// Writes a line to the server's log.
    fn log(&mut self, level: Level, message: &str);

    /// Adds `n`, which is not negative, to a counter. The name of a metric matches
    /// `[a-z_][a-z0-9_]*`, has at most 64 bytes, and is either a counter's or a
    /// gauge's.
    fn count(&mut self, name: &str, n: f64);

    /// Sets a gauge to a finite value.
    fn gauge(&mut self, name: &str, value: f64);

    /// Sends on a copy of `packet`, ahead of the one that the current call is
    /// about. Only `packet` and `flush` may call it.
    fn emit(&mut self, packet: &Packet);

    /// Emits a caption of at most 4 KiB, at any stage. It is shown for up to a
    /// minute; a duration of zero leaves that to the server.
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
