//! The networks of step 22, which have no CPU.

use std::time::Duration;

use cunet_mky46::Level::{High, Low};
use cunet_mky46::Straps;
use cunet_sim::{Network, Sim};

use crate::rig::{SETTLING, history, pins};

/// Two cycles of 64 stations.
const CROSSING: Duration = Duration::from_micros(4730);

#[test]
fn eight_chips_carry_three_words_to_five_places() {
    for seed in 0..8 {
        let sim = Sim::new(seed);
        let network = Network::new(&sim);
        let [a, c, b] = [0, 4, 6].map(|sa| network.add_mky46(Straps::new(sa).with_ios(0, High)));
        let outputs = [(1, 6), (2, 4), (3, 4), (5, 0), (7, 0)].map(|(sa, dosa)| {
            let chip = network.add_mky46(Straps::new(sa).with_ios(7, High).with_dosa(dosa, High));
            chip.take_changes();
            chip
        });
        sim.run_for(SETTLING);
        assert_eq!(a.members().bits(), 0xFF);

        a.set_inputs(pins(0xAAAA_0001));
        b.set_inputs(pins(0xBBBB_0002));
        c.set_inputs(pins(0xCCCC_0003));
        sim.run_for(CROSSING);
        // One change each: no garbage came out while they started.
        let expected = [[0xBBBB_0002], [0xCCCC_0003], [0xCCCC_0003], [0xAAAA_0001], [0xAAAA_0001]];
        assert_eq!(outputs.each_ref().map(history), expected);
    }
}

#[test]
fn an_ioswap_pair_carries_words_both_ways() {
    for (ios, forth, back) in [(4, 0x0000_5678, 0x9ABC_0000), (1, 0x0234_5678, 0x9000_0000)] {
        let sim = Sim::new(1);
        let network = Network::new(&sim);
        let plain = network.add_mky46(Straps::new(0).with_ios(ios, High).with_dosa(1, High));
        let swapped = network.add_mky46(Straps::new(1).with_ios(ios, Low).with_dosa(0, High));
        plain.set_inputs(pins(0x1234_5678));
        swapped.set_inputs(pins(0x9ABC_DEF0));
        sim.run_for(SETTLING);
        assert_eq!((swapped.outputs(), plain.outputs()), (pins(forth), pins(back)));
    }
}
