//! The driver through both GPIO buses, on single pins and on ports, beside a second station.

use std::array;
use std::convert::Infallible;
use std::time::Duration;

use cunet_bus::gpio::{self, GpioBus, PinPort, Pins, Timing};
use cunet_bus::{Bus, Width};
use cunet_mky43::{
    Area, Config, Error, Events, FinalStation, Interrupts, Line as IntLine, Micros, Mky43, Phase,
    StationSet, Var, WithInterrupt,
};
use cunet_sim::pins::{Line, Socket};
use cunet_sim::{Delay, Mky43Model, Mky43Pin, Mky43Readings, Network, Sim, SimDriver};

const HERE: Area = Area::new(0, 1);
const PEER: Area = Area::new(1, 1);
const SECOND: Micros = Micros(1_000_000);

type AnyBus = dyn Bus<Error = gpio::Error<Infallible>>;

struct Rig<'a> {
    sim: &'a Sim,
    model: &'a Mky43Model,
    chip: Mky43<&'a mut AnyBus, Delay>,
    peer_model: &'a Mky43Model,
    peer: SimDriver,
}

fn single_pins<const A: usize, const D: usize>(socket: &Socket, delay: Delay) -> Box<AnyBus> {
    let address = array::from_fn::<_, A, _>(|n| socket.pin(Line::Address((n + 11 - A) as u8)));
    let data = array::from_fn::<_, D, _>(|n| socket.pin(Line::Data(n as u8)));
    let [read, write, select] = [Line::Read, Line::Write, Line::Select].map(|l| socket.pin(l));
    let pins = Pins::new(PinPort::new(address), PinPort::new(data), read, write);
    Box::new(GpioBus::new(pins.with_chip_select(select), delay))
}

