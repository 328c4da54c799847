//! A CPU's bus. Before any access the CPU can hang, stall, die or be interrupted, and its chip can
//! lose power or be reset.

use std::cell::RefCell;
use std::rc::Weak;
use std::time::Duration;

use cunet_bus::{Address, Bus, ErrorType, Width};
use cunet_mky43::Phase;
use cunet_mky43::registers::{INT1SR, MR0CR, MR1CR, SCR, WHCR0};
use cunet_sim::{BusFault, Mky43Model, Mky43Pin, SimBus};

use crate::cpu::Board;
use crate::findings::Check;
use crate::host::Interrupt;
use crate::scenario::Program;
use crate::weather::plant_bus_error;
use crate::world::Strike;

/// No call of the driver makes this many accesses without a pause.
const MOST_ACCESSES: u32 = 10_000;
/// The runner can set a reset chip up again, and then move a full mail, before another task runs.
const LONGEST_STEP: u32 = 600;
const ACCESSES_PER_STALL: usize = 4_000;
const LONGEST_STALL: Duration = Duration::from_millis(50);
const ACCESSES_PER_INTERRUPT: usize = 48;

#[derive(Clone)]
pub struct Wires<'w> {
    board: Board<'w>,
    bus: SimBus,
    /// Whether the bus leads to the station's own chip, and not to its monitor.
    to_station: bool,
    word_time: Duration,
    /// When the last access failed, if it was to arm a receive buffer.
    arming_failed: Option<Duration>,
    interrupt: Weak<RefCell<Option<Interrupt<'w>>>>,
}

impl<'w> Wires<'w> {
    pub fn new(board: Board<'w>) -> Self {
        Self { to_station: true, ..Self::to_monitor(board, &board.station.chip) }
    }

    pub fn to_monitor(board: Board<'w>, chip: &Mky43Model) -> Self {
        let plan = &board.station.plan;
        let bus = chip.bus().with_width(plan.width).with_access_time(plan.access_time);
        let (word_time, interrupt) = (plan.word_time(), Weak::new());
        Self { board, bus, to_station: false, word_time, arming_failed: None, interrupt }
    }

    pub fn interrupted_by(self, interrupt: Weak<RefCell<Option<Interrupt<'w>>>>) -> Self {
        Self { interrupt, ..self }
    }

    /// All that can happen to the CPU between two accesses.
    fn be_disturbed(&self) {
        let Board { world, station, index } = self.board;
        let cpu = &station.cpu;
        let pause = |length| {
            world.sim.run_for(length);
            cpu.busy.set(cpu.busy.get() + length);
        };
        // A stall does most harm in the middle of a message.
        let odds = ACCESSES_PER_STALL / if cpu.sending.get() > 0 { 4 } else { 1 };
        if station.plan.stalls && world.one_in(odds) {
            let length = LONGEST_STALL / [1, 1, 2, 4, 16, 64][world.pick(..6)];
            self.board.trace(format_args!("stalls for {length:?}"));
            world.count("faults: stalls");
            cpu.stalled_until.set(world.now() + length);
            pause(length);
        }
        while cpu.halted.get() && !cpu.dead.get() {
            pause(world.up_to_cycles(8));
        }
        if let Some(interrupt) = self.interrupt.upgrade()
            && world.one_in(ACCESSES_PER_INTERRUPT)
        {
            Interrupt::strike(&interrupt);
        }
        match station.strike.take() {
            None => {}
            Some((words @ 1.., strike)) => station.strike.set(Some((words - 1, strike))),
            Some((_, Strike::PowerLoss)) => world.set_power(index, false),
            Some((_, Strike::EndOfReset)) => world.set_reset(index, false),
            Some((_, Strike::Reset(words))) => {
                world.set_reset(index, true);
                world.set_reset(index, words > 0);
                station.strike.set(words.checked_sub(1).map(|words| (words, Strike::EndOfReset)));
            }
        }
    }

