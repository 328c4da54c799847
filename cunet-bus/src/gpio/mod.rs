//! Buses made of GPIO pins.
//!
//! Three layers, so that a board replaces only the one that it can do faster:
//!
//! | Layer | Trait | Ready-made |
//! | --- | --- | --- |
//! | a group of lines | [`OutputPort`], [`DataPort`] | [`PinPort`], over embedded-hal pins |
//! | all the lines of a bus | [`Lines`] | [`Pins`], over two ports and the strobes |
//! | order and timing | [`Bus`](crate::Bus), [`ByteBus`](crate::ByteBus) | [`GpioBus`] |
//!
//! ```
//! use cunet_bus::gpio::{GpioBus, OpenDrain, PinPort, Pins};
//! use cunet_bus::{Address, Bus};
//! # use core::convert::Infallible;
//! # use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
//! # #[derive(Clone, Copy)]
//! # struct Pin;
//! # impl ErrorType for Pin { type Error = Infallible; }
//! # impl OutputPin for Pin {
//! #     fn set_low(&mut self) -> Result<(), Infallible> { Ok(()) }
//! #     fn set_high(&mut self) -> Result<(), Infallible> { Ok(()) }
//! # }
//! # impl InputPin for Pin {
//! #     fn is_low(&mut self) -> Result<bool, Infallible> { Ok(false) }
//! #     fn is_high(&mut self) -> Result<bool, Infallible> { Ok(true) }
//! # }
//! # let (a0_to_a10, d0_to_d7, rd, wr) = ([Pin; 11], [Pin; 8], Pin, Pin);
//! # let delay = embedded_hal_mock::eh1::delay::NoopDelay;
//!
//! let address = PinPort::new(a0_to_a10);
//! let data = PinPort::new(d0_to_d7.map(OpenDrain::new));
//! let mut bus = GpioBus::new(Pins::new(address, data, rd, wr), delay);
//!
//! // With no chip attached, the pull-ups answer.
//! assert_eq!(bus.read(Address::wrapping(0x368))?, 0xFFFF);
//! # Ok::<(), cunet_bus::gpio::Error<Infallible>>(())
//! ```

mod cycle;
mod pin_port;
mod pins;
mod port;

pub use cycle::{GpioBus, Lines, Nanos, Strobe, Timing};
pub use pin_port::{FlexPin, OpenDrain, PinPort};
pub use pins::{Error, Pins, Signal, TiedLow};
pub use port::{DataPort, InputPort, OutputPort, Port};
