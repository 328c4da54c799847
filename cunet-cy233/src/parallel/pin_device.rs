use core::mem;

use cunet_bus::wait::Micros;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};

use super::{ACK_DELAY, FREE, Pins, drive, sample};
use crate::node::{Access, Device, Direction, Ending, Loaded, Offer};
use crate::{Address, AddressSet, Status};

const STROBE_US: u32 = 1;
/// From ADDR/ to the reading of the address lines; also the time that a freed line has to rise.
const SETTLE_US: u32 = 2;
/// How often FPL/, the bus enable and the error handshake are looked at.
const WATCH: Micros = Micros(20);

/// The two lines that only the chip's end drives.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Strobes<P> {
    /// ADDR/.
    pub addr: P,
    /// RD/. Held low from outside, it turns the strobes off.
    pub rd: P,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Handshake {
    Idle,
    /// This byte waits for ACK/ to rise after the one before.
    Queued(u8),
    /// DAV/ is low for a write.
    Writing,
    /// DAV/ is low for a read.
    Reading,
    /// WR/ is low. ACK/ has been seen high since, if `armed`.
    Signalling {
        armed: bool,
    },
    /// The error status is on the bus.
    Showing,
}

/// A node's parallel side on real pins, in place of a CY233's.
///
/// It blocks for strobes and for the 70 µs of the address test, and polls for the rest.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PinDevice<P, D> {
    pins: Pins<P>,
    strobes: Strobes<P>,
    delay: D,
    allowed: Option<AddressSet>,
    handshake: Handshake,
    strobed: bool,
    /// The last byte written, while it may be on the bus.
    latch: Option<u8>,
    direction: Direction,
    fpl_was_low: bool,
    load_requested: bool,
    loading: bool,
}

impl<P: InputPin + OutputPin, D: DelayNs> PinDevice<P, D> {
    /// Frees every line. An address is valid if the lines can take it and ACK/ is high.
    pub fn new(mut pins: Pins<P>, mut strobes: Strobes<P>, delay: D) -> Result<Self, P::Error> {
        pins.free_all()?;
        strobes.addr.set_high()?;
        strobes.rd.set_high()?;
        Ok(Self {
            pins,
            strobes,
            delay,
            allowed: None,
            handshake: Handshake::Idle,
            strobed: true,
            latch: None,
            direction: Direction::Read,
            fpl_was_low: false,
            load_requested: false,
            loading: false,
        })
    }

    /// Tries no pattern outside `lines`, and names the node by the lowest. Use it where address
    /// lines are tied high: a microcontroller must not pull against them as the chip does.
    #[must_use]
    pub fn with_addresses(self, lines: AddressSet) -> Self {
        Self { allowed: Some(lines), ..self }
    }

    /// Records a fall of FPL/. Polling misses a pulse under 20 µs, so call this from its interrupt.
    pub fn request_load(&mut self) {
        self.load_requested |= !mem::replace(&mut self.fpl_was_low, true);
    }

    /// Gives the pins and the delay back.
    pub fn release(self) -> (Pins<P>, Strobes<P>, D) {
        (self.pins, self.strobes, self.delay)
    }

    fn strobe_address(&mut self, lines: Address) -> Result<(), P::Error> {
        drive(&mut self.pins.address, lines.0)?;
        pulse(&mut self.strobes.addr, &mut self.delay)?;
        self.delay.delay_us(SETTLE_US);
        Ok(())
    }

    fn start_write(&mut self, byte: u8) -> Result<(), P::Error> {
        self.strobed = self.strobes.rd.is_high()?;
        self.latch = Some(byte);
        if self.strobed {
            drive(&mut self.pins.data, byte)?;
            self.delay.delay_us(SETTLE_US);
            pulse(&mut self.pins.wr, &mut self.delay)?;
        }
        self.handshake = Handshake::Writing;
        self.follow_bus_enable()?;
        self.pins.dav.set_low()
    }

    /// The written byte is on the bus while its enable is low: WR/, or DAV/ where WR/ is a strobe.
    fn follow_bus_enable(&mut self) -> Result<(), P::Error> {
        let Some(byte) = self.latch else { return Ok(()) };
        let writing = self.handshake == Handshake::Writing;
        let enabled = match self.strobed {
            true => writing || self.pins.dav.is_low()?,
            false => self.pins.wr.is_low()?,
        };
        self.latch = self.latch.filter(|_| enabled || writing);
        drive(&mut self.pins.data, if enabled { byte } else { FREE })
    }

    fn end_handshake(&mut self) -> Result<(), P::Error> {
        self.handshake = Handshake::Idle;
        self.pins.dav.set_high()?;
        self.pins.wr.set_high()?;
        self.delay.delay_us(SETTLE_US);
        if self.latch.is_some() {
            self.follow_bus_enable()
        } else {
            drive(&mut self.pins.data, FREE)
        }
    }

