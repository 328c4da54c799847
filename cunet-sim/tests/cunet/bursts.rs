//! The simulated bus moves several words at once where it can. No program may notice that.

use std::time::Duration;

use cunet_bus::{Address, Bus, ErrorType, Width};
use cunet_mky43::Block;
use cunet_sim::{BusFault, SimBus};

use crate::bench::{Bench, station};

/// A bus that has only the trait's own transfers, which go word by word.
struct WordByWord(SimBus);

impl ErrorType for WordByWord {
    type Error = BusFault;
}

impl Bus for WordByWord {
    fn width(&self) -> Width {
        self.0.width()
    }

    fn read(&mut self, address: Address) -> Result<u16, BusFault> {
        self.0.read(address)
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), BusFault> {
        self.0.write(address, word)
    }
}

/// Makes random transfers while packets arrive, another program runs and accesses fail. Returns a
/// line for all that could be seen of each.
fn transfers<B: Bus<Error = BusFault>>(width: Width, wrap: fn(SimBus) -> B) -> Vec<String> {
    let mut bench = Bench::new(1);
    let ([model, _], [mut neighbour, mut other]) = bench.running([0, 1].map(station), 1);
    let time = bench.sim.clone();
    bench.sim.spawn("writer", move || {
        for count in 0u64.. {
            other.write_block(Block::new(1), count.to_le_bytes()).unwrap();
            // This chip is the one under test, so a planted fault can meet this program too.
            neighbour.write_block(Block::new(0), count.to_be_bytes()).ok();
            time.run_for(Duration::from_micros(7));
        }
    });
    let (mut bus, mut rng) = (wrap(model.bus().with_width(width)), fastrand::Rng::with_seed(1));
    let transfer = |_| {
        if rng.u8(..8) == 0 {
            model.fail_access(rng.u64(..40), rng.choice([BusFault::Lost, BusFault::Unconfirmed]));
        }
        // The last one runs from the hazard buffers' control on into the mail's time limit.
        let (start, longest) =
            [(0x000, 40), (0x200, 256), (0x380, 24), (0x338, 10)][rng.usize(..4)];
        let mut bytes = vec![0; rng.usize(..=longest)];
        rng.fill(&mut bytes);
        // Straight after a look at the model, the bus would always go word by word.
        bench.sim.run_for(Duration::from_nanos(rng.u64(..2_000)));
        let result = match rng.bool() {
            true => bus.read_bytes(Address::wrapping(start), &mut bytes),
            false => bus.write_bytes(Address::wrapping(start), &bytes),
        };
        let (now, accesses) = (bench.sim.now(), model.accesses());
        format!("{result:?} {bytes:02x?} {now:?} {accesses} {:?}", model.take_misuse())
    };
    (0..5_000).map(transfer).collect()
}

#[test]
fn a_transfer_of_many_words_is_the_same_as_one_access_for_each() {
    for width in [Width::Bits16, Width::Bits8] {
        let (fast, plain) = (transfers(width, |bus| bus), transfers(width, WordByWord));
        for (index, (fast, plain)) in fast.iter().zip(&plain).enumerate() {
            assert_eq!(fast, plain, "transfer {index} on {width:?}");
        }
    }
}
