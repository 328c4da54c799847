//! The doctor against the pin-level model, whose wires share no code with the theories.

use std::time::Duration;

use cunet_bus::{ErrorType, Width};
use cunet_mky43::{Area, Config, Micros, Operation, op};
use cunet_proto::{Block, Phase};
use cunet_sim::pins::{Line, PinBus, Socket};
use cunet_sim::{Mky43Model, Mky43Readings, Network, Sim};

use super::*;

const WIDTHS: [Width; 2] = [Width::Bits8, Width::Bits16];

/// A bus that fails the test at the very write that starts the chip or orders it to send.
struct Watchdog {
    pins: PinBus,
    chip: Mky43Model,
    /// MESR, MSCR, QCR and NFSR as they were.
    orders: [u16; 4],
}

fn orders(chip: &Mky43Model) -> [u16; 4] {
    [0x344, 0x346, 0x350, 0x352].map(|at| chip.bus().read(Address::wrapping(at)).unwrap())
}

impl ErrorType for Watchdog {
    type Error = <PinBus as ErrorType>::Error;
}

impl Bus for Watchdog {
    fn width(&self) -> Width {
        self.pins.width()
    }

    fn read(&mut self, address: Address) -> Result<u16, Self::Error> {
        self.pins.read(address)
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error> {
        let before = self.chip.phase();
        self.pins.write(address, word)?;
        let phase = self.chip.phase();
        let started = phase != before && !matches!(phase, Phase::Stopped | Phase::Monitor);
        assert!(!started, "{word:04x} to {address} started the chip");
        assert_eq!(orders(&self.chip), self.orders, "{word:04x} to {address} was an order");
        Ok(())
    }
}

struct Board {
    sim: Sim,
    cable: Network,
    chip: Mky43Model,
    socket: Socket,
}

impl Board {
    fn new(width: Width, seed: u64) -> Self {
        let sim = Sim::new(seed);
        let cable = Network::new(&sim);
        let readings =
            if seed.is_multiple_of(2) { Mky43Readings::empty() } else { Mky43Readings::all() };
        let chip = cable.add_mky43_with(readings);
        Self { socket: Socket::new(&chip, width), sim, cable, chip }
    }

    /// Station 0 of a network of two. Its memory is zeros, which tell less than garbage.
    fn running(width: Width, seed: u64) -> Self {
        let board = Self::new(width, seed);
        for (address, chip) in [(0, &board.chip), (1, &board.cable.add_mky43())] {
            let mut driver = chip.driver().unwrap();
            driver.configure(Config::new(Area::new(address, 1))).unwrap();
            op::Join::new().step(&mut driver, Micros::ZERO).unwrap();
        }
        board.sim.run_for(Duration::from_millis(30));
        assert_eq!(board.chip.phase(), Phase::Run);
        board
    }

    fn with(self, faults: &[WiringFault]) -> Self {
        self.chip.set_referee(false);
        faults.iter().for_each(|&fault| self.socket.inject(fault));
        self
    }

    fn diagnose(&self, force: bool) -> Diagnosis {
        self.try_diagnose(force).unwrap()
    }

    fn try_diagnose(&self, force: bool) -> Result<Diagnosis> {
        let (chip, clock) = (self.chip.clone(), Clock::Simulated((*self.sim).clone()));
        let bus = Watchdog { pins: self.socket.bus(), orders: orders(&chip), chip };
        diagnose(&StationBus::new(bus, clock.clone()), &clock, force)
    }

