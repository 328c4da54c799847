//! Driving an MKY46. The referee checks its pins against what is asked for here.

use cunet_mky43::Phase;
use cunet_mky46::{Error, IoMap, Lock, PinSet, Port, PortError};

use super::{Fallible, Memory};
use crate::cpu::Board;
use crate::findings::Check;
use crate::traps::Trap;

impl Board<'_> {
    /// Attaching to a chip that is not in RUN asks for the safe levels.
    fn attach<L: Lock>(self, panel: usize, chip: &L) -> Result<Port<'_, L>, PortError<L>> {
        let Board { world, station, .. } = self;
        let map = IoMap::new(station.plan.area, [world.scenario.panels[panel].straps.layout()]);
        let ran = station.chip.phase() == Phase::Run;
        let port = map.attach(chip);
        if !ran || station.chip.phase() != Phase::Run {
            world.panels[panel].commanded.borrow_mut().push_back(0);
        }
        port.map(|[port]| port)
    }

    pub fn attach_outputs(self, chip: &impl Lock<Memory: Memory>) -> Fallible {
        let Some(panel) = self.station.plan.panel else { return Ok(()) };
        match self.attach(panel, chip) {
            Err(Error::Driver(error)) => Err(error),
            Err(error) => panic!("the straps do not fit the host: {error}"),
            Ok(_) => Ok(()),
        }
    }

    pub async fn drive_outputs(self, chip: &impl Lock<Memory: Memory>) -> Fallible {
        let (Board { world, station, .. }, began) = (self, self.world.now());
        let Some(index) = station.plan.panel else { return Ok(()) };
        let (panel, dosa) = (&world.panels[index], station.plan.area.last().block());
        let driving = async {
            let (mut port, mut timer) = (self.attach(index, chip)?, self);
            let levels = world.pick(1..=u32::MAX as usize) as u32;
            panel.commanded.borrow_mut().push_back(levels);
            port.write(PinSet::from_bits(levels))?;
            if world.one_in(8) {
                let sent = station.chip.block(dosa);
                let flushed = match world.trap {
                    Some(Trap::NoFlush) => Some(Ok(())),
                    _ => self.call("flush", self.longest(17), port.flush_async(&mut timer)).await,
                };
                let held = panel.chip.block(dosa);
                // A panel that has started afresh since it confirmed holds zeros.
                if flushed.transpose()?.is_some() && held != sent && held != [0; 8] {
                    self.fail(Check::FlushTooEarly, format_args!("{held:02x?}, not {sent:02x?}"));
                }
            } else if world.one_in(16) {
                let connecting = port.connect_async(&mut timer);
                self.call("connect", self.longest(33), connecting).await.transpose()?;
            }
            let began = world.now();
            port.read().map(|_| world.check_heard(world.stations.len() + index, began))
        };
        match driving.await {
            Err(Error::Driver(error)) => return Err(error),
            Err(error @ Error::NotIo { .. }) => self.fail(Check::ForeignResult, error),
            Err(error) if world.settled_since(began) => self.fail(Check::FalseAlarm, error),
            _ => {}
        }
        Ok(())
    }
}
