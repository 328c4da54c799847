//! Shows that the checks can fail: each known trap is planted in the hosts or in their buses.

pub mod wrong;

use cunet_bus::Address;
use cunet_mky43::Phase;

use crate::findings::Check;
use crate::run::run;
use crate::scenario::{Program, Scenario};
use crate::world::Station;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trap {
    ReadModifyWriteEvents,
    PowerOnGarbage,
    WriteOutsideArea,
    PartialHazardWrite,
    EndlessQuery,
    BothBuffersArmed,
    PlainRetry,
    FlagsReadOnce,
    FlagsForHeartbeat,
    OneLookAtLinks,
    // The rest are plainer mistakes, for the checks that those ten do not reach.
    UncheckedAge,
    UncheckedRecord,
    MirrorNotUpdated,
    NoRestart,
    FailureTakenAsLoss,
    MailDiscarded,
    MailWordSkipped,
    NoFlush,
    ReservedAddress,
}

impl Trap {
    /// The word that a trapped bus writes in place of `word`, if any.
    pub fn tamper(self, station: &Station, address: Address, word: u16) -> Option<u16> {
        let runs = || station.chip.phase() == Phase::Run;
        match (self, address.get()) {
            // Memory is not cleared before START.
            (Self::PowerOnGarbage, 0x000..0x200) if !runs() => None,
            // WHCR0 gets the block after the area.
            (Self::WriteOutsideArea, 0x33C) if runs() => {
                Some((u16::from(station.plan.area.last().get()) + 1) % 64)
            }
            // The last word of WHPB0 is left as it was.
            (Self::PartialHazardWrite, 0x386) if runs() => None,
            (Self::MailWordSkipped, 0x204) => None,
            _ => Some(word),
        }
    }
}

/// Runs networks of three or four stations, from the seed `first` on, until `check` fails.
fn catch(trap: Trap, check: Check, first: u64) {
    let caught = (first..first + 200).find_map(|seed| {
        let mut scenario = Scenario::with_stations(seed, 3 + seed as u8 % 2);
        for host in &mut scenario.hosts {
            (host.program, host.splits) = (Program::Restarting, false);
        }
        let scenario = Scenario { cycles: 1_500.0, messages: false, ..scenario };
        let violation = run(scenario, Some(trap), false).err()?;
        (violation.check == check).then(|| format!("seed {seed}: {violation}"))
    });
    println!("{trap:?}, {}", caught.unwrap_or_else(|| panic!("{check:?} misses {trap:?}")));
}

/// A seed after `from` only saves the search for one that shows a rare trap.
macro_rules! caught {
    ($($test:ident: $trap:ident => $check:ident $(from $first:literal)?;)*) => {$(
        #[test]
        fn $test() {
            catch(Trap::$trap, Check::$check, 0 $(+ $first)?);
        }
    )*};
}

caught! {
    read_modify_write_of_the_status_loses_an_event: ReadModifyWriteEvents => LostEvent;
    power_on_garbage_reaches_the_outputs: PowerOnGarbage => OutputGlitch;
    a_write_outside_the_area_leaves_stale_data: WriteOutsideArea => StaleData;
    a_partly_filled_hazard_buffer_tears_a_block: PartialHazardWrite => TornBlock;
    a_query_of_nobody_waits_past_its_bound: EndlessQuery => WaitPastBound;
    two_armed_buffers_reorder_mail: BothBuffersArmed => MailReordered;
    a_plain_retry_doubles_a_mail: PlainRetry => MailDoubled from 6;
    flags_that_are_read_once_tear: FlagsReadOnce => TornFlags from 45;
    member_flags_pass_a_hung_program: FlagsForHeartbeat => HungProgramPassed;
    one_look_at_the_link_flags_is_a_false_alarm: OneLookAtLinks => FalseAlarm;
    a_read_without_the_member_flag_passes_a_silent_chip: UncheckedAge => SilentChipPassed;
    a_record_that_is_read_unchecked_tears: UncheckedRecord => TornRecord from 5;
    a_mirror_that_is_not_updated_falls_behind: MirrorNotUpdated => MirrorBehind;
    a_host_that_never_restarts_its_chip_does_not_recover: NoRestart => NoRecovery;
    a_mail_that_failed_can_have_arrived: FailureTakenAsLoss => RefusedMailArrived from 9;
    a_discarded_mail_is_missed: MailDiscarded => MailLost;
    a_word_that_is_not_sent_damages_a_mail: MailWordSkipped => MailDamaged;
    outputs_that_are_not_flushed_have_not_arrived: NoFlush => FlushTooEarly;
    a_reserved_address_is_misuse: ReservedAddress => Misuse;
}
