use cunet_bus::wait::{Budget, Micros, Operation, Sleep, Step};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use heapless::Deque;

use super::{Event, FREE, PeripheralError, Pins, Wiring, drive, sample};
use crate::message::ParallelCommand;
use crate::node::Direction;
use crate::straps::Role;
use crate::{Address, AddressSet, Chars, Status};

/// The most bytes of one forced load. The chip stops listening to its network meanwhile, so on a
/// busy one stay under its [receive buffer](crate::node::RECEIVE_BUFFER).
pub const MAX_LOAD: usize = 64;

/// Well inside the 70 µs that the chip allows for refusing an address.
const POLL: Micros = Micros(10);
/// Beyond the chip's longest handshake time-out, 72 ms.
const HANDSHAKE_BOUND: Micros = Micros(100_000);
/// How long the chip has to see the bus enable and drive the data. The manual gives no figure.
const ENABLE_TIME: Micros = Micros(50);
/// How long the own address is held after `S`. The manual says only "just after".
const ADDRESS_HOLD: Micros = Micros(200);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum State {
    Idle,
    /// ACK/ is low, to fail the address test.
    Refusing,
    /// The bus enable is low, and the chip has yet to drive the data.
    Enabling,
    /// The program owes an answer.
    Asked,
    /// ACK/ is low until DAV/ rises.
    Acknowledged {
        load: bool,
    },
    /// The own address is on the lines, for `S`.
    Naming,
    /// ACK/ is low, to ask for the error status.
    Claiming,
    /// The status is read, and DAV/ has yet to rise.
    Claimed,
}

#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Load {
    lines: Address,
    direction: Direction,
    names_node: bool,
    begun: bool,
}

/// A CPU as the parallel device of a real CY233.
///
/// Call [`poll`](Self::poll) at least every 30 µs while the chip may be addressed, or wait in
/// [`next_event`](Self::next_event).
/// The chip's address lines must all be free.
#[derive(Debug)]
pub struct Peripheral<P> {
    pins: Pins<P>,
    wiring: Wiring,
    valid: AddressSet,
    busy: bool,
    state: State,
    /// The time in this state.
    waited: Micros,
    role: Role,
    chars: Chars,
    /// Where the message under way made its last transfer.
    last: Option<Address>,
    load: Option<Load>,
    unloaded: Deque<u8, MAX_LOAD>,
}

type Outcome<T, P> = Result<T, PeripheralError<<P as embedded_hal::digital::ErrorType>::Error>>;

impl<P: InputPin + OutputPin> Peripheral<P> {
    /// A device that accepts the patterns in `valid`, and refuses the rest with ACK/. Beside a
    /// chip in UART mode, `valid` is [`Address::IDLE`]; otherwise a read there is left to time out.
    pub fn new(pins: Pins<P>, wiring: Wiring, valid: AddressSet) -> Result<Self, P::Error> {
        let mut peripheral = Self {
            pins,
            wiring,
            valid,
            busy: false,
            state: State::Idle,
            waited: Micros::ZERO,
            role: Role::Slave,
            chars: Chars::Ascii,
            last: None,
            load: None,
            unloaded: Deque::new(),
        };
        peripheral.pins.free_all()?;
        peripheral.become_idle().map(|()| peripheral)
    }

    /// Says whether the chip is a master. Its scan looks like a display, so beside one a display
    /// must keep to the valid addresses.
    pub fn set_role(&mut self, role: Role) {
        self.role = role;
    }

    /// Says how the chip spells data, and so which byte ends a forced load. The default is ASCII.
    pub fn set_chars(&mut self, chars: Chars) {
        self.chars = chars;
    }

    /// Gives the pins back.
    pub fn release(self) -> Pins<P> {
        self.pins
    }

    /// While busy, every address is refused. A master finds nothing to read then.
    pub fn set_busy(&mut self, busy: bool) {
        self.busy = busy;
    }

    /// What is on the data bus: with [`Wiring::Latched`], the last byte written.
    pub fn data(&mut self) -> Result<u8, P::Error> {
        sample(&mut self.pins.data)
    }

    /// Answers an [`Event::Read`]. A master's message takes its letter from `direction`.
    pub fn answer(&mut self, byte: u8, direction: Direction) -> Outcome<(), P> {
        if self.state != State::Asked || self.pins.dav.is_high()? {
            return Err(PeripheralError::TooLate);
        }
        Ok(self.present(byte, direction, false)?)
    }

