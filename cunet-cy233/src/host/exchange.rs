//! One request, and the wait for what it should bring back.

use core::mem;

use cunet_bus::wait::Micros;

use super::link::{Link, Outcome, Unfinished};
use super::{Error, Topology};
use crate::message::{DecodeError, EncodeError, Encoded, Framed, Message};
use crate::serial::wire::Wire;
use crate::{Chars, Echo, hex};

/// The letter and two address digits.
const HEADER: usize = 3;

/// What a request should bring back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Expect {
    Nothing,
    /// Itself.
    Echo,
    /// Nothing, unless no node takes it.
    Silence,
    /// A ring test that is sent after it, and the request itself only if no node takes it.
    Fence,
    /// Itself with data added or, without echo, the data alone.
    Answer,
    /// Any message with its letter.
    SameLetter,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reply {
    Done,
    /// No node took the request.
    Returned,
    /// The answer's data starts at this index of the framer's frame.
    Data(usize),
}

struct Exchange<'a, const N: usize, W> {
    link: &'a mut Link<N>,
    wire: &'a mut W,
    message: Message<'a>,
    request: Encoded<'a>,
    expect: Expect,
    timeout: Micros,
    allowance: usize,
    heard: usize,
    /// How far the incoming message is the same as the request.
    agreed: usize,
    terminated: bool,
    returned: bool,
    reply: Option<Reply>,
    /// The worst that was heard instead of the reply.
    trouble: Option<DecodeError>,
    /// Where the inbox holds what may be a damaged echo.
    near_echo: Option<usize>,
}

impl<const N: usize> Link<N> {
    pub async fn exchange<W: Wire>(
        &mut self,
        wire: &mut W,
        message: Message<'_>,
        expect: Expect,
    ) -> Outcome<Reply, W> {
        let request = message.encode(self.config.chars)?.fitting(self.config.line.format)?;
        let mut exchange = Exchange {
            timeout: self.config.timeout(request.len()),
            allowance: self.allowance().saturating_add(request.len()),
            link: self,
            wire,
            message,
            request,
            expect,
            heard: 0,
            agreed: 0,
            terminated: false,
            returned: false,
            reply: None,
            trouble: None,
            near_echo: None,
        };
        exchange.check_interlock()?;
        exchange.link.prepare(exchange.wire).await?;
        let reply = exchange.run().await?;
        self.unfinished = Unfinished::Nothing;
        Ok(reply)
    }
}