    /// A read's handshake. The device's other lines are taken while DAV/ and ACK/ are both low.
    fn fetch(&mut self) -> nb::Result<Loaded, P::Error> {
        if self.handshake != Handshake::Reading {
            if self.pins.ack.is_low()? {
                return Err(nb::Error::WouldBlock);
            }
            self.strobed = self.strobes.rd.is_high()?;
            self.latch = None;
            drive(&mut self.pins.data, FREE)?;
            self.handshake = Handshake::Reading;
            self.pins.dav.set_low()?;
        }
        if self.pins.ack.is_high()? {
            return Err(nb::Error::WouldBlock);
        }
        self.strobes.rd.set_state((!self.strobed).into())?;
        self.delay.delay_us(SETTLE_US);
        let loaded = Loaded {
            byte: sample(&mut self.pins.data)?,
            lines: Address(sample(&mut self.pins.address)?),
            direction: if self.pins.rw.is_low()? { Direction::Write } else { Direction::Read },
            more: self.pins.fpl.is_low()?,
        };
        self.strobes.rd.set_high()?;
        self.end_handshake()?;
        Ok(loaded)
    }
}

fn pulse<P: OutputPin>(pin: &mut P, delay: &mut impl DelayNs) -> Result<(), P::Error> {
    pin.set_low()?;
    delay.delay_us(STROBE_US);
    pin.set_high()
}

impl<P: InputPin + OutputPin, D: DelayNs> Device for PinDevice<P, D> {
    type Error = P::Error;

    fn select(&mut self, lines: Address, access: Access) -> nb::Result<bool, P::Error> {
        if access != Access::Token && self.allowed.is_some_and(|set| !set.contains(lines)) {
            return Ok(false);
        }
        self.pins.rw.set_state((access.direction() == Direction::Read).into())?;
        if access == Access::Token {
            return Ok(true);
        }
        self.strobe_address(lines)?;
        if sample(&mut self.pins.address)? == lines.0 {
            self.delay.delay_us(ACK_DELAY.0);
            if self.pins.ack.is_high()? {
                return Ok(true);
            }
        }
        self.end(Ending::Complete)?;
        Ok(false)
    }

    fn write(&mut self, lines: Address, byte: u8) -> nb::Result<(), P::Error> {
        if self.handshake != Handshake::Writing {
            self.handshake = Handshake::Queued(byte);
            let acknowledging = self.pins.ack.is_low()?;
            self.pins.rw.set_low()?;
            drive(&mut self.pins.address, lines.0)?;
            if acknowledging {
                return Err(nb::Error::WouldBlock);
            }
            self.start_write(byte)?;
        }
        self.follow_bus_enable()?;
        if self.pins.ack.is_high()? {
            return Err(nb::Error::WouldBlock);
        }
        Ok(self.end_handshake()?)
    }

    fn read(&mut self, lines: Address) -> nb::Result<Option<u8>, P::Error> {
        drive(&mut self.pins.address, lines.0)?;
        let loaded = self.fetch()?;
        self.direction = loaded.direction;
        Ok(Some(loaded.byte))
    }

    fn cancel(&mut self) -> Result<(), P::Error> {
        // A device that only takes the strobe still gets its byte.
        if let Handshake::Queued(byte) = self.handshake {
            self.start_write(byte)?;
            self.delay.delay_us(STROBE_US);
        }
        self.end_handshake()
    }

    fn end(&mut self, _: Ending) -> Result<(), P::Error> {
        self.loading = false;
        drive(&mut self.pins.address, FREE)?;
        self.pins.rw.set_high()
    }

    fn own_lines(&mut self) -> Result<Address, P::Error> {
        if let Some(allowed) = self.allowed {
            return Ok(allowed.first().unwrap_or(Address::IDLE));
        }
        // A device that has just loaded `S` needs time to put its address back.
        self.delay.delay_us(ACK_DELAY.0);
        sample(&mut self.pins.address).map(Address)
    }

    fn direction(&self) -> Direction {
        self.direction
    }

    fn take_load_request(&mut self) -> bool {
        mem::take(&mut self.load_requested)
    }

    fn load(&mut self) -> nb::Result<Loaded, P::Error> {
        if !mem::replace(&mut self.loading, true) {
            self.strobe_address(Address::IDLE)?;
        }
        self.fetch().inspect(|loaded| self.fpl_was_low = loaded.more)
    }

    fn offer_errors(&mut self, errors: Status) -> Result<Offer, P::Error> {
        let ack_is_low = self.pins.ack.is_low()?;
        match self.handshake {
            Handshake::Showing if ack_is_low => Ok(Offer::Claimed),
            Handshake::Showing => self.end_handshake().map(|()| Offer::Taken),
            Handshake::Signalling { armed: true } if ack_is_low => {
                drive(&mut self.pins.data, errors.bits())?;
                self.delay.delay_us(SETTLE_US);
                self.handshake = Handshake::Showing;
                self.pins.dav.set_low().map(|()| Offer::Claimed)
            }
            // Without strobes WR/ belongs to the device.
            _ if self.strobes.rd.is_low()? => Ok(Offer::Open),
            _ => {
                self.handshake = Handshake::Signalling { armed: !ack_is_low };
                self.pins.wr.set_low().map(|()| Offer::Open)
            }
        }
    }

    fn poll(&mut self, _: Micros) -> Result<Option<Micros>, P::Error> {
        if self.pins.fpl.is_low()? {
            self.request_load();
        } else {
            self.fpl_was_low = false;
        }
        if self.handshake == Handshake::Idle {
            self.follow_bus_enable()?;
        }
        Ok(Some(WATCH))
    }
}