    /// Asks the chip to send `data` as one message for `lines`. [`Event::Loaded`] follows.
    ///
    /// What the chip would cut short or take for a command is refused: see
    /// [`set_chars`](Self::set_chars).
    pub fn begin_load(
        &mut self,
        lines: Address,
        direction: Direction,
        data: &[u8],
    ) -> Outcome<(), P> {
        self.check_message(lines, data)?;
        self.begin(Load { lines, direction, names_node: false, begun: false }, data.iter().copied())
    }

    fn check_message(&self, lines: Address, data: &[u8]) -> Outcome<(), P> {
        // A UART has neither commands nor terminators.
        if self.valid == Address::IDLE.into() {
            return Ok(());
        }
        if lines == Address::IDLE || self.chars.reserves(lines) {
            return Err(PeripheralError::ReservedAddress(lines));
        }
        // The far device gets a final CR as data, and a leading B3h.
        let mut at_risk = match self.chars {
            Chars::Ascii => 0..data.len().saturating_sub(1),
            Chars::Hex => 0..0,
            Chars::Binary => 1..data.len(),
        };
        match at_risk.find(|&index| data[index] == self.chars.terminator()) {
            Some(index) => Err(PeripheralError::Terminator(index)),
            None => Ok(()),
        }
    }

    /// Asks the chip to take a command. [`Event::Loaded`] follows.
    pub fn begin_command(&mut self, command: ParallelCommand) -> Outcome<(), P> {
        let names_node = command == ParallelCommand::Sense;
        let load =
            Load { lines: Address::IDLE, direction: Direction::Read, names_node, begun: false };
        self.begin(load, command.encode())
    }

    fn begin(&mut self, load: Load, data: impl ExactSizeIterator<Item = u8>) -> Outcome<(), P> {
        if self.load.is_some() {
            return Err(PeripheralError::Busy);
        }
        if !(1..=MAX_LOAD).contains(&data.len()) {
            return Err(PeripheralError::LoadSize);
        }
        self.unloaded.extend(data);
        self.load = Some(load);
        Ok(self.pins.fpl.set_low()?)
    }

    /// Withdraws a load, and says how many of its bytes the chip had not taken.
    pub fn cancel_load(&mut self) -> Result<usize, P::Error> {
        let left = self.unloaded.len();
        self.unloaded.clear();
        self.load = None;
        self.pins.fpl.set_high().map(|()| left)
    }

    /// Looks at the lines and does the next part of a handshake. `elapsed` is the time since the
    /// last call.
    pub fn poll(&mut self, elapsed: Micros) -> Outcome<Option<Event>, P> {
        self.waited = self.waited.plus(elapsed);
        let dav = self.pins.dav.is_low()?;
        match self.state {
            State::Idle if dav => return Ok(self.start_transfer()?),
            State::Idle | State::Refusing => self.watch()?,
            State::Enabling if dav && self.waited >= ENABLE_TIME => {
                return Ok(Some(self.take_written()?));
            }
            State::Acknowledged { load: true } if !dav => return Ok(self.continue_load()?),
            State::Enabling | State::Asked | State::Acknowledged { .. } | State::Claimed
                if !dav =>
            {
                self.become_idle()?;
            }
            State::Naming if self.waited >= ADDRESS_HOLD => {
                self.become_idle()?;
                return Ok(Some(Event::Loaded));
            }
            // The chip has found other work, and will signal again.
            State::Claiming if self.pins.wr.is_high()? => self.become_idle()?,
            State::Claiming if dav => {
                let errors = Status::from_bits_retain(sample(&mut self.pins.data)?);
                self.pins.ack.set_high()?;
                self.enter(State::Claimed);
                return Ok(Some(Event::Errors(errors)));
            }
            // With the chip's time-out off, the program may take as long as it likes.
            State::Asked => {}
            _ if self.waited >= HANDSHAKE_BOUND => {
                self.cancel_load()?;
                self.become_idle()?;
                return Err(PeripheralError::Stuck);
            }
            _ => {}
        }
        if self.load.as_ref().is_some_and(|load| load.begun) && self.waited >= HANDSHAKE_BOUND {
            return Err(PeripheralError::LoadCut(self.cancel_load()?));
        }
        Ok(None)
    }

    /// Polls until there is an event, for up to `timeout`.
    pub fn next_event(
        &mut self,
        delay: &mut impl DelayNs,
        timeout: Micros,
    ) -> Outcome<Option<Event>, P> {
        NextEvent(Budget::new(timeout)).run(self, |_, pause| delay.delay_us(pause.0))
    }

    /// As [`next_event`](Self::next_event). Dropping the future loses nothing.
    pub async fn next_event_async(
        &mut self,
        sleep: &mut impl Sleep,
        timeout: Micros,
    ) -> Outcome<Option<Event>, P> {
        NextEvent(Budget::new(timeout)).run_async(self, sleep).await
    }

