//! ControlNet nodes on simulated cables.

mod access;
mod campaign;
mod faults;
mod full_link;
mod keeper;
mod messages;
mod rig;
mod scheduled;

use cunet_sim::Probability;

#[test]
fn no_delivery_is_late_with_99_nodes_and_the_unscheduled_part_saturated() {
    let full = full_link::FullLink::settled();
    let outcome = full.run(20);
    assert_eq!((outcome.deliveries, outcome.late), (20 * 2 * 96, 0));
    assert!(outcome.busy > 0.85, "the cable was busy for only {} of the time", outcome.busy);

    // The same count does notice data that fails to arrive.
    full.link.set_noise(Probability::ALWAYS);
    assert_eq!(full.run(1).late, 2 * 96);
}

#[test]
fn random_faults_corrupt_nothing_and_the_link_recovers() {
    (0..6).for_each(|seed| _ = campaign::run(seed));
}
