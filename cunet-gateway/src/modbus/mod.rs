//! The Modbus TCP server.

mod clients;
mod list;
mod map;
mod screen;

use std::cell::RefCell;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::Poll;
use std::time::Duration;

use anyhow::Result;
use cunet_config::signal::Raw;
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::server::{Service, tcp};
use tokio_modbus::{ExceptionCode, Request, Response};

use self::clients::{Clients, Seat};
pub use self::list::write_register_list;
use self::map::Map;
pub use self::map::WordOrder;
use self::screen::Screened;
use crate::Settings;
use crate::news::Log;
use crate::station::{Station, WriteError};

/// The pause after a failure to accept, such as a lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Serves clients until it is dropped.
pub async fn serve(
    listener: std::net::TcpListener,
    station: &Station,
    settings: &Settings,
    log: &Log,
) -> Result<()> {
    listener.set_nonblocking(true)?;
    let server = tcp::Server::new(TcpListener::from_std(listener)?);
    let map = Map::new(station.network.clone(), settings.word_order, &settings.writable);
    let service = Requests(Arc::new(Shared { map, station: station.clone(), log: log.clone() }));
    let (clients, newcomers) = (Clients::default(), RefCell::new(Vec::new()));
    let admit = |stream: TcpStream, peer: SocketAddr| {
        let seat = clients.admit(&stream, peer, log);
        newcomers.borrow_mut().extend(seat.iter().map(Arc::downgrade));
        let admitted = seat.map(|seat| (service.clone(), Screened::new(stream, seat, log.clone())));
        std::future::ready(Ok(admitted.inspect_err(|error| log.warn(error)).ok()))
    };
    // A failure to accept ends a call of `serve`, and `tokio-modbus` then closes the connections
    // that this call accepted. So a call that has accepted any is polled no more, and is kept until
    // they have gone. A new call takes its place.
    let mut kept_calls = Vec::<(_, Vec<Weak<Seat>>)>::new();
    loop {
        // `Screened` has reported what matters of a connection's failure.
        let mut call = Box::pin(server.serve(&admit, drop));
        let accepted = poll_fn(|context| match call.as_mut().poll(context) {
            Poll::Pending if !newcomers.borrow().is_empty() => Poll::Ready(Ok(())),
            outcome => outcome,
        });
        let (outcome, seats) = (accepted.await, newcomers.take());
        kept_calls.retain(|(_, seats)| seats.iter().any(|seat| seat.strong_count() > 0));
        match outcome {
            Ok(()) => kept_calls.push((call, seats)),
            Err(error) => {
                log.warn(format_args!("cannot accept a Modbus client: {error}"));
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

#[derive(Clone)]
struct Requests(Arc<Shared>);

struct Shared {
    map: Map,
    station: Station,
    log: Log,
}

impl Service for Requests {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Response, ExceptionCode>> + Send>>;

    fn call(&self, request: Request<'static>) -> Self::Future {
        let shared = self.0.clone();
        Box::pin(async move { shared.answer(request).await })
    }
}

impl Shared {
    async fn answer(&self, request: Request<'_>) -> Result<Response, ExceptionCode> {
        if let Some(refusal) = screen::refusal(&request) {
            return Ok(refusal);
        }
        let view = self.station.view().await.ok_or(ExceptionCode::GatewayTargetDevice)?;
        let (map, view) = (&self.map, &*view);
        Ok(match request {
            Request::ReadCoils(at, count) => Response::ReadCoils(map.read_bits(view, at, count)?),
            Request::ReadDiscreteInputs(at, count) => {
                Response::ReadDiscreteInputs(map.read_bits(view, at, count)?)
            }
            Request::ReadHoldingRegisters(at, count) => {
                Response::ReadHoldingRegisters(map.read_registers(view, at, count)?)
            }
            Request::ReadInputRegisters(at, count) => {
                Response::ReadInputRegisters(map.read_registers(view, at, count)?)
            }
            Request::WriteSingleCoil(at, bit) => {
                self.write(map.values_of_bits(at, &[bit])?).await?;
                Response::WriteSingleCoil(at, bit)
            }
            Request::WriteSingleRegister(at, word) => {
                self.write(map.values_of_registers(view, at, &[word])?).await?;
                Response::WriteSingleRegister(at, word)
            }
            Request::WriteMultipleCoils(at, bits) => {
                self.write(map.values_of_bits(at, &bits)?).await?;
                Response::WriteMultipleCoils(at, bits.len() as u16)
            }
            Request::WriteMultipleRegisters(at, words) => {
                self.write(map.values_of_registers(view, at, &words)?).await?;
                Response::WriteMultipleRegisters(at, words.len() as u16)
            }
            _ => return Err(ExceptionCode::IllegalFunction),
        })
    }

    async fn write(&self, values: Vec<(usize, Raw)>) -> Result<(), ExceptionCode> {
        self.station.write(values).await.map_err(|error| {
            self.log.warn(format_args!("a Modbus write failed: {error}"));
            match error {
                WriteError::NoAnswer | WriteError::MayBeOld => ExceptionCode::GatewayTargetDevice,
                WriteError::Refused(_) => ExceptionCode::ServerDeviceFailure,
            }
        })
    }
}
