//! The thermostat's programs, while each station in turn loses its cable or its chip's power.

use std::sync::mpsc;
use std::time::Duration;

use cunet_examples::thermostat::{self, Power, Sample, Temperature, Zone};
use cunet_sim::{BusFault, Mky43Model, Network, Sim, SimDriver};

const COLD: Temperature = Temperature(120);

fn station<T>(
    network: &Network,
    program: impl FnOnce(&mut SimDriver) -> Result<T, cunet_mky43::Error<BusFault>> + Send + 'static,
) -> Mky43Model {
    let model = network.add_mky43();
    let mut chip = model.driver().unwrap();
    network.timeline().spawn("station", move || drop(program(&mut chip).unwrap()));
    model
}

#[test]
fn every_station_comes_back_and_no_false_reading_is_seen() {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let ((drive, driven), (record, log)) = (mpsc::channel(), mpsc::channel());
    let thermometers = Zone::ALL.map(|zone| {
        station(&network, move |chip| thermostat::thermometer(chip, zone, || Some(COLD)))
    });
    let others = [
        station(&network, |chip| {
            thermostat::controller(chip, [Temperature(210); 3], drop, || true)
        }),
        station(&network, move |chip| thermostat::heater(chip, |it| drive.send(it).unwrap())),
        station(&network, move |chip| thermostat::logger(chip, |it| record.send(it).unwrap())),
    ];
    sim.run_for(Duration::from_millis(100));

    let faults: [[fn(&Mky43Model); 2]; 2] = [
        [|chip| chip.unplug(), |chip| chip.plug()],
        [|chip| chip.power_off(), |chip| chip.power_on()],
    ];
    for chip in thermometers.iter().chain(&others) {
        for [fail, mend] in faults {
            fail(chip);
            sim.run_for(Duration::from_micros(50_617));
            mend(chip);
            sim.run_for(Duration::from_millis(100));

            let samples: Vec<[Sample; 3]> = log.try_iter().collect();
            let mut readings = samples.iter().flatten().filter_map(|sample| sample.temperature);
            assert_eq!(readings.find(|&reading| reading != COLD), None);
            let heating = Sample { temperature: Some(COLD), power: Some(Power::FULL) };
            assert_eq!(samples.last(), Some(&[heating; 3]));
            assert_eq!(driven.try_iter().last(), Some([Power::FULL; 3]));
        }
    }
}
