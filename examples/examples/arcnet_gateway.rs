//! A gateway between an ARCNET and a CUnet, on the simulator. A controller on the CUnet asks an
//! old meter on the ARCNET for its readings, while the meter raises an alarm of its own.
//!
//! A packet crosses as one message: the ARCNET node's ID (0 to broadcast), then the packet's data.
//!
//! `cargo run -p cunet-examples --example arcnet_gateway`

use cunet_arcnet::{Com20020, Destination, Length, NodeId};
use cunet_mky43::messages::{Error, Messages, Wait};
use cunet_mky43::{Area, Config, FinalStation, Micros, StationAddress};
use cunet_sim::{Delay, Sim, SimDriver, arcnet};

type ArcnetChip = Com20020<arcnet::SimBus, Delay>;

const CONTROLLER: Area = Area::new(0, 1);
const GATEWAY: Area = Area::new(1, 1);
const GATEWAY_ID: NodeId = NodeId::new(1);
const METER_ID: NodeId = NodeId::new(80);

const LONGEST_MESSAGE: usize = 1 + Length::MAX_BYTES;
const TIMEOUT: Micros = Micros(1_000_000);
/// How long the gateway listens to the CUnet before it looks at the ARCNET again.
const GLANCE: Micros = Micros(500);

fn main() -> anyhow::Result<()> {
    let sim = Sim::new(1);
    let (ring, cunet) = (arcnet::Network::new(&sim), cunet_sim::Network::new(&sim));

    let mut meter = Com20020::new(ring.add_com20020().bus(), sim.delay())?;
    let mut gateway_arcnet = Com20020::new(ring.add_com20020().bus(), sim.delay())?;
    meter.start(cunet_arcnet::Config::new(METER_ID))?;
    gateway_arcnet.start(cunet_arcnet::Config::new(GATEWAY_ID))?;

    let mut controller = cunet.add_mky43().driver()?;
    let mut gateway_cunet = cunet.add_mky43().driver()?;
    controller.start(Config::new(CONTROLLER))?;
    gateway_cunet.start(Config::new(GATEWAY))?;
    controller.wait_for_run(TIMEOUT)?;
    controller.resize(FinalStation::new(1))?;

    sim.spawn("meter", || run_meter(meter).expect("the meter runs"));
    sim.spawn("gateway", || run_gateway(gateway_arcnet, gateway_cunet).expect("the gateway runs"));
    run_controller(controller)
}

fn run_gateway(mut arcnet: ArcnetChip, mut cunet: SimDriver) -> anyhow::Result<()> {
    let mut messages = Messages::new();
    let (mut to_cunet, mut from_cunet) = ([0; LONGEST_MESSAGE], [0; LONGEST_MESSAGE]);
    loop {
        if let Some(packet) = arcnet.try_receive(&mut to_cunet[1..])? {
            let length = 1 + packet.data().len();
            to_cunet[0] = packet.source().get();
            // The controller may be sending too, so go on receiving meanwhile.
            let sent = messages.exchange(
                &mut cunet,
                CONTROLLER.address(),
                &to_cunet[..length],
                TIMEOUT,
                &mut from_cunet,
                |_, message| forward(&mut arcnet, message),
            );
            if let Err(error) = sent {
                println!("gateway: a packet from node {}: {error}", to_cunet[0]);
            }
        }
        match messages.receive(&mut cunet, &mut from_cunet, GLANCE) {
            Ok(received) => forward(&mut arcnet, &from_cunet[..received.length]),
            Err(Error::Timeout { wait: Wait::Offer, .. }) => {}
            Err(Error::ForeignMail(_)) => drop(cunet.discard_mail()?),
            Err(error @ Error::Driver(_)) => return Err(error.into()),
            Err(error) => println!("gateway: {error}"),
        }
    }
}

/// Puts a message on the ARCNET. One that cannot go is reported, and the gateway carries on.
fn forward(arcnet: &mut ArcnetChip, message: &[u8]) {
    let [id, data @ ..] = message else { return println!("gateway: an empty message") };
    if let Err(error) = arcnet.send(Destination::new(*id), data) {
        println!("gateway: {error}");
    }
}

fn run_meter(mut chip: ArcnetChip) -> anyhow::Result<()> {
    chip.send(GATEWAY_ID, b"alarm: filter clogged")?;
    let mut buffer = [0; Length::MAX_BYTES];
    loop {
        let request = chip.receive(&mut buffer, Micros(u32::MAX))?;
        let answer = match request.data() {
            b"flow?" => "flow: 12.5 l/min".to_owned(),
            b"history?" => format!("history:{}", " 12.5".repeat(100)),
            _ => "unknown request".to_owned(),
        };
        chip.send(request.source(), answer.as_bytes())?;
    }
}

fn run_controller(mut chip: SimDriver) -> anyhow::Result<()> {
    let mut messages = Messages::new();
    let mut buffer = [0; LONGEST_MESSAGE];
    // Nobody has ID 81.
    let requests = [(METER_ID.get(), "flow?"), (81, "flow?"), (METER_ID.get(), "history?")];
    let mut heard = 0;
    for (id, request) in requests {
        println!("controller: to node {id}: {request}");
        let message = [&[id], request.as_bytes()].concat();
        let on_message = |source, message: &[u8]| {
            show(source, message);
            heard += 1;
        };
        messages.exchange(
            &mut chip,
            GATEWAY.address(),
            &message,
            TIMEOUT,
            &mut buffer,
            on_message,
        )?;
    }
    // The alarm and two answers.
    for _ in heard..3 {
        let received = messages.receive(&mut chip, &mut buffer, TIMEOUT)?;
        show(received.source, &buffer[..received.length]);
    }
    Ok(())
}

fn show(gateway: StationAddress, message: &[u8]) {
    if let [id, data @ ..] = message {
        let (length, start) = (data.len(), data[..data.len().min(28)].escape_ascii());
        println!("controller: from node {id} by station {gateway}, {length} bytes: {start}");
    }
}
