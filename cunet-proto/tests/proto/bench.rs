//! One station, played to frame by frame.

use cunet_proto::packet::{Answer, Claim, Data, Hold, Mail, Packet, Piece, Reply};
use cunet_proto::station::{BufferState, Station, Ticks};
use cunet_proto::{Area, Cycles, MailSize, Phase, StationAddress, StationKind};

use crate::packets::plain;

pub const MEMORY: StationKind = StationKind::Memory { long_frames: false };
/// With the final station at 3.
pub const FRAME: u64 = 310;
pub const CYCLE: u64 = 6 * FRAME;

pub fn at(address: u8) -> StationAddress {
    StationAddress::new(address)
}

/// Station 1 in RUN on a network with its final station at 3, played to frame by frame.
pub struct Bench {
    pub station: Station,
    pub cycle: u64,
}

impl Bench {
    pub fn new() -> Self {
        let mut bench = Self { station: Station::default(), cycle: 0 };
        bench.station.start(Area::new(1, 1), MEMORY, Ticks(0));
        bench.station.receive_buffers()[0].state = BufferState::Ready;
        assert_eq!(bench.cycle(&[]).len(), 0);
        assert_eq!(bench.cycle(&[]).len(), 1);
        assert_eq!(bench.station.phase(), Phase::Run);
        bench
    }

    /// One cycle, in which station 0 sends a plain packet unless `heard` has another for frame 0.
    /// Returns what station 1 sent, by frame.
    pub fn cycle(&mut self, heard: &[(u64, Packet)]) -> Vec<(u64, Packet)> {
        let mut sent = Vec::new();
        for frame in 0..6 {
            let began = Ticks(self.cycle * CYCLE + frame * FRAME);
            while self.station.deadline().is_some_and(|due| due <= began) {
                sent.extend(self.station.tick().map(|packet| (frame, packet)));
            }
            let leader = (frame == 0).then_some(Packet::Data(plain(0, 3)));
            if let Some(packet) =
                heard.iter().find(|heard| heard.0 == frame).map(|heard| heard.1).or(leader)
            {
                // As the simulator does: the short way where it is open.
                if !packet.as_routine().is_some_and(|short| self.station.receive_routine(short)) {
                    self.station.receive(&packet, began);
                }
            }
        }
        self.cycle += 1;
        sent
    }

    /// The station's own packet, and its mail with the frame that it went in.
    pub fn exchange(&mut self, heard: &[(u64, Packet)]) -> (Data, Option<(u64, Mail)>) {
        match self.cycle(heard)[..] {
            [(1, Packet::Data(data))] => (data, None),
            [(1, Packet::Data(data)), (frame, Packet::Mail(mail))] => (data, Some((frame, mail))),
            ref other => panic!("{other:?}"),
        }
    }

    /// Plays a cycle with this mail packet in it, and returns the answer.
    pub fn offer(&mut self, source: u8, piece: Option<(u8, bool)>) -> Option<Answer> {
        self.cycle(&[(4, mail(source, piece))]);
        let reply = self.exchange(&[]).0.reply?;
        assert_eq!(reply.to, at(source));
        Some(reply.answer)
    }

    pub fn send(&mut self, destination: u8, pieces: u8) {
        let now = Ticks(self.cycle * CYCLE - 1);
        self.station.send(at(destination), MailSize::new(pieces), Cycles(100), now);
    }
}

pub fn mail(source: u8, piece: Option<(u8, bool)>) -> Packet {
    let piece = piece.map(|(index, last)| Piece { index, last, bytes: [index + 1; 8] });
    Packet::Mail(Mail { source: at(source), destination: at(1), piece })
}

pub fn claiming(source: u8, destination: u8, hold: Hold) -> (u64, Packet) {
    let claim = Some(Claim { destination: at(destination), hold });
    (source.into(), Packet::Data(Data { claim, ..plain(source, 3) }))
}

pub fn answering(source: u8, answer: Answer) -> (u64, Packet) {
    (
        source.into(),
        Packet::Data(Data { reply: Some(Reply { to: at(1), answer }), ..plain(source, 3) }),
    )
}
