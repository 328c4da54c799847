//! A digital timer mails the time to a logger whenever it is switched on.
//!
//! Mail goes to one station, beside the shared memory and without slowing it.

use cunet_bus::Bus;
use cunet_mky43::{Area, Config, Error, FinalStation, MAX_MAIL, Micros, Mky43, Wait};
use cunet_sim::{Network, Sim};
use embedded_hal::delay::DelayNs;

const LOGGER: Area = Area::new(0, 1);
const TIMER: Area = Area::new(1, 1);

fn timer<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
    chip.start(Config::new(TIMER))?;
    chip.wait_for_run(Micros(1_000_000))?;
    chip.resize(FinalStation::new(3))?;

    for text in ["23:56:04", "23:56:05 and the oven door is open"] {
        let took = chip.send(LOGGER.address(), text.as_bytes())?;
        println!("timer:  {} bytes were delivered in {took}", text.len());
        chip.delay().delay_ms(10);
    }

    // A failure says why.
    if let Err(error) = chip.send(Area::new(2, 1).address(), b"anybody?") {
        println!("timer:  {error}");
    }
    Ok(())
}

fn logger<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
    chip.start(Config::new(LOGGER))?;
    let mut buffer = [0; MAX_MAIL];
    loop {
        let envelope = match chip.receive(&mut buffer, Micros(100_000)) {
            Err(Error::Timeout { wait: Wait::Receive, .. }) => return Ok(()),
            other => other?,
        };
        // The chip pads a mail with zeros to a multiple of 8 bytes.
        let text = buffer[..envelope.bytes()].split(|&byte| byte == 0).next().unwrap_or_default();
        println!("logger: station {} says \"{}\"", envelope.source, text.escape_ascii());
    }
}

fn main() -> anyhow::Result<()> {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let (mut timer_chip, mut logger_chip) =
        (network.add_mky43().driver()?, network.add_mky43().driver()?);

    let logging = sim.spawn("logger", move || logger(&mut logger_chip));
    timer(&mut timer_chip)?;
    Ok(logging.join()?)
}