    /// Memory, the send buffer and every register that holds a setting.
    fn contents(&self) -> Vec<u16> {
        let addresses = (0..0x300).chain(0x320..0x366).step_by(2).map(Address::wrapping);
        addresses.map(|address| self.chip.bus().read(address).unwrap()).collect()
    }
}

#[track_caller]
fn suspects(diagnosis: Diagnosis, fault: WiringFault) -> Vec<WiringFault> {
    match diagnosis.finding {
        Finding::Faulty { suspects } if suspects.contains(&vec![fault]) => suspects.concat(),
        finding => panic!("{fault} was taken for {finding:?}"),
    }
}

/// Plants each fault on a chip as after power-on. Returns how many there were, how often
/// the fault was the only suspect, and how often no other line was suspected.
#[allow(clippy::print_stdout, reason = "the figures are for the docs")]
fn plant_each(width: Width, seed: u64) -> [usize; 3] {
    let mut counts = [0; 3];
    for (index, fault) in known_faults(width).into_iter().enumerate() {
        let board = Board::new(width, seed + index as u64).with(&[fault]);
        let suspects = suspects(board.diagnose(false), fault);
        board.sim.run_for(Duration::from_millis(100));
        assert_eq!((board.chip.phase(), board.cable.traffic().packets), (Phase::Stopped, 0));

        let same_lines = suspects.iter().all(|&suspect| lines_of(suspect) == lines_of(fault));
        if !same_lines {
            println!(
                "{fault}: {}",
                Vec::from_iter(suspects.iter().map(|s| s.to_string())).join(", ")
            );
        }
        let met = [true, suspects.len() == 1, same_lines];
        counts.iter_mut().zip(met).for_each(|(count, met)| *count += usize::from(met));
    }
    println!("{width:?}: faults, only suspect, only lines: {counts:?}");
    counts
}

#[test]
fn every_single_fault_on_8_bits_is_named_and_nothing_is_sent() {
    assert_eq!(plant_each(Width::Bits8, 0), [227, 175, 224]);
}

#[test]
fn every_single_fault_on_16_bits_is_named_and_nothing_is_sent() {
    assert_eq!(plant_each(Width::Bits16, 0), [412, 348, 412]);
}

#[test]
#[ignore = "takes minutes"]
fn every_single_fault_is_named_whatever_the_garbage() {
    for seed in 1..=10 {
        for width in WIDTHS {
            plant_each(width, 1001 * seed);
        }
    }
}

/// Returns the faults that passed for no chip.
fn plant_on_running_stations(faults: impl Fn(Width) -> Vec<WiringFault>) -> Vec<WiringFault> {
    let mut missed = Vec::new();
    for width in WIDTHS {
        for (seed, fault) in (0..).zip(faults(width)) {
            let board = Board::running(width, seed).with(&[fault]);
            let diagnosis = board.diagnose(false);
            assert!(!diagnosis.wrote, "{fault} on {width:?} hid a running station");
            assert_eq!((board.chip.phase(), board.chip.block(Block::MIN)), (Phase::Run, [0; 8]));
            match diagnosis.finding {
                Finding::Sound { unchecked } => assert!(unchecked.contains(&fault), "{fault}"),
                Finding::NoChip => {
                    missed.push(fault);
                    continue;
                }
                _ => drop(suspects(diagnosis, fault)),
            }
            match board.try_diagnose(true) {
                Ok(diagnosis) => drop(suspects(diagnosis, fault)),
                Err(error) => {
                    assert_eq!(lines_of(fault), [Line::Write]);
                    assert!(error.to_string().contains("does not stop; check #WR"));
                }
            }
        }
    }
    missed
}

#[test]
fn faults_that_hide_start_do_not_get_a_running_station_written_to() {
    let (a, d) = (Line::Address, Line::Data);
    let missed = plant_on_running_stations(|_| {
        let mut faults = Vec::from([5, 6, 8, 9].map(|other| WiringFault::Crossed(a(3), a(other))));
        faults.extend([WiringFault::StuckHigh(a(3)), WiringFault::Shorted(a(3), a(5))]);
        faults.extend([WiringFault::StuckLow(a(9)), WiringFault::StuckLow(d(0))]);
        faults.extend([WiringFault::WrongWidth, WiringFault::Open(Line::Write)]);
        faults
    });
    assert_eq!(missed, []);
}

#[test]
#[ignore = "takes minutes"]
fn no_single_fault_gets_a_running_station_written_to() {
    // It leaves only global memory within reach, which is all zeros here.
    let short = WiringFault::Shorted(Line::Address(9), Line::Address(10));
    assert_eq!(plant_on_running_stations(known_faults), [short; 2]);
}

#[test]
fn sound_wiring_is_cleared_of_every_fault_and_left_as_it_was() {
    for width in WIDTHS {
        for seed in 0..6 {
            // The referee is on, so a reserved or read-only address fails the test.
            let board = Board::new(width, seed);
            if seed >= 4 {
                // Under one reading, any passage through monitor mode disarms the mail buffers.
                let config = Config::new(Area::new(9, 2)).with_mail(seed == 4);
                board.chip.driver().unwrap().configure(config).unwrap();
            }
            let before = board.contents();
            assert_eq!(board.diagnose(false).finding, Finding::Sound { unchecked: vec![] });
            assert_eq!((board.contents(), board.chip.phase()), (before, Phase::Stopped));
        }
    }
}

#[test]
fn a_running_station_is_stopped_only_by_force() {
    for width in WIDTHS {
        let board = Board::running(width, 1);
        let diagnosis = board.diagnose(false);
        assert!(matches!(diagnosis.finding, Finding::Sound { unchecked } if !unchecked.is_empty()));
        assert_eq!((diagnosis.wrote, board.chip.phase()), (false, Phase::Run));

        let diagnosis = board.diagnose(true);
        assert_eq!(diagnosis.finding, Finding::Sound { unchecked: vec![] });
        assert_eq!((diagnosis.stopped, board.chip.phase()), (true, Phase::Stopped));
    }
}

#[test]
fn an_empty_socket_or_a_dead_strobe_is_no_chip() {
    let faults =
        [WiringFault::NoChip, WiringFault::Open(Line::Read), WiringFault::StuckHigh(Line::Select)];
    for (width, fault) in WIDTHS.into_iter().flat_map(|width| faults.map(|fault| (width, fault))) {
        let diagnosis = Board::new(width, 2).with(&[fault]).diagnose(true);
        assert_eq!((diagnosis.finding, diagnosis.wrote), (Finding::NoChip, false), "{fault}");
    }
}

#[test]
fn two_faults_are_named_together_without_a_write() {
    let faults = [
        WiringFault::Crossed(Line::Address(3), Line::Address(4)),
        WiringFault::StuckLow(Line::Data(1)),
    ];
    let diagnosis = Board::new(Width::Bits8, 2).with(&faults).diagnose(true);
    let open = vec![faults[0], WiringFault::Open(Line::Data(1))];
    assert_eq!(diagnosis.finding, Finding::Faulty { suspects: vec![faults.to_vec(), open] });
    assert!(!diagnosis.wrote);
}

/// A sound bus whose reads pass through a function, for what the pin-level model cannot do.
struct Tampered<F>(cunet_sim::SimBus, F);

impl<F> ErrorType for Tampered<F> {
    type Error = cunet_sim::BusFault;
}

impl<F: FnMut(u16, u16) -> u16> Bus for Tampered<F> {
    fn width(&self) -> Width {
        Width::Bits16
    }

