//! Messages from a main loop.

use std::time::Duration;

use cunet_mky43::messages::{ExchangeMessages, Messages, ReceiveMessage, SendMessage};
use cunet_mky43::{Micros, Operation};

use super::Host;
use crate::checked::LONGEST_MESSAGE;
use crate::ledger::Queue;

impl Host<'_> {
    pub(super) async fn send_message(&mut self, messages: &mut Messages, to: usize) {
        let (board, world) = (self.board, self.world);
        let send = async |address, data: &[u8], timeout: Duration| {
            let mut send = SendMessage::new(messages, address, data, timeout.into());
            let bound = Duration::from(Micros::from(timeout));
            // The main loop stands still in the first two, and must not do so for long.
            match world.pick(if timeout < board.longest(32) { 0..12 } else { 2..12 }) {
                0 => {
                    let bound = self.stretched(bound);
                    let sending = self.chip.run_async(&mut send, Messages::WAKE_ON);
                    (board.call("send", bound, sending).await, send.may_have_arrived())
                }
                1 => {
                    let sending = async { self.chip.run(&mut send) };
                    (board.call("send", bound, sending).await, send.may_have_arrived())
                }
                2 | 3 => {
                    let poll = |host: &mut Self, elapsed| send.poll(&mut host.chip, elapsed);
                    (self.poll_between_rounds("send", bound, poll).await, send.may_have_arrived())
                }
                _ => {
                    let mut buffer = [0; LONGEST_MESSAGE];
                    let take = |source, bytes: &[u8]| board.deliver(source, bytes);
                    let mut both = ExchangeMessages::new(send, &mut buffer, take);
                    let bound = bound + board.finishing_time();
                    let poll = |host: &mut Self, elapsed| both.poll(&mut host.chip, elapsed);
                    let result = self.poll_between_rounds("exchange", bound, poll).await;
                    (result, both.may_have_arrived())
                }
            }
        };
        board.send_message(to, Queue(0), send).await;
    }

    pub(super) async fn receive_message(&mut self, messages: &mut Messages) {
        let (board, world) = (self.board, self.world);
        let awaits = world.one_in(16);
        let timeout = world.up_to_cycles(if awaits { 8 } else { 40 });
        let bound = timeout + board.finishing_time();
        let receive = async |buffer: &mut [u8]| {
            let mut receive = ReceiveMessage::new(messages, buffer, timeout.into());
            if awaits {
                board.call("receive", bound, self.chip.run_async(receive, Messages::WAKE_ON)).await
            } else {
                let poll = |host: &mut Self, elapsed| receive.poll(&mut host.chip, elapsed);
                self.poll_between_rounds("receive", bound, poll).await
            }
        };
        board.receive_message(receive).await;
    }
}
