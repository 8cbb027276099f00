//! A wmbridge plugin that counts packets, and passes them all.

use wmbridge_plugin::{register, Filter, Host, Kind, Packet, Stage, Verdict};

pub struct Counter;

register!(Counter);

impl Filter for Counter {
    const STAGE: Stage = Stage::Source;
    const KINDS: &'static [Kind] = Kind::ALL;

    /// Called once, before any packets. Read settings here, with `host.setting`.
    fn new(_host: &mut dyn Host) -> Result<Self, String> {
        Ok(Counter)
    }

    /// Returns `Pass` or `Drop`, or edits the packet and returns `Changed`.
    fn packet(&mut self, host: &mut dyn Host, packet: &mut Packet) -> Verdict {
        host.count("packets", 1.0);
        host.count("bytes", packet.data.len() as f64);
        Verdict::Pass
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wmbridge_plugin::testing::Driver;

    #[test]
    fn passes_and_counts_packets() {
        let mut driver = Driver::<Counter>::start(&[]).unwrap();
        let packet = Packet {
            track: 1,
            kind: Kind::Video,
            data: b"picture".to_vec(),
            ..Packet::default()
        };
        assert_eq!(driver.send(packet.clone()), [packet]);
        assert_eq!(driver.metric("packets"), Some(1.0));
    }
}
