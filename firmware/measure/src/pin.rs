use core::convert::Infallible;
use core::hint::black_box;

use cunet_bus::gpio::{InputPort, OutputPort, Port};
use embedded_hal::digital::ErrorType;

/// A pin, or a port of them, whose level the compiler cannot foresee.
pub struct Pin;

impl ErrorType for Pin {
    type Error = Infallible;
}

impl embedded_hal::digital::OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        black_box(Ok(()))
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        black_box(Ok(()))
    }
}

impl embedded_hal::digital::InputPin for Pin {
    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(black_box(true))
    }

    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(black_box(false))
    }
}

impl cunet_bus::ErrorType for Pin {
    type Error = Infallible;
}

impl Port for Pin {
    const LINES: u32 = 16;
}

impl InputPort for Pin {
    fn levels(&mut self) -> Result<u32, Infallible> {
        Ok(black_box(0))
    }
}

impl OutputPort for Pin {
    fn set_levels(&mut self, levels: u32) -> Result<(), Infallible> {
        black_box(levels);
        Ok(())
    }
}

macro_rules! waits {
    ($($name:ident)*) => {
        impl embedded_hal_async::digital::Wait for Pin {$(
            async fn $name(&mut self) -> Result<(), Infallible> {
                while black_box(true) {
                    embassy_futures::yield_now().await;
                }
                Ok(())
            }
        )*}
    };
}

waits!(wait_for_low wait_for_high wait_for_rising_edge wait_for_falling_edge wait_for_any_edge);
