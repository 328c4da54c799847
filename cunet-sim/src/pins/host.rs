//! The host's ends of the lines.

use std::convert::Infallible;

use cunet_bus::gpio::{self, DataPort, FlexPin, GpioBus, InputPort, OutputPort, Pins, Timing};
use cunet_bus::{Address, Bus, ErrorType, Width};
use embedded_hal::digital::{self, InputPin, OutputPin, PinState};

use super::{Line, Socket};
use crate::Delay;

/// `N` lines that move at one instant, as a word-wide port.
#[derive(Debug, Clone)]
pub struct Port<const N: usize> {
    socket: Socket,
    shift: u32,
}

impl<const N: usize> Port<N> {
    pub(super) fn new(socket: Socket, first: Line) -> Self {
        let fits = match first {
            Line::Address(number) => usize::from(number) + N <= 11,
            Line::Data(number) => usize::from(number) + N <= 16,
            _ => N == 1,
        };
        assert!(fits, "the chip has no {N} lines from {first}");
        Self { socket, shift: first.mask().trailing_zeros() }
    }

    fn set(&self, levels: Option<u32>) -> Result<(), Infallible> {
        let levels = levels.map(|levels| levels << self.shift);
        self.socket.change(|board, now| board.set(self.lines(), levels, now));
        Ok(())
    }

    fn lines(&self) -> u32 {
        ((1 << N) - 1) << self.shift
    }
}

impl<const N: usize> ErrorType for Port<N> {
    type Error = Infallible;
}

impl<const N: usize> gpio::Port for Port<N> {
    const LINES: u32 = N as u32;
}

impl<const N: usize> OutputPort for Port<N> {
    fn set_levels(&mut self, levels: u32) -> Result<(), Infallible> {
        self.set(Some(levels))
    }
}

impl<const N: usize> InputPort for Port<N> {
    fn levels(&mut self) -> Result<u32, Infallible> {
        Ok(self.socket.board.with(|board, now| board.sample(self.lines(), now)) >> self.shift)
    }
}

impl<const N: usize> DataPort for Port<N> {
    fn drive(&mut self, levels: u32) -> Result<(), Infallible> {
        self.set(Some(levels))
    }

    fn float(&mut self) -> Result<(), Infallible> {
        self.set(None)
    }
}

/// One line as a push-pull embedded-hal pin that can also float.
#[derive(Debug, Clone)]
pub struct Pin(pub(super) Port<1>);

impl digital::ErrorType for Pin {
    type Error = Infallible;
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.set(Some(0))
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.set(Some(1))
    }
}

impl InputPin for Pin {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.0.levels().map(|level| level == 1)
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.0.levels().map(|level| level == 0)
    }
}

impl FlexPin for Pin {
    fn drive(&mut self, level: PinState) -> Result<(), Infallible> {
        self.set_state(level)
    }

    fn float(&mut self) -> Result<(), Infallible> {
        self.0.set(None)
    }
}

type PortBus<const ADDRESS: usize, const DATA: usize> =
    GpioBus<Pins<Port<ADDRESS>, Port<DATA>, Pin, Pin>, Delay>;

#[derive(Debug)]
enum Either {
    Bits8(PortBus<11, 8>),
    Bits16(PortBus<10, 16>),
}

/// A [`GpioBus`] on a socket's ports, of either width.
#[derive(Debug)]
pub struct PinBus(Either);

impl PinBus {
    pub(super) fn new(socket: &Socket, timing: Timing) -> Self {
        fn bus<const A: usize, const D: usize>(socket: &Socket, first: u8) -> PortBus<A, D> {
            let (address, data) = (socket.port(Line::Address(first)), socket.port(Line::Data(0)));
            let pins = Pins::new(address, data, socket.pin(Line::Read), socket.pin(Line::Write));
            GpioBus::new(pins, socket.board.timeline().delay())
        }
        Self(match socket.width {
            Width::Bits8 => Either::Bits8(bus(socket, 0).with_timing(timing)),
            Width::Bits16 => Either::Bits16(bus(socket, 1).with_timing(timing)),
        })
    }

    fn inner(&mut self) -> &mut dyn Bus<Error = gpio::Error<Infallible>> {
        match &mut self.0 {
            Either::Bits8(bus) => bus,
            Either::Bits16(bus) => bus,
        }
    }
}

impl ErrorType for PinBus {
    type Error = gpio::Error<Infallible>;
}

impl Bus for PinBus {
    fn width(&self) -> Width {
        match &self.0 {
            Either::Bits8(bus) => bus.width(),
            Either::Bits16(bus) => bus.width(),
        }
    }

    fn read(&mut self, address: Address) -> Result<u16, Self::Error> {
        self.inner().read(address)
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error> {
        self.inner().write(address, word)
    }
}
