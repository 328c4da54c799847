//! The host's end of the line between requests: listening, and getting back in step.

use cunet_bus::wait::Micros;

use super::inbox::Inbox;
use super::{Config, Error};
use crate::message::{DecodeError, FRAME_CAPACITY, Framed, Framer, Message, parse};
use crate::serial::wire::{Heard, Wire};
use crate::{Address, Report};

pub(super) type Outcome<T, W> = Result<T, Error<<W as embedded_io::ErrorType>::Error>>;

/// More than any port's buffer holds.
const BACKLOG: usize = 1 << 14;

/// What the nodes may still be in the middle of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unfinished {
    Nothing,
    Message,
    /// Ended as it stands, it would pass for a shorter one.
    HexData,
}

#[derive(Debug)]
pub(super) struct Link<const N: usize> {
    pub config: Config,
    pub framer: Framer,
    pub inbox: Inbox<N>,
    pub unfinished: Unfinished,
    /// Status that the host fetched for its own ends, and owes to the next query.
    pub held: heapless::LinearMap<Address, Report, 8>,
}

impl<const N: usize> Link<N> {
    pub fn new(config: Config) -> Self {
        Self {
            config,
            framer: Framer::new(config.chars),
            inbox: Inbox::default(),
            unfinished: Unfinished::Nothing,
            held: heapless::LinearMap::new(),
        }
    }

    pub async fn put<W: Wire>(&mut self, wire: &mut W, character: u8) -> Outcome<(), W> {
        wire.send(character).await.map_err(Error::of_port)?.then_some(()).ok_or(Error::Closed)
    }

    /// The next character, if one comes within `limit`, and the time known to have passed.
    pub async fn hear<W: Wire>(
        &mut self,
        wire: &mut W,
        limit: Micros,
    ) -> Outcome<(Option<u8>, Micros), W> {
        // A message that has lost a character must not be taken for a whole one.
        let heard = wire.listen(limit).await.inspect_err(|_| self.drop_partial_message());
        match heard.map_err(Error::of_port)? {
            (Heard::Character(character), waited) => {
                Ok((Some(self.config.line.format.carried(character)), waited))
            }
            (Heard::Silence, waited) => Ok((None, waited)),
            (Heard::Closed, _) => Err(Error::Closed),
        }
    }

    fn drop_partial_message(&mut self) {
        if self.framer.length() != 0 {
            self.framer.reset();
            self.inbox.count_loss();
        }
    }

    /// The error for a message that has stopped half way, if there is one.
    pub fn take_cut<E>(&mut self) -> Option<Error<E>> {
        let length = self.framer.length();
        self.framer.reset();
        (length != 0).then_some(Error::CutShort(length))
    }

    pub fn keep_frame(&mut self) -> Result<(), DecodeError> {
        self.inbox.keep(self.framer.frame(), self.config.chars)
    }

    /// Takes a character that no call waits for.
    fn overhear(&mut self, character: u8) {
        if self.framer.push(character, false) == Framed::End && self.keep_frame().is_err() {
            self.inbox.count_loss();
        }
    }

    /// How many characters may come before the line counts as endless.
    pub fn allowance(&self) -> usize {
        2 * FRAME_CAPACITY + 32 * self.config.nodes() as usize
    }

    /// Clears the way for a request, so that nothing older can pass for its answer.
    pub async fn prepare<W: Wire>(&mut self, wire: &mut W) -> Outcome<(), W> {
        if self.unfinished != Unfinished::Nothing {
            self.resynchronise(wire).await?;
        }
        for _ in 0..BACKLOG {
            let inside = self.framer.length() != 0;
            if self.framer.length() > self.allowance() {
                break;
            }
            let limit = if inside { self.config.timeout(1) } else { Micros::ZERO };
            let (Some(character), _) = self.hear(wire, limit).await? else { break };
            self.overhear(character);
        }
        self.drop_partial_message();
        Ok(())
    }

    pub async fn resynchronise<W: Wire>(&mut self, wire: &mut W) -> Outcome<(), W> {
        let terminator = self.config.chars.terminator();
        // A chip skips the `!`; a bridge refuses the message for it. The first terminator may be
        // taken as the first data byte.
        let closing = [b'!', terminator, terminator];
        let skipped = usize::from(self.unfinished != Unfinished::HexData);
        for (index, character) in closing.into_iter().enumerate().skip(skipped) {
            self.put(wire, character).await?;
            if self.config.is_half_duplex() || index == closing.len() - 1 {
                wire.flush().await.map_err(Error::of_port)?;
                self.let_echoes_pass(wire).await?;
            }
        }
        self.unfinished = Unfinished::Nothing;
        Ok(())
    }

    pub async fn let_echoes_pass<W: Wire>(&mut self, wire: &mut W) -> Outcome<(), W> {
        let mut left = self.config.timeout(2);
        while left != Micros::ZERO {
            let (Some(character), waited) = self.hear(wire, left).await? else { break };
            self.overhear(character);
            // A master may never fall quiet.
            left = left.minus(waited.max(self.config.line.characters(1)));
        }
        Ok(())
    }

    pub async fn receive<'b, W: Wire>(
        &mut self,
        wire: &mut W,
        buffer: &'b mut [u8],
        timeout: Micros,
    ) -> Outcome<Option<Message<'b>>, W> {
        let (mut left, mut allowance) = (timeout, self.allowance());
        loop {
            if let lost @ 1.. = self.inbox.take_losses() {
                return Err(Error::UnaskedLost(lost));
            }
            if let Some(frame) = self.inbox.oldest() {
                let copy =
                    buffer.get_mut(..frame.len()).ok_or(Error::BufferTooSmall(frame.len()))?;
                copy.copy_from_slice(frame);
                self.inbox.remove(0);
                return Ok(Some(parse(copy, self.config.chars)?));
            }
            let inside = self.framer.length() != 0;
            let limit = if inside { self.config.timeout(1) } else { left };
            let (Some(character), waited) = self.hear(wire, limit).await? else {
                return self.take_cut().map_or(Ok(None), Err);
            };
            left = left.minus(waited);
            allowance = allowance.checked_sub(1).ok_or(Error::Endless)?;
            match self.framer.push(character, false) {
                Framed::Noise => return Err(DecodeError::Noise(character).into()),
                Framed::End => self.keep_frame()?,
                Framed::Blank | Framed::Inside => {}
            }
        }
    }
}