    fn access<T>(
        &mut self,
        access: impl FnOnce(&mut SimBus) -> Result<T, BusFault>,
    ) -> Result<T, BusFault> {
        let Board { world, station, .. } = self.board;
        let cpu = &station.cpu;
        cpu.accesses.set(cpu.accesses.get() + 1);
        if cpu.accesses.get() > MOST_ACCESSES {
            self.board.fail(Check::WaitPastBound, "the driver spins");
            cpu.kill();
        } else if cpu.accesses.get() > LONGEST_STEP && station.plan.program == Program::Tasks {
            self.board.fail(Check::TaskBlocked, "one task keeps the CPU from the others");
        }
        // No time passes for the destructors of a program that is unwound.
        if !cpu.dead.get() && !std::thread::panicking() {
            self.be_disturbed();
        }
        if cpu.dead.get() {
            return Err(BusFault::Lost);
        }
        cpu.busy.set(cpu.busy.get() + self.word_time);
        access(&mut self.bus).inspect_err(|fault| {
            self.board.trace(format_args!("meets {fault:?}; dies: {}", cpu.doomed.get()));
            world.count("faults: bus errors");
            cpu.last_bus_error.set(world.now());
            if cpu.doomed.get() {
                cpu.kill();
            } else if cpu.flaky.get() {
                plant_bus_error(world, station);
            }
        })
    }
}

impl ErrorType for Wires<'_> {
    type Error = BusFault;
}

impl Bus for Wires<'_> {
    fn width(&self) -> Width {
        self.bus.width()
    }

    fn read(&mut self, address: Address) -> Result<u16, BusFault> {
        let Board { world, station, index } = self.board;
        let read = self.access(|bus| bus.read(address));
        // A limit that the driver admits: it cannot learn whether the buffer was armed.
        let is_late = |failed| world.now() - failed > world.referee.borrow().cycle();
        if self.arming_failed.take().is_some_and(|failed| read.is_err() || is_late(failed)) {
            world.count("times that a buffer's state was unknown");
            world.ledger.borrow_mut().excuse(index);
            station.arming_unknown.set(true);
        }
        read
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), BusFault> {
        if !self.to_station {
            return self.access(|bus| bus.write(address, word));
        }
        let board @ Board { world, station, index } = self.board;
        let tampered = world.trap.map_or(Some(word), |trap| trap.tamper(station, address, word));
        let Some(word) = tampered else { return Ok(()) };
        let written = self.access(|bus| observe(board, address, word, || bus.write(address, word)));
        let arms = [MR0CR, MR1CR].iter().any(|control| control.address() == address);
        // Arming it once more can wipe a mail that has come meanwhile.
        if arms && written.is_ok() && station.arming_unknown.take() {
            world.ledger.borrow_mut().excuse(index);
        }
        self.arming_failed = (arms && written.is_err()).then(|| world.now());
        written
    }
}

/// Makes a write, and tells the referee of what the driver does without a word to its program.
fn observe(
    board @ Board { world, station, index }: Board<'_>,
    address: Address,
    word: u16,
    write: impl FnOnce() -> Result<(), BusFault>,
) -> Result<(), BusFault> {
    let (chip, first) = (&station.chip, station.plan.block());
    if address == SCR.address() {
        // BCR takes its write while the chip is a monitor.
        let (before, written) = (chip.phase(), write());
        let was_monitor = before == Phase::Monitor;
        if before != Phase::Stopped && chip.phase() == Phase::Stopped {
            // A stop that the driver itself makes raises no event.
            station.upset.set(world.now());
        }
        if was_monitor != (chip.phase() == Phase::Monitor) {
            world.note_set_up(index, was_monitor && chip.is_powered() && !station.in_reset.get());
        }
        written
    } else if address == WHCR0.address() && word == u16::from(first.get()) {
        let (was_safe, written) = (station.is_safe(), write());
        if station.is_safe() && (written.is_ok() || !was_safe) {
            board.note_safe_values();
        }
        written
    } else {
        if address == INT1SR.address() && !chip.pin(Mky43Pin::Int1).level() {
            station.ping_taken.set(world.now());
        }
        write()
    }
}