impl<const N: usize, W: Wire> Exchange<'_, N, W> {
    async fn run(&mut self) -> Outcome<Reply, W> {
        let hex = self.request.has_hex_data();
        self.link.unfinished = if hex { Unfinished::HexData } else { Unfinished::Message };
        self.send_up_to_terminator().await?;
        let half_duplex = self.link.config.is_half_duplex();
        if self.withholds_terminator() {
            // A node answers at the header. A terminator that comes back before ours has gone
            // is therefore the node's, which tells an empty answer from a request nobody took.
            let early = !half_duplex && matches!(self.message, Message::Display { .. });
            self.wait_until(|exchange| early && exchange.answer_has_begun()).await?;
        }
        // On a shared line the other nodes have heard the answer's terminator.
        if !(half_duplex && self.reply.is_some()) {
            self.link.put(self.wire, self.link.config.chars.terminator()).await?;
            self.terminated = true;
        }
        self.link.unfinished = Unfinished::Message;
        if self.expect == Expect::Fence {
            for character in Message::TEST.encode(Chars::Ascii)? {
                self.send(character).await?;
            }
        }
        self.wait_until(|exchange| exchange.expect == Expect::Nothing).await?;
        self.conclude()
    }

    /// Messages that every node repeats, whatever its echo mode.
    fn is_always_echoed(&self) -> bool {
        use Message::*;
        matches!(self.message, Test(_) | Token(_) | User(..) | Sense { .. })
    }

    /// How many characters a node hears before it starts to echo.
    fn opening(&self) -> usize {
        use Message::*;
        match self.message {
            _ if self.link.config.chars == Chars::Binary => 1,
            Test(_) if self.expect == Expect::SameLetter => HEADER,
            Test(_) | Token(_) | User(..) => 1,
            _ => HEADER,
        }
    }

    /// On a shared line each character must wait for the echo of the one before.
    fn is_interlocked(&self) -> bool {
        let config = &self.link.config;
        config.is_half_duplex() && (config.echo != Echo::None || self.is_always_echoed())
    }

    /// The echoed header makes the other nodes miscount: they would take a leading terminator
    /// for the end, and what follows for commands.
    fn check_interlock(&self) -> Result<(), EncodeError> {
        let first = self.opening();
        let leads = self.request.get(first) == Some(self.link.config.chars.terminator());
        if self.is_interlocked() && leads && self.request.len() > first + 2 {
            return Err(EncodeError::Terminator(0));
        }
        Ok(())
    }

    fn withholds_terminator(&self) -> bool {
        match (self.expect, self.message) {
            (Expect::Answer, Message::Read { .. } | Message::Display { .. }) => true,
            (Expect::Answer, Message::Query(..)) | (Expect::SameLetter, _) => {
                self.link.config.is_half_duplex()
            }
            _ => false,
        }
    }

    fn is_headerless(&self) -> bool {
        let silent = self.link.config.echo == Echo::None;
        self.expect == Expect::Answer && silent && !self.is_always_echoed()
    }

    fn answer_has_begun(&self) -> bool {
        let header = if self.is_headerless() { 0 } else { self.request.len() - 1 };
        self.agreed >= header && self.link.framer.length() > header
    }

    async fn send_up_to_terminator(&mut self) -> Outcome<(), W> {
        let mut interlocked = self.is_interlocked();
        let characters = self.request.clone().take(self.request.len() - 1);
        for (sent, character) in (1..).zip(characters) {
            self.send(character).await?;
            if interlocked && sent >= self.opening() {
                self.wait_until(|exchange| exchange.heard >= sent).await?;
                interlocked = self.heard != 0;
            }
        }
        Ok(())
    }

    /// Also takes what has come meanwhile, since a long echo would overrun the port.
    async fn send(&mut self, character: u8) -> Outcome<(), W> {
        self.link.put(self.wire, character).await?;
        while self.reply.is_none() && self.listen(Micros::ZERO).await? {}
        Ok(())
    }

    /// Listens until the reply has come, `done` holds, or the line has fallen silent.
    async fn wait_until(&mut self, done: impl Fn(&Self) -> bool) -> Outcome<(), W> {
        self.wire.flush().await.map_err(Error::of_port)?;
        let mut left = self.timeout;
        while self.reply.is_none() && !done(self) && self.listen(left).await? {
            left = match self.expect {
                // Where silence is the good outcome, a talkative master must not put it off.
                Expect::Silence if self.agreed == 0 => {
                    left.minus(self.link.config.line.characters(1))
                }
                Expect::Silence => left,
                _ => self.timeout,
            };
            if left == Micros::ZERO {
                break;
            }
        }
        Ok(())
    }

    /// Says whether a character came within `limit`.
    async fn listen(&mut self, limit: Micros) -> Outcome<bool, W> {
        let (Some(character), _) = self.link.hear(self.wire, limit).await? else {
            return Ok(false);
        };
        self.allowance = self.allowance.checked_sub(1).ok_or(Error::Endless)?;
        self.heard += 1;
        let position = self.link.framer.length();
        if position == 0 {
            self.agreed = 0;
        }
        if self.agreed == position && self.request.get(position) == Some(character) {
            self.agreed += 1;
        }
        let headerless = self.is_headerless();
        match self.link.framer.push(character, headerless) {
            Framed::Noise => self.trouble = self.trouble.or(Some(DecodeError::Noise(character))),
            Framed::End => self.take_message(position),
            Framed::Blank | Framed::Inside => {}
        }
        Ok(true)
    }

    /// Sorts the message of `length` characters that has just ended.
    fn take_message(&mut self, length: usize) {
        let identical = self.agreed == self.request.len();
        let first = self.link.framer.frame().and_then(|frame| frame.first().copied());
        self.reply = match self.expect {
            Expect::Echo if identical => Some(Reply::Done),
            Expect::Silence if identical => Some(Reply::Returned),
            Expect::Fence if identical => {
                self.returned = true;
                return;
            }
            Expect::Fence if first == Some(b'@') => {
                Some(if self.returned { Reply::Returned } else { Reply::Done })
            }
            Expect::SameLetter if first == self.request.get(0) => Some(Reply::Data(1)),
            Expect::Answer => self.as_answer(first, length),
            _ => None,
        };
        if self.reply.is_some() {
            return;
        }
        if self.expect == Expect::Echo && self.agreed >= self.opening() {
            self.near_echo = Some(self.link.inbox.end());
        }
        if let Err(error) = self.link.keep_frame()
            && let Some(earlier) = self.trouble.replace(error)
        {
            self.count_as_lost(earlier);
        }
    }

    fn as_answer(&self, first: Option<u8>, length: usize) -> Option<Reply> {
        if self.is_headerless() {
            let unasked = length >= HEADER && first.and_then(hex::value).is_none();
            return (!unasked).then_some(Reply::Data(0));
        }
        let header = self.request.len() - 1;
        let one_byte = if self.link.config.chars == Chars::Hex { 2 } else { 1 };
        match self.message {
            _ if self.agreed < header => None,
            // Only a forced load sends several bytes.
            Message::Read { .. } if length > header + one_byte => None,
            Message::Sense { .. } => Some(Reply::Data(header)),
            _ if length == header && self.terminated => Some(Reply::Returned),
            _ => Some(Reply::Data(header)),
        }
    }

    /// A bad message that this call does not report may have been an unasked one.
    fn count_as_lost(&mut self, trouble: DecodeError) {
        if !matches!(trouble, DecodeError::Noise(_)) {
            self.link.inbox.count_loss();
        }
    }

    fn conclude(&mut self) -> Outcome<Reply, W> {
        let trouble = mem::take(&mut self.trouble);
        let quiet = matches!(self.expect, Expect::Nothing | Expect::Silence);
        if let Some(reply) = self.reply.or(quiet.then_some(Reply::Done)) {
            trouble.into_iter().for_each(|trouble| self.count_as_lost(trouble));
            return Ok(reply);
        }
        let cut = self.link.take_cut();
        if let Some(start) = self.near_echo {
            self.link.inbox.remove(start);
            return Err(Error::EchoDiffers);
        }
        let passed_on = self.link.config.echo.repeats(false) || self.is_always_echoed();
        let ring = matches!(self.link.config.topology, Topology::Ring { .. });
        Err(cut.or(trouble.map(Error::Garbled)).unwrap_or(match ring && passed_on {
            true => Error::RingBroken(self.timeout),
            false => Error::NoAnswer(self.timeout),
        }))
    }
}
