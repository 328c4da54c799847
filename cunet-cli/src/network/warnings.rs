//! What a network file may say, but is unlikely to mean.

use super::{Chip, Network};

impl Network {
    pub fn warnings(&self) -> Vec<String> {
        let final_station = self.timing.final_station;
        let late = self.areas().filter(|(_, area)| !area.fits(final_station));
        let mut warnings = Vec::from_iter(late.map(|(station, area)| {
            format!(
                "{station} ({area}) lies past final station {final_station}, so it would wait in \
                 BREAK; final_station = {} takes in every station",
                self.min_final_station()
            )
        }));
        if self.areas().count() < 2 {
            warnings.push("a network needs two stations to run, not counting monitors".into());
        }
        self.warn_of_outputs(&mut warnings);
        warnings
    }

    fn warn_of_outputs(&self, warnings: &mut Vec<String>) {
        let driven: Vec<_> =
            self.io_chips().filter(|(_, io)| io.output_offset().is_some()).collect();
        for (index, (station, io)) in driven.iter().enumerate() {
            let (block, half) = io.layout.source();
            let rival =
                driven[..index].iter().find(|(_, other)| other.layout.source() == (block, half));
            match (self.owner(block.address()).map(|owner| owner.chip), rival) {
                (None, _) => warnings.push(format!(
                    "{station} takes its outputs from block {block}, which no station owns"
                )),
                // Several chips that copy one MKY46's inputs are a common design.
                (Some(Chip::Mky43(_)), Some((rival, _))) => warnings.push(format!(
                    "{rival} and {station} both take their outputs from {half} of block {block}; \
                     to drive them apart, change dosa or dohl on one"
                )),
                _ => {}
            }
        }
    }
}
