//! Three very small rooms, so that the example is over in seconds.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cunet_examples::thermostat::{Power, Temperature, Zone};
use cunet_sim::Timeline;

const OUTSIDE: f64 = 12.0;
/// How far above the outside full power would take a room in the end.
const FULL_RISE: f64 = 20.0;
const TIME_CONSTANT: Duration = Duration::from_millis(300);

struct State {
    at: Duration,
    celsius: [f64; 3],
    power: [Power; 3],
}

#[derive(Clone)]
pub struct Rooms(Timeline, Arc<Mutex<State>>);

impl Rooms {
    pub fn new(timeline: &Timeline) -> Self {
        let state = State { at: timeline.now(), celsius: [OUTSIDE; 3], power: [Power::OFF; 3] };
        Self(timeline.clone(), Arc::new(Mutex::new(state)))
    }

    pub fn temperature(&self, zone: Zone) -> Temperature {
        self.now(|state| Temperature((state.celsius[zone as usize] * 10.0).round() as i16))
    }

    pub fn heat(&self, power: [Power; 3]) {
        self.now(|state| state.power = power);
    }

    fn now<T>(&self, action: impl FnOnce(&mut State) -> T) -> T {
        let (now, state) = (self.0.now(), &mut *self.1.lock().expect("no program panics"));
        let decay = (-(now - state.at).div_duration_f64(TIME_CONSTANT)).exp();
        for (celsius, power) in state.celsius.iter_mut().zip(state.power) {
            let goal = OUTSIDE + FULL_RISE * f64::from(power.0) / f64::from(Power::FULL.0);
            *celsius = goal + (*celsius - goal) * decay;
        }
        state.at = now;
        action(state)
    }
}
