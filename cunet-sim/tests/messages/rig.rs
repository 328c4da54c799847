//! A running network whose stations speak messages.

use std::time::Duration;

use cunet_bus::Width;
use cunet_mky43::messages::{Error, Messages, SendError};
use cunet_mky43::{Area, Config, FinalStation, Micros, Mky43, StationAddress};
use cunet_sim::{BusFault, Mky43Model, Mky43Readings, Network, Sim, SimDriver};

pub const SECOND: Micros = Micros(1_000_000);
/// At final station 3.
pub const CYCLE: Duration = Duration::from_micros(155);

pub type Board = (Mky43Readings, Width);
pub const BOARDS: [Board; 4] = [
    (Mky43Readings::empty(), Width::Bits16),
    (Mky43Readings::all(), Width::Bits8),
    (Mky43Readings::empty(), Width::Bits8),
    (Mky43Readings::all(), Width::Bits16),
];

pub const fn at(address: u8) -> StationAddress {
    StationAddress::new(address)
}

/// Bytes that differ for each `id` and at each offset.
pub fn pattern(id: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(id).fill(&mut bytes);
    bytes
}

pub struct Station {
    pub model: Mky43Model,
    pub chip: SimDriver,
    pub messages: Messages,
    config: Config,
    width: Width,
}

impl Station {
    fn attach(model: &Mky43Model, width: Width) -> SimDriver {
        Mky43::new(model.bus().with_width(width), model.timeline().delay()).unwrap()
    }

    pub async fn send(&mut self, to: u8, data: &[u8]) -> Result<(), SendError<BusFault>> {
        self.messages.send_async(&mut self.chip, at(to), data, SECOND).await
    }

    pub async fn receive(&mut self, room: usize) -> Result<(u8, Vec<u8>), Error<BusFault>> {
        let mut buffer = vec![0xEE; room];
        let received = self.messages.receive_async(&mut self.chip, &mut buffer, SECOND).await?;
        buffer.truncate(received.length);
        Ok((received.source.get(), buffer))
    }

    /// The program starts afresh. The chip runs on, with its mail.
    pub async fn restart_cpu(&mut self) {
        self.model.fail_access(0, None);
        (self.chip, self.messages) = (Self::attach(&self.model, self.width), Messages::new());
        if !self.chip.resume(self.config).unwrap() {
            // Under noise a start can fail. The next call then does, and restarts again.
            self.chip.start_async(self.config).await.ok();
        }
    }

    pub async fn lose_power(&mut self) {
        self.model.power_off();
        self.model.power_on();
        self.restart_cpu().await;
    }
}

/// Stations 0 to `N - 1`, all members.
pub fn network<const N: usize>(
    seed: u64,
    (readings, width): Board,
    final_station: u8,
) -> (Sim, Network, [Station; N]) {
    let sim = Sim::new(seed);
    let network = Network::new(&sim);
    let mut stations: [Station; N] = std::array::from_fn(|address| {
        let model = network.add_mky43_with(readings);
        let config = Config::new(Area::new(address as u8, 1));
        let mut chip = Station::attach(&model, width);
        chip.start(config).unwrap();
        Station { model, chip, messages: Messages::new(), config, width }
    });
    sim.run_for(Duration::from_millis(30));
    if final_station != 63 {
        stations[0].chip.resize(FinalStation::new(final_station)).unwrap();
        sim.run_for(Duration::from_millis(2));
    }
    (sim, network, stations)
}

/// Runs `test` on a network at final station 3, for each kind of board.
pub fn on_every_board<const N: usize>(test: impl AsyncFn(&Sim, [Station; N])) {
    for board in BOARDS {
        println!("{board:?}");
        let (sim, _, stations) = network(1, board, 3);
        sim.block_on(test(&sim, stations));
    }
}