/// Runs `test` on each bus, under both readings of the chip, with two stations in RUN.
fn on_each_bus(test: impl Fn(Rig<'_>)) {
    for (seed, readings) in
        (0..4).flat_map(|n| [(n, Mky43Readings::empty()), (n, Mky43Readings::all())])
    {
        let sim = Sim::new(seed);
        let network = Network::new(&sim);
        let (model, peer_model) = (network.add_mky43_with(readings), network.add_mky43());
        let socket = Socket::new(&model, if seed < 2 { Width::Bits8 } else { Width::Bits16 });
        socket.require(Timing::SLOW);
        let mut bus = match seed {
            0 => single_pins::<11, 8>(&socket, sim.delay()),
            2 => single_pins::<10, 16>(&socket, sim.delay()),
            _ => Box::new(socket.bus()),
        };
        println!("bus {seed}, {readings:?}");

        let mut chip = Mky43::new(&mut *bus, sim.delay()).unwrap();
        let mut peer = peer_model.driver().unwrap();
        chip.start(Config::new(HERE)).unwrap();
        peer.start(Config::new(PEER)).unwrap();
        chip.wait_for_run(SECOND).unwrap();
        sim.run_for(Duration::from_millis(20));
        chip.resize(FinalStation::new(3)).unwrap();
        test(Rig { sim: &sim, model: &model, chip, peer_model: &peer_model, peer });
    }
}

#[test]
fn it_identifies_starts_and_resizes() {
    on_each_bus(|mut rig| {
        assert_eq!(&rig.chip.identify().unwrap().0, b"MKY43_v0");
        assert_eq!(rig.chip.status().unwrap().phase, Phase::Run);
        assert_eq!(rig.chip.members(), Ok(StationSet::new(&[0, 1])));
        assert_eq!(rig.peer_model.final_station().get(), 3);
    });
}

#[test]
fn memory_is_shared_both_ways() {
    const ODD: Var<[u8; 3]> = HERE.var(3);
    const WORD: Var<u16> = PEER.var(6);
    on_each_bus(|mut rig| {
        rig.chip.write_block(ODD.block(), *b"CUnet 43").unwrap();
        rig.chip.write(ODD, [0x00, 0xFF, 0xA5]).unwrap();
        rig.peer.write(WORD, 0x8001).unwrap();
        rig.sim.run_for(Duration::from_millis(1));
        assert_eq!(&rig.peer_model.block(ODD.block()), b"CUn\x00\xFF\xA543");
        assert_eq!(rig.chip.read_fresh(WORD), Ok(0x8001));
        assert_eq!(rig.chip.write(WORD, 0), Err(Error::NotOwned(WORD.block())));
    });
}

#[test]
fn no_value_tears_on_a_slow_bus() {
    const MINE: Var<[u8; 8]> = HERE.var(0);
    const THEIRS: Var<[u8; 8]> = PEER.var(0);
    const WORD: Var<[u8; 2]> = PEER.var(0);
    on_each_bus(|Rig { sim, mut chip, mut peer, .. }| {
        let other = sim.spawn("peer", move || {
            for count in 0..40 {
                peer.write(THEIRS, [count; 8]).unwrap();
                let seen = peer.read(MINE).unwrap();
                assert_eq!(seen, [seen[0]; 8]);
                embedded_hal::delay::DelayNs::delay_us(peer.delay(), 150);
            }
        });
        let mut last = 0;
        while !other.is_finished() {
            let (block, word) = (chip.read(THEIRS).unwrap(), chip.read(WORD).unwrap());
            assert_eq!((block, word), ([block[0]; 8], [word[0]; 2]));
            chip.write(MINE, block).unwrap();
            last = block[0];
        }
        assert!(last > 30, "{last}");
    });
}

#[test]
fn full_mails_pass_both_ways_in_order() {
    let mail: [u8; 256] = array::from_fn(|index| index as u8);
    on_each_bus(|mut rig| {
        let mut buffer = [0; 256];
        rig.chip.send(PEER.address(), &mail).unwrap();
        assert_eq!(rig.peer.receive(&mut buffer, SECOND).unwrap().source, HERE.address());
        assert_eq!(buffer, mail);

        for first in [1, 2, 3] {
            rig.peer.send(HERE.address(), &[first; 256]).unwrap();
            assert_eq!(rig.chip.receive(&mut buffer, SECOND).unwrap().source, PEER.address());
            assert_eq!(buffer, [first; 256]);
        }
    });
}

#[test]
fn an_event_is_taken_once() {
    on_each_bus(|mut rig| {
        let events = Events::PINGED | Events::RESIZED;
        rig.chip.set_interrupts(IntLine::Int1, Interrupts::new(events)).unwrap();
        rig.chip.take_events(IntLine::Int1).unwrap();
        rig.peer.ping(HERE.address()).unwrap();
        rig.peer.resize(FinalStation::new(2)).unwrap();
        rig.sim.run_for(Duration::from_millis(1));
        assert_eq!(rig.chip.take_events(IntLine::Int1).unwrap().events, events);
        assert_eq!(rig.chip.take_events(IntLine::Int1).unwrap().events, Events::empty());
    });
}

#[test]
fn it_queries_pings_and_names_a_missing_station() {
    on_each_bus(|mut rig| {
        assert_eq!(
            rig.chip.query(PEER.address()).unwrap(),
            rig.peer.query(HERE.address()).unwrap()
        );
        assert_eq!(rig.chip.ping(PEER.address()), Ok(()));
        let nobody = Area::new(2, 1).address();
        assert_eq!(rig.chip.query(nobody), Err(Error::NoStation(nobody)));
    });
}

#[test]
fn it_sees_a_lost_link_and_restarts() {
    const VALUE: Var<u16> = PEER.var(0);
    on_each_bus(|mut rig| {
        rig.peer_model.unplug();
        rig.sim.run_for(Duration::from_millis(1));
        assert_eq!(rig.chip.read_fresh(VALUE), Err(Error::Silent(VALUE.block())));
        rig.sim.run_for(Duration::from_millis(10));
        assert_eq!(rig.chip.status().unwrap().phase, Phase::Stopped);

        rig.peer_model.plug();
        rig.chip.restart().unwrap();
        rig.peer.restart().unwrap();
        rig.chip.wait_for_run(SECOND).unwrap();
        rig.sim.run_for(Duration::from_millis(20));
        assert_eq!(rig.chip.read_fresh(VALUE), Ok(0));
    });
}

#[test]
fn it_stops_and_resets() {
    on_each_bus(|mut rig| {
        rig.chip.stop().unwrap();
        assert_eq!(rig.model.phase(), Phase::Stopped);
        rig.chip.reset(&mut rig.model.reset_pin()).unwrap();
        assert_eq!(rig.chip.final_station().unwrap().get(), 63);
    });
}

#[test]
fn an_async_driver_attaches_to_the_running_chip_and_waits_on_int0() {
    on_each_bus(|Rig { sim, model, chip, mut peer, .. }| {
        let (bus, delay) = chip.release();
        let mut chip =
            Mky43::new(bus, WithInterrupt::new(delay, model.pin(Mky43Pin::Int0))).unwrap();
        sim.spawn("peer", move || peer.send(HERE.address(), b"23:56:04").unwrap());
        let mut buffer = [0; 8];
        sim.block_on(chip.receive_async(&mut buffer, SECOND)).unwrap();
        assert_eq!(&buffer, b"23:56:04");
    });
}

/// The count of system calls on a Raspberry Pi rests on this.
#[test]
fn a_block_read_is_ten_strobes_on_8_bits_and_five_on_16() {
    on_each_bus(|mut rig| {
        let began = rig.sim.now();
        rig.chip.read_block(PEER.address().block()).unwrap();
        let strobes = if rig.chip.bus().width() == Width::Bits8 { 10 } else { 5 };
        assert_eq!(rig.sim.now() - began, strobes * Duration::from_nanos(900));
    });
}