    fn read(&mut self, address: Address) -> Result<u16, Self::Error> {
        Ok(self.1(address.get(), self.0.read(address)?))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error> {
        self.0.write(address, word)
    }
}

fn finding_with(tamper: impl FnMut(u16, u16) -> u16 + Send + 'static) -> Finding {
    let board = Board::new(Width::Bits16, 2).with(&[]);
    let clock = Clock::Simulated((*board.sim).clone());
    let bus = StationBus::new(Tampered(board.chip.bus(), tamper), clock.clone());
    diagnose(&bus, &clock, false).unwrap().finding
}

#[test]
fn a_later_revision_is_no_fault() {
    let finding = finding_with(|at, word| if at == 0x36E { 0x3176 } else { word });
    // Only the revision tells these two lines apart.
    let unchecked = vec![WiringFault::Crossed(Line::Data(10), Line::Data(12))];
    assert_eq!(finding, Finding::Sound { unchecked });
}

fn noise() -> impl FnMut() -> u16 {
    let mut state = 1u32;
    move || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 16) as u16
    }
}

#[test]
fn a_bus_that_floats_is_no_chip() {
    let mut noise = noise();
    assert_eq!(finding_with(move |_, _| noise()), Finding::NoChip);
    // A multiplexed bus reads its own address back.
    assert_eq!(finding_with(|address, _| address), Finding::NoChip);
}

#[test]
fn a_data_line_that_flickers_is_open() {
    let mut noise = noise();
    let finding = finding_with(move |_, word| word & !0x20 | noise() & 0x20);
    assert_eq!(finding, Finding::Faulty { suspects: vec![vec![WiringFault::Open(Line::Data(5))]] });
}

#[test]
#[should_panic(expected = "started the chip")]
fn a_careless_memory_test_would_start_the_chip() {
    let board = Board::new(Width::Bits16, 2).with(&[WiringFault::StuckHigh(Line::Address(9))]);
    let mut bus = Watchdog {
        pins: board.socket.bus(),
        orders: orders(&board.chip),
        chip: board.chip.clone(),
    };
    bus.write(Address::wrapping(0x166), 0x0100).unwrap();
}
