//! Each bus, and the waits, through the public API.

mod gpio_order;
mod gpio_pins;
mod mmio;
mod mock;
mod shared;
mod wait;

const fn at(address: u16) -> cunet_bus::Address {
    cunet_bus::Address::wrapping(address)
}
