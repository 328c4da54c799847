use core::cell::RefCell;
use core::fmt;

use critical_section::Mutex;

use crate::{Address, Bus, ErrorType, Width};

/// A handle to a bus that the main loop and an interrupt handler both use.
///
/// Each word is one critical section, so a long transfer holds interrupts off for one word at a
/// time. A memory-mapped bus needs none of this: copy it.
///
/// The cell must stay unborrowed while handles exist.
pub struct Shared<'a, B>(&'a Mutex<RefCell<B>>);

impl<'a, B> Shared<'a, B> {
    /// A handle to `bus`. Copy it for each user.
    pub const fn new(bus: &'a Mutex<RefCell<B>>) -> Self {
        Self(bus)
    }

    fn with<T>(&self, access: impl FnOnce(&mut B) -> T) -> T {
        critical_section::with(|section| access(&mut self.0.borrow_ref_mut(section)))
    }
}

impl<B> Clone for Shared<'_, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B> Copy for Shared<'_, B> {}

impl<B> fmt::Debug for Shared<'_, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shared").finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl<B> defmt::Format for Shared<'_, B> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Shared");
    }
}

impl<B: ErrorType> ErrorType for Shared<'_, B> {
    type Error = B::Error;
}

impl<B: Bus> Bus for Shared<'_, B> {
    fn width(&self) -> Width {
        self.with(|bus| bus.width())
    }

    fn read(&mut self, address: Address) -> Result<u16, Self::Error> {
        self.with(|bus| bus.read(address))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), Self::Error> {
        self.with(|bus| bus.write(address, word))
    }
}
