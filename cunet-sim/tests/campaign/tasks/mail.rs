//! The tasks that send, receive and ask.

use std::time::Duration;

use cunet_mky43::{Error, Micros, StationAddress, Wait};
use cunet_proto::{Cycles, Mailbox};

use super::{MOST_AHEAD, Task};
use crate::checked::{Fallible, SEND_CYCLES};
use crate::cpu::Board;
use crate::ledger::Queue;
use crate::scenario::Program;

impl Task<'_, '_> {
    pub(super) fn try_receive(&self) -> Fallible {
        let mut buffer = [0; 256];
        if let Some(envelope) = self.handle.try_receive(&mut buffer)? {
            self.board.deliver(envelope.source, &buffer[..envelope.bytes()]);
        }
        Ok(())
    }

    pub(super) async fn receive(&mut self) -> Fallible {
        let (board, handle) = (self.board, self.handle);
        let timeout = Micros::from(board.world.up_to_cycles(200));
        if board.world.scenario.messages {
            let bound = Duration::from(timeout) + board.finishing_time();
            let receive = async |buffer: &mut [u8]| {
                board.call("receive", bound, handle.receive_message(buffer, timeout)).await
            };
            board.receive_message(receive).await;
            return Ok(());
        }
        let mut buffer = [0; 256];
        match board.call("receive", timeout.into(), handle.receive(&mut buffer, timeout)).await {
            Some(Ok(envelope)) => board.deliver(envelope.source, &buffer[..envelope.bytes()]),
            None | Some(Err(Error::Timeout { wait: Wait::Receive, .. })) => {}
            Some(Err(error)) => return Err(error),
        }
        Ok(())
    }

    /// Two tasks do this, so they meet at the send buffer and at the register for queries.
    pub(super) async fn ask(&mut self, own: Queue) -> Fallible {
        let (board @ Board { world, station, .. }, handle) = (self.board, self.handle);
        let may_ask = !world.ending.get() || station.last_word.get();
        let Some(to) = board.peer().filter(|_| may_ask) else { return Ok(()) };
        let (send_bound, bound) = (board.longest(SEND_CYCLES * MOST_AHEAD), self.order_bound());
        let send = async |to, data: &_| board.call("send", send_bound, handle.send(to, data)).await;
        let post = async |to, data: &_| self.post(to, data, send_bound).await;
        let query = async |address| board.call("query", bound, handle.query(address)).await;
        let ping = async |address| board.call("ping", bound, handle.ping(address)).await;
        let messages = world.scenario.messages;
        let takes_mail = !messages || world.stations[to].plan.program == Program::Tasks;
        // On a large network each host sends less often, so that the cable is not always full.
        match world.pick(..6 + world.stations.len()) {
            _ if station.last_word.get() => self.send_message(to, own).await,
            0 => board.send_astray(send).await?,
            1 => board.query(query).await?,
            2 => board.ping(ping).await?,
            // The runner serves the tasks in the order in which they asked.
            3 | 4 if takes_mail => board.send_mail(to, Queue(0), send).await,
            5 | 6 if messages => self.send_message(to, own).await,
            5 => board.send_mail(to, own, post).await,
            _ => {}
        }
        Ok(())
    }

    async fn send_message(&self, to: usize, queue: Queue) {
        let (board, handle) = (self.board, self.handle);
        let send = async |to, data: &_, timeout: Duration| {
            // The sleep that ends with its turn cannot be measured. It is five cycles at most.
            let bound = timeout + board.longest(5);
            let sending = handle.send_message(to, data, timeout.into());
            // A future that is dropped cannot say how far it had got.
            (board.call("send_message", bound, sending).await, true)
        };
        board.send_message(to, queue, send).await;
    }

    /// Sends through the `Mailbox` trait, which gives no time with its result.
    async fn post(
        &self,
        to: StationAddress,
        data: &[u8],
        bound: Duration,
    ) -> Option<Fallible<Cycles>> {
        let (board, mut handle) = (self.board, self.handle);
        let posting = async {
            handle.begin_send(to, data)?;
            loop {
                board.nap(board.longest(1) / 4).await;
                match handle.poll_send() {
                    Ok(()) => return Ok(Cycles(u16::MAX)),
                    Err(nb::Error::Other(error)) => return Err(error),
                    Err(nb::Error::WouldBlock) => {}
                }
            }
        };
        // The runner holds one such mail, and one result.
        let result = board.call("poll_send", bound, posting).await;
        result.filter(|result| !matches!(result, Err(Error::Busy | Error::Overtaken)))
    }
}
