//! Driving an MKY46. The referee checks its pins against what is asked for here.

use std::cell::RefCell;

use cunet_mky43::Phase;
use cunet_mky46::{IoMap, PinSet, Port, PortError};

use super::{Driver, Fallible, Host};
use crate::cpu::Board;
use crate::findings::Check;
use crate::traps::Trap;

type Shared<'a, 'w> = RefCell<&'a mut Driver<'w>>;

/// Attaching to a chip that is not in RUN asks for the safe levels.
fn attach<'a, 'b, 'w>(
    board: Board<'_>,
    panel: usize,
    chip: &'a Shared<'b, 'w>,
) -> Result<Port<'a, Shared<'b, 'w>>, PortError<Shared<'b, 'w>>> {
    let Board { world, station, .. } = board;
    let map = IoMap::new(station.plan.area, [world.scenario.panels[panel].straps.layout()]);
    let ran = station.chip.phase() == Phase::Run;
    let port = map.attach(chip);
    if !ran || station.chip.phase() != Phase::Run {
        world.panels[panel].commanded.borrow_mut().push_back(0);
    }
    port.map(|[port]| port)
}

impl Host<'_> {
    pub(super) fn attach_outputs(&mut self) -> Fallible {
        let Some(panel) = self.board.station.plan.panel else { return Ok(()) };
        match attach(self.board, panel, &RefCell::new(&mut self.chip)) {
            Err(cunet_mky46::Error::Driver(error)) => Err(error),
            Err(error) => panic!("the straps do not fit the host: {error}"),
            Ok(_) => Ok(()),
        }
    }

    pub(super) async fn drive_outputs(&mut self) -> Fallible {
        let (board @ Board { world, station, .. }, began) = (self.board, self.world.now());
        let Some(index) = station.plan.panel else { return Ok(()) };
        let (panel, dosa) = (&world.panels[index], station.plan.area.last().block());
        let (chip, bound) = (RefCell::new(&mut self.chip), self.longest_cycle * 17);
        let driving = async {
            let mut port = attach(board, index, &chip)?;
            let levels = world.pick(1..=u32::MAX as usize) as u32;
            panel.commanded.borrow_mut().push_back(levels);
            port.write(PinSet::from_bits(levels))?;
            if world.one_in(8) {
                let (sent, mut timer) = (station.chip.block(dosa), board);
                let flushed = match world.trap {
                    Some(Trap::NoFlush) => Some(Ok(())),
                    _ => board.call("flush", bound, port.flush_async(&mut timer)).await,
                };
                let held = panel.chip.block(dosa);
                // A panel that has started afresh since it confirmed holds zeros.
                if flushed.transpose()?.is_some() && held != sent && held != [0; 8] {
                    board.fail(Check::FlushTooEarly, format!("{held:02x?}, not {sent:02x?}"));
                }
            }
            let began = world.now();
            port.read().map(|_| world.check_heard(world.stations.len() + index, began))
        };
        match driving.await {
            Err(cunet_mky46::Error::Driver(error)) => return Err(error),
            Err(error) if world.settled_since(began) => {
                board.fail(Check::FalseAlarm, error.to_string())
            }
            _ => {}
        }
        Ok(())
    }
}