    fn enter(&mut self, state: State) {
        (self.state, self.waited) = (state, Micros::ZERO);
    }

    fn become_idle(&mut self) -> Result<(), P::Error> {
        drive(&mut self.pins.data, FREE)?;
        drive(&mut self.pins.address, FREE)?;
        self.pins.rw.set_high()?;
        self.pins.wr.set_state((self.wiring != Wiring::Latched).into())?;
        self.enter(State::Idle);
        self.pins.ack.set_high()
    }

    /// Between transfers: answers the address test and the error signal.
    fn watch(&mut self) -> Result<(), P::Error> {
        let lines = Address(sample(&mut self.pins.address)?);
        let addressed = lines != Address::IDLE;
        self.last = self.last.filter(|_| addressed);
        // A fill or display may run on past the valid addresses, untested. A scan must not.
        let scanning = self.role == Role::Master && self.pins.rw.is_high()?;
        let follows =
            |last: Address| [last, last.next(), Address(last.0.rotate_left(1))].contains(&lines);
        let continues = !scanning && self.last.is_some_and(follows);
        let refuses = addressed && !continues && (self.busy || !self.valid.contains(lines));
        let signalled = self.wiring == Wiring::Strobed
            && !addressed
            && self.pins.wr.is_low()?
            && self.pins.rw.is_high()?;
        match (self.state, refuses) {
            (State::Idle, true) => self.state = State::Refusing,
            (State::Idle, false) if signalled => self.enter(State::Claiming),
            (_, false) => self.state = State::Idle,
            (_, true) => {}
        }
        self.pins.ack.set_state((self.state == State::Idle).into())
    }

    fn start_transfer(&mut self) -> Result<Option<Event>, P::Error> {
        let lines = Address(sample(&mut self.pins.address)?);
        self.last = Some(lines);
        if self.pins.rw.is_low()? {
            if self.wiring != Wiring::BusEnable {
                return self.take_written().map(Some);
            }
            self.enter(State::Enabling);
            return self.pins.wr.set_low().map(|()| None);
        }
        // For a forced load the chip leaves the address lines to the device.
        if let Some(load) = self.load.as_mut().filter(|_| lines == Address::IDLE)
            && let Some(byte) = self.unloaded.pop_front()
        {
            load.begun = true;
            let direction = load.direction;
            drive(&mut self.pins.address, load.lines.0)?;
            self.pins.fpl.set_state(self.unloaded.is_empty().into())?;
            return self.present(byte, direction, true).map(|()| None);
        }
        self.enter(State::Asked);
        // A master's scan tries FFh too, which looks like an idle bus and so cannot be refused.
        let meant = lines != Address::IDLE || self.valid.contains(lines);
        Ok(meant.then_some(Event::Read(lines)))
    }

    fn take_written(&mut self) -> Result<Event, P::Error> {
        let lines = Address(sample(&mut self.pins.address)?);
        let byte = sample(&mut self.pins.data)?;
        self.enter(State::Acknowledged { load: false });
        self.pins.ack.set_low().map(|()| Event::Written { lines, byte })
    }

    fn present(&mut self, byte: u8, direction: Direction, load: bool) -> Result<(), P::Error> {
        drive(&mut self.pins.data, byte)?;
        self.pins.rw.set_state((direction == Direction::Read).into())?;
        self.enter(State::Acknowledged { load });
        self.pins.ack.set_low()
    }

    /// The chip has taken a byte of the load.
    fn continue_load(&mut self) -> Result<Option<Event>, P::Error> {
        self.become_idle()?;
        match self.load.take_if(|_| self.unloaded.is_empty()) {
            Some(load) if load.names_node => {
                self.enter(State::Naming);
                drive(&mut self.pins.address, self.valid.first().unwrap_or(Address::IDLE).0)
                    .map(|()| None)
            }
            finished => Ok(finished.map(|_| Event::Loaded)),
        }
    }
}

struct NextEvent(Budget);

impl<P: InputPin + OutputPin> Operation<Peripheral<P>> for NextEvent {
    type Output = Option<Event>;
    type Error = PeripheralError<P::Error>;

    fn step(
        &mut self,
        peripheral: &mut Peripheral<P>,
        elapsed: Micros,
    ) -> Outcome<Step<Option<Event>>, P> {
        if let Some(event) = peripheral.poll(elapsed)? {
            return Ok(Step::Done(Some(event)));
        }
        Ok(self.0.pause(elapsed, POLL).map_or(Step::Done(None), Step::Wait))
    }
}

#[cfg(feature = "defmt")]
impl<P> defmt::Format for Peripheral<P> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Peripheral {{ wiring: {}, state: {}, .. }}", self.wiring, self.state);
    }
}
