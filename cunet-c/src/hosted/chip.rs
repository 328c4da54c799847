//! A chip on a board or in a plant.

use std::ffi::c_char;
use std::ptr;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use cunet_bus::{Address, Bus, ErrorType, Width};
use cunet_host::{BusError, Clock, StationBus};
use cunet_linux::ResetPin;
use cunet_mky43::Mky43;
use embedded_hal::delay::DelayNs;

use super::plant::SimulatedPlant;
use super::{Failure, path};
use crate::board::Board;
use crate::error::{CUNET_ERROR_CONTEXT, CUNET_ERROR_OPEN, Result, call, call_or};

/// Opens the chip that a board file describes: on GPIO lines, memory-mapped, or a station of
/// `cunet serve`. It makes no bus access, so a running chip is not disturbed. It returns NULL on
/// failure. You own the board, and must close it. PC or Pi only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_board_open(board_file: *const c_char) -> *mut Board {
    call_or(ptr::null_mut(), || {
        // SAFETY: the header's rules for pointers.
        let file = unsafe { path(board_file, "board_file") }?;
        let board = cunet_linux::Board::open(file)
            .map_err(|error| Failure::new(CUNET_ERROR_OPEN, error))?;
        let bus = StationBus::new(board.bus, Clock::Real(Instant::now()));
        Ok(Box::into_raw(Box::new(Board(Chip {
            wire: Wire { bus, station: None },
            driver: Mutex::default(),
            proven_sequences: board.proven_sequences,
            _reset: board.reset,
        }))))
    })
}

/// Frees a board, on which no other call may be running. NULL is ignored. The chip goes on as it is,
/// and keeps sending its last data. PC or Pi only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cunet_board_close(board: *mut Board) {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let Some(Board(chip)) = (unsafe { board.as_ref() }) else { return Ok(()) };
        if let Some((plant, index)) = chip.station()? {
            plant.check_closing()?;
            plant.release_station(*index);
        }
        // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
        drop(unsafe { Box::from_raw(board) });
        Ok(())
    });
}

/// A plant, and a station's index in its network.
type PlantStation = (Rc<SimulatedPlant>, usize);

/// A chip's bus and its delay. In a plant, callbacks run after each access and during each delay.
#[derive(Clone)]
pub(crate) struct Wire {
    bus: StationBus,
    station: Option<PlantStation>,
}

impl Wire {
    fn after_access(&self) {
        if let Some((plant, index)) = &self.station {
            plant.after_access(*index);
        }
    }
}

impl ErrorType for Wire {
    type Error = BusError;
}

impl Bus for Wire {
    fn width(&self) -> Width {
        self.bus.width()
    }

    fn read(&mut self, address: Address) -> std::result::Result<u16, BusError> {
        self.bus.read(address).inspect(|_| self.after_access())
    }

    fn write(&mut self, address: Address, word: u16) -> std::result::Result<(), BusError> {
        self.bus.write(address, word).inspect(|()| self.after_access())
    }
}

impl DelayNs for Wire {
    fn delay_ns(&mut self, ns: u32) {
        match &self.station {
            Some((plant, _)) => plant.run_for(Duration::from_nanos(ns.into())),
            None => cunet_linux::Delay.delay_ns(ns),
        }
    }
}

pub(crate) type Driver = Mky43<Wire, Wire>;

pub(crate) struct Chip {
    wire: Wire,
    /// The first driver call makes it, so that raw words work without a chip that answers.
    driver: Mutex<Option<Driver>>,
    proven_sequences: bool,
    /// It holds the chip's reset line high.
    _reset: Option<ResetPin>,
}

impl Chip {
    pub(super) fn simulated(bus: StationBus, station: PlantStation) -> Self {
        let wire = Wire { bus, station: Some(station) };
        Self { wire, driver: Mutex::default(), proven_sequences: false, _reset: None }
    }

    /// Its place in a plant, which only the plant's own thread gets.
    pub(super) fn station(&self) -> Result<Option<&PlantStation>> {
        let station = self.wire.station.as_ref();
        station.map_or(Ok(()), |(plant, _)| plant.check_thread()).map(|()| station)
    }

    pub(crate) fn with_bus<T>(&self, body: impl FnOnce(&mut Wire) -> Result<T>) -> Result<T> {
        let station = self.station()?;
        body(&mut self.wire.clone()).inspect_err(|failure| {
            // A firmware's register macros look at no error code.
            station.inspect(|(plant, index)| plant.note_misuse(*index, &failure.message));
        })
    }

    /// # Safety
    ///
    /// Here a lock keeps calls apart. It is `unsafe` as its twin on a microcontroller is.
    pub(crate) unsafe fn with_driver(&self, body: impl FnOnce(&mut Driver) -> Result) -> Result {
        let mut driver = match (self.station()?, self.driver.try_lock()) {
            (_, Ok(driver)) => driver,
            (_, Err(TryLockError::Poisoned(poisoned))) => poisoned.into_inner(),
            (None, Err(_)) => self.driver.lock().unwrap_or_else(PoisonError::into_inner),
            (Some((plant, index)), Err(_)) => {
                let message =
                    "a driver call interrupted another; mask the interrupt during the first";
                plant.note_misuse(*index, message);
                return Err(Failure::new(CUNET_ERROR_CONTEXT, message));
            }
        };
        body(match &mut *driver {
            Some(driver) => driver,
            none => none.insert(Mky43::new(self.wire.clone(), self.wire.clone())?),
        })
    }

    pub(crate) fn uses_proven_sequences(&self) -> bool {
        self.proven_sequences
    }
}
