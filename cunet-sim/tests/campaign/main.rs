//! Random networks under random faults, with every promise checked against the simulator's truth.
//!
//! `docs/reliability.md` has the method and the commands.

mod checked;
mod cpu;
mod findings;
mod history;
mod host;
mod ledger;
mod pins;
mod referee;
mod run;
mod scenario;
mod tasks;
mod traps;
mod weather;
mod wires;
mod world;

use std::ops::Range;
use std::sync::Mutex;

use findings::Figures;
use run::run;
use scenario::Scenario;

fn replay_command(seed: u64) -> String {
    format!(
        "SEEDS={seed} cargo test --release -p cunet-sim --test campaign -- --ignored --nocapture"
    )
}

/// Short runs that between them meet every fault, and do every kind of work.
#[test]
fn a_quick_slice_keeps_every_promise() {
    let mut total = Figures::default();
    for seed in 0..12 {
        let scenario = Scenario { cycles: 2_000.0, ..Scenario::new(seed) };
        // A shorter run is the start of the whole one.
        let replay = |violation| panic!("{violation}; replay with\n{}", replay_command(seed));
        total.add(run(scenario, None, false).unwrap_or_else(replay));
    }
    assert_eq!(total.kinds("faults: "), 16, "{total}");
    let work = [
        "fresh blocks read",
        "records read",
        "signals read",
        "relayed blocks read",
        "mirror updates",
        "output changes",
        "verdicts: hung",
        "events that were due",
        "mails confirmed",
        "mails to nobody",
        "messages taken",
        "queries answered",
        "PINGs that were due",
        "blocking calls",
        "interrupts",
        "wake-ups by #INT0",
        "operations of tasks without a runner",
        "outages that a main loop was told of",
    ];
    work.iter().for_each(|what| assert_eq!(total.kinds(what), 1, "no {what}:\n{total}"));
}

#[test]
fn a_seed_fixes_the_whole_run() {
    let play = || run(Scenario { cycles: 500.0, ..Scenario::with_stations(1, 3) }, None, false);
    assert_eq!(play().unwrap().to_string(), play().unwrap().to_string());
}

/// `SEEDS` is a range such as `0..28000`, which is the default, or one seed, which is traced.
/// With `UNTIL` set, the run ends at the first failure whose report has that text.
#[test]
#[ignore = "takes most of an hour of CPU time in a release build"]
fn campaign() {
    let text = std::env::var("SEEDS").unwrap_or("0..28000".into());
    let parse = |number: &str| number.trim().parse().expect("SEEDS is N or N..M");
    let seeds: Range<u64> = match text.split_once("..") {
        Some((first, end)) => parse(first)..parse(end),
        None => parse(&text)..parse(&text) + 1,
    };
    assert!(!seeds.is_empty(), "SEEDS={text} holds no seed");
    let (tracing, until) = (!text.contains(".."), std::env::var("UNTIL").ok());
    let (seeds, results) = (Mutex::new(seeds), Mutex::new((Figures::default(), Vec::new())));
    let next_seed = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next_seed() {
            let outcome = play(seed, tracing);
            let (total, failed) = &mut *results.lock().unwrap();
            match outcome {
                Ok(figures) => total.add(figures),
                Err(cause) => {
                    println!("seed {seed}: {cause}");
                    failed.push(seed);
                    if until.as_ref().is_some_and(|text| cause.contains(text)) {
                        *seeds.lock().unwrap() = 0..0;
                    }
                }
            }
            if (seed + 1) % 1_000 == 0 {
                println!("at seed {seed}: {:.0} cycles, {} failed", total.cycles, failed.len());
            }
        }
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    let (total, failed) = results.into_inner().unwrap();
    println!("{total}");
    assert!(failed.is_empty(), "{failed:?} failed; replay with\n{}", replay_command(failed[0]));
}

fn play(seed: u64, tracing: bool) -> Result<Figures, String> {
    let scenario = Scenario::new(seed);
    if tracing {
        println!("{scenario}");
    }
    let outcome = std::panic::catch_unwind(|| run(scenario, None, tracing));
    outcome.map_err(|_| "a panic".to_owned())?.map_err(|violation| violation.to_string())
}
