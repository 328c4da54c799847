//! Sending and receiving as operations.

use core::fmt;

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::{StationAddress, StationSet};

use super::engine::{Deliver, Engine, withdraw};
use super::incoming::Incoming;
use super::outgoing::{Ending, Outgoing};
use super::{Error, Messages, Received, SendError, Wait};
use crate::Mky43;

type Sent<B> = Result<Step<()>, SendError<<B as cunet_bus::ErrorType>::Error>>;

/// [`Messages::send`].
///
/// After [`Error::ForeignMail`] it can go on where it was: take that mail, and step it again. To
/// keep it through [`Mky43::run`], pass `&mut` of it.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SendMessage<'a> {
    engine: Engine<'a>,
    pub(super) outgoing: Outgoing<'a>,
}

impl<'a> SendMessage<'a> {
    /// The operation, not yet begun.
    pub const fn new(
        messages: &'a mut Messages,
        destination: StationAddress,
        data: &'a [u8],
        timeout: Micros,
    ) -> Self {
        Self {
            engine: Engine::new(messages, &mut [], StationSet::EMPTY),
            outgoing: Outgoing::new(destination, data, timeout),
        }
    }

    /// Whether giving the operation up now would leave it open if the message was taken.
    pub const fn may_have_arrived(&self) -> bool {
        self.outgoing.committed
    }

    fn advance<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
        deliver: Deliver<'_>,
    ) -> Sent<B> {
        let Self { engine, outgoing } = self;
        let sending = outgoing.ending.is_none();
        let stepped = engine.step(chip, elapsed, sending.then_some(outgoing), deliver);
        let may_have_arrived = outgoing.committed;
        let Some(ending) = outgoing.ending else {
            stepped.map_err(|cause| SendError { cause, may_have_arrived })?;
            return Ok(Step::Wait(engine.pause(outgoing.idle_for())));
        };
        // The outcome is known, and outranks any error from here on.
        if sending && outgoing.leaves_a_turn() {
            withdraw(chip, outgoing.destination).ok();
        }
        engine.close();
        // Short messages going out must not keep cutting off a long one coming in.
        if stepped.is_ok() && engine.incoming.source().is_some() {
            return Ok(Step::Wait(engine.last_pause()));
        }
        let cause = match ending {
            Ending::Taken => return Ok(Step::Done(())),
            Ending::Crossed => Error::Crossed,
            Ending::Forgotten => Error::ReceiverRestarted,
            Ending::TooLong { room } => Error::TooLong { room },
            Ending::Unreachable(failure) => crate::Error::Mail(failure).into(),
            Ending::TimedOut(wait) => timed_out(chip, wait),
        };
        Err(SendError { cause, may_have_arrived })
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for SendMessage<'_> {
    type Output = ();
    type Error = SendError<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Sent<B> {
        self.advance(chip, elapsed, &mut |_, _| false)
    }
}

/// [`Messages::exchange`]. It can go on after a foreign mail, as [`SendMessage`] can.
pub struct ExchangeMessages<'a, F> {
    pub(super) send: SendMessage<'a>,
    on_message: F,
    /// Whether the buffer is free again once `on_message` has returned.
    pub(super) repeats: bool,
}

impl<'a, F: FnMut(StationAddress, &[u8])> ExchangeMessages<'a, F> {
    /// The operation that runs `send`, and meanwhile receives into `buffer`.
    pub const fn new(mut send: SendMessage<'a>, buffer: &'a mut [u8], on_message: F) -> Self {
        send.engine.incoming = Incoming::new(buffer, StationSet::ALL);
        Self { send, on_message, repeats: true }
    }

    /// Takes messages from these stations only. The others keep waiting.
    #[must_use]
    pub const fn only_from(mut self, senders: StationSet) -> Self {
        self.send.engine.incoming.welcome = senders;
        self
    }

    /// As [`SendMessage::may_have_arrived`].
    pub const fn may_have_arrived(&self) -> bool {
        self.send.may_have_arrived()
    }
}

impl<B, D, F> Operation<Mky43<B, D>> for ExchangeMessages<'_, F>
where
    B: Bus,
    F: FnMut(StationAddress, &[u8]),
{
    type Output = ();
    type Error = SendError<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Sent<B> {
        self.send.advance(chip, elapsed, &mut |source, message| {
            (self.on_message)(source, message);
            self.repeats
        })
    }
}

impl<F> fmt::Debug for ExchangeMessages<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExchangeMessages").field("send", &self.send).finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl<F> defmt::Format for ExchangeMessages<'_, F> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "ExchangeMessages {{ send: {}, .. }}", self.send);
    }
}

/// [`Messages::receive`]. It can go on after a foreign mail, as [`SendMessage`] can.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ReceiveMessage<'a> {
    engine: Engine<'a>,
    left: Micros,
}

impl<'a> ReceiveMessage<'a> {
    /// The operation, not yet begun.
    pub const fn new(messages: &'a mut Messages, buffer: &'a mut [u8], timeout: Micros) -> Self {
        Self { engine: Engine::new(messages, buffer, StationSet::ALL), left: timeout }
    }

    /// Takes a message from these stations only. The others keep waiting.
    #[must_use]
    pub const fn only_from(mut self, senders: StationSet) -> Self {
        self.engine.incoming.welcome = senders;
        self
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for ReceiveMessage<'_> {
    type Output = Received;
    type Error = Error<B::Error>;

    fn step(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
    ) -> Result<Step<Received>, Self::Error> {
        let Self { engine, left } = self;
        *left = left.minus(elapsed);
        let mut received = None;
        engine.step(chip, elapsed, None, &mut |source, message| {
            received = Some(Received { source, length: message.len() });
            false
        })?;
        if let Some(received) = received {
            return Ok(Step::Done(received));
        }
        if let Some(Received { source, length }) = engine.incoming.oversized {
            return Err(Error::BufferTooSmall { sender: source, length });
        }
        if *left > Micros::ZERO {
            return Ok(Step::Wait(engine.pause(*left)));
        }
        engine.close();
        if engine.incoming.source().is_none() {
            let wait = if engine.incoming.stalled { Wait::NextPart } else { Wait::Offer };
            return Err(timed_out(chip, wait));
        }
        Ok(Step::Wait(engine.last_pause()))
    }
}

fn timed_out<B: Bus, D>(chip: &mut Mky43<B, D>, wait: Wait) -> Error<B::Error> {
    chip.status().map_or_else(Error::Driver, |status| Error::Timeout { wait, status })
}

/// Lets [`Mky43::run`] borrow an operation, so that it outlives an error.
macro_rules! by_reference {
    ($($operation:ty $(where $handler:ident)?;)*) => {$(
        impl<'a, B: Bus, D $(, $handler: FnMut(StationAddress, &[u8]))?> Operation<Mky43<B, D>>
            for &mut $operation
        {
            type Output = <$operation as Operation<Mky43<B, D>>>::Output;
            type Error = <$operation as Operation<Mky43<B, D>>>::Error;

            fn step(
                &mut self,
                chip: &mut Mky43<B, D>,
                elapsed: Micros,
            ) -> Result<Step<Self::Output>, Self::Error> {
                (**self).step(chip, elapsed)
            }
        }
    )*};
}

by_reference! {
    SendMessage<'a>;
    ReceiveMessage<'a>;
    ExchangeMessages<'a, F> where F;
}
