//! Plain mail from a main loop.

use std::time::Duration;

use cunet_mky43::{Cycles, Error, Micros, Operation, StationAddress, Wait, op};

use super::Host;
use crate::checked::{Fallible, SEND_CYCLES};
use crate::findings::Check;
use crate::ledger::Queue;
use crate::traps::{Trap, wrong};

impl Host<'_> {
    pub(super) async fn send_mail(&mut self, to: usize) {
        let board = self.board;
        let send = async |address, data: &[u8]| {
            let mut result = self.try_to_send(address, data).await;
            while self.is_trap(Trap::PlainRetry) && matches!(result, Some(Err(Error::Mail(_)))) {
                self.round().await;
                result = self.try_to_send(address, data).await;
            }
            result
        };
        board.send_mail(to, Queue(0), send).await;
    }

    async fn try_to_send(&mut self, to: StationAddress, data: &[u8]) -> Option<Fallible<Cycles>> {
        let bound = self.board.longest(SEND_CYCLES);
        if self.world.one_in(3) {
            return either!(self, bound, send | send_async(to, data)).await;
        }
        let mut sending = op::SendMail::new(to, data);
        let poll = |host: &mut Self, elapsed| sending.poll(&mut host.chip, elapsed);
        self.poll_between_rounds("send", bound, poll).await
    }

    /// Polls an operation while the main loop goes on. It is given up if the program starts anew.
    pub(super) async fn poll_between_rounds<T, E>(
        &mut self,
        name: &str,
        bound: Duration,
        mut poll: impl FnMut(&mut Self, Micros) -> nb::Result<T, E>,
    ) -> Option<Result<T, E>> {
        let (mut elapsed, mut waited) = (Duration::ZERO, Duration::ZERO);
        while self.board.station.cpu.booted.get() {
            let polled = self.world.now();
            match poll(self, elapsed.into()) {
                Ok(output) => return Some(Ok(output)),
                Err(nb::Error::Other(error)) => return Some(Err(error)),
                Err(nb::Error::WouldBlock) if waited > bound => {
                    self.board
                        .fail(Check::WaitPastBound, format_args!("{name} outlasts {bound:?}"));
                }
                Err(nb::Error::WouldBlock) => {}
            }
            self.round().await;
            elapsed = self.world.now() - polled;
            // A late poll is not the operation's fault.
            waited += elapsed.min(self.board.longest(1));
        }
        None
    }

    pub(super) async fn receive_mail(&mut self) -> Fallible {
        let (board, world) = (self.board, self.world);
        let receive = async |buffer: &mut [u8; 256]| match world.trap {
            Some(Trap::BothBuffersArmed) => Some(wrong::try_receive(&mut self.chip, buffer)),
            Some(Trap::MailDiscarded) => Some(self.chip.discard_mail().map(|_| None)),
            _ if world.one_in(64) => {
                let timeout = world.up_to_cycles(4) + Duration::from_micros(64);
                match either!(self, timeout, receive | receive_async(buffer, timeout.into()))
                    .await?
                {
                    Err(Error::Timeout { wait: Wait::Receive, .. }) => Some(Ok(None)),
                    result => Some(result.map(Some)),
                }
            }
            _ => Some(self.chip.try_receive(buffer)),
        };
        board.receive_from_chip(receive).await
    }
}
