//! Random networks under random faults, with every promise checked against the simulator's truth.
//!
//! `docs/reliability.md` has the method and the commands.

mod cpu;
mod findings;
mod history;
mod host;
mod ledger;
mod referee;
mod run;
mod scenario;
mod traps;
mod weather;
mod world;

use std::ops::Range;

use findings::Figures;
use run::run;
use scenario::Scenario;

fn replay_command(seed: u64) -> String {
    format!(
        "SEEDS={seed} cargo test --release -p cunet-sim --test campaign -- --ignored --nocapture"
    )
}

/// Short runs that between them meet every fault, and give every check something to judge.
#[test]
fn a_quick_slice_keeps_every_promise() {
    let mut total = Figures::default();
    for seed in 0..12 {
        let scenario = Scenario { cycles: 2_000.0, ..Scenario::new(seed) };
        // A shorter run is the start of the whole one.
        let replay = |violation| panic!("{violation}; replay with\n{}", replay_command(seed));
        total.add(run(scenario, None, false).unwrap_or_else(replay));
    }
    assert_eq!(total.kinds("faults: "), 13, "{total}");
    let work = ["fresh blocks read", "records read", "mirror updates", "output changes"];
    let more = ["verdicts: hung", "events that were due", "mails confirmed", "messages taken"];
    assert!(work.iter().chain(&more).all(|what| total.kinds(what) == 1), "{total}");
}

#[test]
fn a_seed_fixes_the_whole_run() {
    let play = || run(Scenario { cycles: 500.0, ..Scenario::with_stations(1, 3) }, None, false);
    assert_eq!(play().unwrap().to_string(), play().unwrap().to_string());
}

/// `SEEDS` is a range such as `0..10000`, which is the default, or one seed, which is traced.
#[test]
#[ignore = "takes a quarter of an hour in a release build"]
fn campaign() {
    let text = std::env::var("SEEDS").unwrap_or("0..10000".into());
    let parse = |number: &str| number.trim().parse().expect("SEEDS is N or N..M");
    let seeds: Range<u64> = match text.split_once("..") {
        Some((first, end)) => parse(first)..parse(end),
        None => parse(&text)..parse(&text) + 1,
    };
    assert!(!seeds.is_empty(), "SEEDS={text} holds no seed");
    let (mut total, mut failed, tracing) = (Figures::default(), Vec::new(), !text.contains(".."));
    for seed in seeds.clone() {
        let scenario = Scenario::new(seed);
        if tracing {
            println!("{scenario}");
        }
        match std::panic::catch_unwind(|| run(scenario, None, tracing)) {
            Ok(Ok(figures)) => total.add(figures),
            outcome => {
                let cause = outcome.map_or("a panic".into(), |run| run.unwrap_err().to_string());
                println!("seed {seed}: {cause}");
                failed.push(seed);
            }
        }
        if (seed + 1) % 500 == 0 {
            let (cycles, failures) = (total.cycles, failed.len());
            println!("seeds {}..{}: {cycles:.0} cycles, {failures} failed", seeds.start, seed + 1);
        }
    }
    println!("{total}");
    assert!(failed.is_empty(), "{failed:?} failed; replay with\n{}", replay_command(failed[0]));
}
