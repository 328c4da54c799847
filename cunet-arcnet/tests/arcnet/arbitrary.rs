//! What must hold for any input. The property tests and the fuzz targets share it.

use std::cell::Cell;

use cunet_arcnet::capture::LinkType;
use cunet_arcnet::line::{MAX_BYTES, Transmission};
use cunet_arcnet::node::Node;
use cunet_arcnet::timing::{DataRate, Nanos, Timing};
use cunet_arcnet::{Com20020, Config, Destination, Micros, NodeId};
use cunet_bus::{Address, ByteBus, ErrorType};
use embedded_hal::delay::DelayNs;

/// Whatever a parser accepts encodes back to the same bytes or bits.
pub fn parsers_round_trip(bytes: &[u8]) {
    if let Ok(transmission) = Transmission::parse(bytes) {
        assert!(transmission.bytes().eq(bytes.iter().copied()));
        assert_eq!(
            Transmission::decode(transmission.bits(), &mut [0; MAX_BYTES]),
            Ok(transmission)
        );
    }
    let bits = || bytes.iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1 == 1));
    if let Ok(transmission) = Transmission::decode(bits(), &mut [0; MAX_BYTES]) {
        let sent = bits().skip_while(|bit| !bit).take(transmission.bit_count() as usize);
        assert!(transmission.bits().eq(sent));
    }
    for link_type in [LinkType::Bsd, LinkType::Linux] {
        if let Ok(packet) = link_type.parse(bytes) {
            let record: Vec<_> = link_type.record(packet).collect();
            assert_eq!(record.len(), bytes.len());
            assert_eq!(link_type.parse(&record), Ok(packet));
        }
    }
}

/// Whatever it hears and in whatever order, a joined node that is not sending has a timer running.
pub fn node_keeps_a_deadline(script: &[u8]) {
    let mut now = Nanos(0);
    let mut node = Node::new(NodeId::new(2), Timing::STANDARD, now);
    node.join(now);
    for &step in script {
        let to = step >> 4 & 3;
        let heard: [&[u8]; 4] = [&[0x04, to, to], &[0x85, to, to], &[0x86], &[0x15]];
        let heard = Transmission::parse(heard[usize::from(step >> 6)]).ok();
        match step & 3 {
            0 => node.activity_began(now),
            1 => node.activity_ended(now, heard.as_ref().filter(|_| step & 4 == 0), step & 8 == 0),
            _ => {
                now = now.max(node.deadline());
                if node.poll(now, (step & 4 == 0).then_some(Destination::new(to))).is_some() {
                    node.sent(now);
                }
            }
        }
        assert!(node.deadline() <= now + Nanos(840_000_000));
    }
}

/// A chip that behaves well enough to start, for a while, and then answers from a script.
struct Liar<'a> {
    honest_reads: u8,
    script: std::iter::Cycle<std::slice::Iter<'a, u8>>,
    /// Taken out of every status, or nearly all scripts would end at POR.
    hidden_status: u8,
    written: [u8; 8],
    selected: [u8; 8],
    sub_address: usize,
}

impl ErrorType for Liar<'_> {
    type Error = ();
}

impl ByteBus for Liar<'_> {
    fn read_byte(&mut self, address: Address) -> Result<u8, ()> {
        let Some(left) = self.honest_reads.checked_sub(1) else {
            return match *self.script.next().ok_or(())? {
                0xEE => Err(()),
                byte if address.get() == 0 => Ok(byte & !self.hidden_status),
                byte => Ok(byte),
            };
        };
        self.honest_reads = left;
        Ok(match address.get() {
            0 if self.written[1] & !0x18 == 0 => 0x91,
            0 => 0x81,
            4 if std::mem::replace(&mut self.written[3], 1) == 0 => 0xD1,
            4 => self.selected[1],
            7 => self.selected[self.sub_address],
            _ => 0,
        })
    }

    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), ()> {
        self.written[usize::from(address.get())] = byte;
        match address.get() {
            5 => self.sub_address = usize::from(byte),
            6 => self.sub_address = usize::from(byte & 3),
            7 => self.selected[self.sub_address] = byte,
            _ => {}
        }
        Ok(())
    }
}

/// Panics once more nanoseconds are slept than it holds.
struct Allowance<'a>(&'a Cell<u64>);

impl DelayNs for Allowance<'_> {
    fn delay_ns(&mut self, ns: u32) {
        self.0.set(self.0.get().checked_sub(ns.into()).expect("a wait outlasts its bound"));
    }
}

/// The driver neither panics nor waits past a bound. Returns whether the chip started.
pub fn driver_survives(input: &[u8]) -> bool {
    let [honest_reads, options, ref script @ ..] = *input else { return false };
    let option = |bit: u8| options >> bit & 1 == 1;
    let bus = Liar {
        honest_reads: honest_reads % 32,
        script: script.iter().cycle(),
        hidden_status: if option(0) { 0x10 } else { 0 },
        written: [0; 8],
        selected: [0; 8],
        sub_address: 0,
    };
    let allowance = Cell::new(0);
    let allow_ms = |millis: u64| allowance.set(millis * 1_000_000);
    let Ok(mut chip) = Com20020::new(bus, Allowance(&allowance)) else { return false };
    let config = if option(1) { Config::monitor() } else { Config::new(NodeId::new(1)) }
        .with_timing(Timing::new(if option(2) { DataRate::Mbps5 } else { DataRate::Mbps2_5 }))
        .with_duplicate_check(option(3))
        .with_send_timeout(Micros(1000));
    allow_ms(2000);
    let started = chip.start(config).is_ok();

    let mut buffer = [0; 508];
    for &step in script.iter().rev().take(8) {
        let size = usize::from(step >> 3) * 17;
        allow_ms([68, 68, 1, 0, 0, 0, 1680, 2000][usize::from(step % 8)]);
        let _ = match step % 8 {
            0 | 1 => chip.send(Destination::new(step % 8 * 2), &[step; 527][..size]).map(drop),
            2 => chip.receive(&mut buffer[..size.min(508)], Micros(1000)).map(|packet| {
                assert!(option(1) || packet.destination().get() <= 1);
            }),
            3 => chip.discard_packet().map(drop),
            4 => chip.health().map(drop),
            5 if size == 0 => chip.stop(),
            5 => chip.cancel_send(),
            6 => chip.is_id_taken(NodeId::new(2)).map(drop),
            _ => chip.recover(),
        };
    }
    started
}
