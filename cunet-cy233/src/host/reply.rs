//! Picks the reply to a request out of all that the host hears.

use super::link::{Damage, Link};
use super::{Config, Error};
use crate::message::{DecodeError, Encoded, FRAME_CAPACITY, Framed, Message};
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

/// The text of the ring test that follows a write. It changes whenever a test has not come back,
/// so that a late one cannot confirm a later write. It is `FF` at first, and then `FF1` to `FF9`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fence(u8);

impl Fence {
    pub fn next(self) -> Self {
        Self(self.0 % 9 + 1)
    }

    /// The message, without its terminator.
    pub fn characters(self) -> impl Iterator<Item = u8> {
        b"@FF".iter().copied().chain((self.0 != 0).then_some(b'0' + self.0))
    }

    /// A LAN node answers with its own address in place of `FF`.
    fn is_answered_by(self, frame: &[u8]) -> bool {
        let from_lan_node = matches!(frame, [b'@', _, _] if frame != b"@FF");
        from_lan_node || self.characters().eq(frame.iter().copied())
    }
}

/// A sign of what is wrong with the line. It names the error, if the call fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sign {
    Turnaround,
    OwnEcho,
}

/// What is known of the message that is coming in.
#[derive(Debug, Clone, Copy, Default)]
struct Incoming {
    first: Option<u8>,
    /// How far it is the same as the request.
    agreed: usize,
    sign: Option<Sign>,
}

pub(super) struct Matcher<'a, E> {
    config: Config,
    pub message: Message<'a>,
    pub request: Encoded<'a>,
    pub expect: Expect,
    pub fence: Fence,
    /// The request's terminator has been sent.
    pub terminated: bool,
    pub reply: Option<Reply>,
    /// The most characters that have been heard of what may be the reply.
    pub progress: usize,
    incoming: Incoming,
    returned: bool,
    /// The worst that was heard instead of the reply.
    trouble: Option<DecodeError>,
    sign: Option<Sign>,
    skipped_stray: bool,
    /// The first line error, and how many were not just a stray character.
    line_error: Option<E>,
    line_errors: u32,
    /// What may be a damaged echo has come, and where the inbox holds it. A bad one is not kept.
    near_echo: Option<Option<usize>>,
}

impl<'a, E> Matcher<'a, E> {
    pub fn new<const N: usize>(
        link: &Link<N>,
        message: Message<'a>,
        request: Encoded<'a>,
        expect: Expect,
    ) -> Self {
        Self {
            config: link.config,
            fence: link.fence,
            message,
            request,
            expect,
            terminated: false,
            reply: None,
            progress: 0,
            incoming: Incoming::default(),
            returned: false,
            trouble: None,
            sign: None,
            skipped_stray: false,
            line_error: None,
            line_errors: 0,
            near_echo: None,
        }
    }

    /// Messages that every node repeats, whatever its echo mode.
    pub fn is_always_echoed(&self) -> bool {
        use Message::*;
        matches!(self.message, Test(_) | Token(_) | User(..) | Sense { .. })
    }

    /// How many characters a node hears before it starts to echo.
    pub fn opening(&self) -> usize {
        use Message::*;
        match self.message {
            _ if self.config.chars == Chars::Binary => 1,
            Test(_) if self.expect == Expect::SameLetter => HEADER,
            Test(_) | Token(_) | User(..) => 1,
            _ => HEADER,
        }
    }

    fn is_headerless(&self) -> bool {
        self.expect == Expect::Answer && self.config.echo == Echo::None && !self.is_always_echoed()
    }

    /// Whether the answer is one character of any value.
    fn is_ascii_read(&self) -> bool {
        let read = self.expect == Expect::Answer && matches!(self.message, Message::Read { .. });
        read && self.config.chars == Chars::Ascii
    }

    /// How many characters of the request come before an answer's data.
    fn header(&self) -> usize {
        if self.is_headerless() { 0 } else { self.request.len() - 1 }
    }

    /// The most characters that a node adds to the request.
    fn longest_data(&self) -> usize {
        match self.message {
            _ if self.expect != Expect::Answer => 0,
            Message::Read { .. } if self.is_ascii_read() => 1,
            Message::Read { .. } => 2,
            Message::Query(..) => 4,
            Message::Display { count, .. } => 2 * usize::from(count),
            _ => FRAME_CAPACITY,
        }
    }

    /// Whether the incoming message began as the reply would.
    pub fn may_be_reply(&self) -> bool {
        let Incoming { first, agreed, .. } = self.incoming;
        match self.is_headerless() {
            true => first.is_some_and(|c| hex::value(c).is_some() || self.config.may_be_stray(c)),
            false => agreed >= self.opening(),
        }
    }

    /// How many of the request's characters the incoming message has repeated.
    pub fn agreed(&self) -> usize {
        self.incoming.agreed
    }

    /// Whether the incoming message, of `length` characters so far, has more than the request.
    pub fn answer_has_begun(&self, length: usize) -> bool {
        (!self.is_headerless() || self.may_be_reply())
            && self.agreed() >= self.header()
            && length > self.header()
    }

    pub fn take_line_error(&mut self, error: E) {
        self.line_error.get_or_insert(error);
        self.line_errors = self.line_errors.saturating_add(1);
    }

    pub fn take<const N: usize>(&mut self, link: &mut Link<N>, character: u8) {
        let after_error = link.after_error;
        if !(self.is_headerless() && self.is_ascii_read()) && link.skips(character) {
            self.skipped_stray = true;
            // A stray character often lacks its stop bit.
            self.line_errors = self.line_errors.saturating_sub(after_error.into());
            return;
        }
        let position = link.framer.length();
        if position == 0 {
            self.incoming = Incoming { first: Some(character), ..Incoming::default() };
        }
        if self.agreed() == position && self.request.get(position) == Some(character) {
            self.incoming.agreed += 1;
        }
        self.incoming.sign = self.incoming.sign.or(self.sign_in(position, character));
        self.sign = self.sign.or(self.incoming.sign);
        let on_course = self.may_be_reply() && self.agreed() >= self.header().min(position + 1);
        if on_course && position < self.header() + self.longest_data() {
            self.progress = self.progress.max(position + 1);
        }
        match link.frame(character, self.is_headerless()) {
            Framed::Noise => self.trouble = self.trouble.or(Some(DecodeError::Noise(character))),
            Framed::End => self.take_message(link, position),
            Framed::Blank | Framed::Inside => {}
        }
    }

    fn sign_in(&self, position: usize, character: u8) -> Option<Sign> {
        let differs = self.agreed() <= position;
        let binary_address = self.config.chars == Chars::Binary && position == 0;
        let repeats_request = self.agreed() >= position.max(1);
        if differs
            && self.config.may_be_stray(character)
            && (self.may_be_reply() || repeats_request || binary_address)
        {
            return Some(Sign::Turnaround);
        }
        // The host hears the opening where no node repeats it, or hears it twice.
        let extra_opening = self.agreed() == self.opening()
            && (self.is_headerless()
                || differs && position == self.opening() && self.request.get(0) == Some(character));
        (extra_opening && self.may_hear_itself()).then_some(Sign::OwnEcho)
    }

    fn may_hear_itself(&self) -> bool {
        self.config.is_half_duplex() && !self.config.local_echo
    }

    /// Sorts the message of `length` characters that has just ended.
    fn take_message<const N: usize>(&mut self, link: &mut Link<N>, length: usize) {
        let (identical, first) = (self.agreed() == self.request.len(), self.incoming.first);
        self.reply = match self.expect {
            Expect::Echo if identical => Some(Reply::Done),
            Expect::Silence if identical => Some(Reply::Returned),
            Expect::Fence if identical => {
                self.returned = true;
                return;
            }
            Expect::Fence if link.framer.frame().is_some_and(|f| self.fence.is_answered_by(f)) => {
                Some(if self.returned { Reply::Returned } else { Reply::Done })
            }
            Expect::SameLetter if first == self.request.get(0) => Some(Reply::Data(1)),
            Expect::Answer => self.as_answer(length),
            _ => None,
        };
        if self.reply.is_some() || self.incoming.sign == Some(Sign::OwnEcho) {
            return;
        }
        let start = link.inbox.end();
        if let Err(error) = link.keep_frame()
            && let Some(earlier) = self.trouble.replace(error)
        {
            count_as_lost(link, earlier);
        }
        if self.expect == Expect::Echo && self.may_be_reply() {
            self.near_echo = Some((link.inbox.end() != start).then_some(start));
        }
    }

    fn as_answer(&self, length: usize) -> Option<Reply> {
        let header = self.header();
        // A node ends its answer by itself. One byte before the host's own terminator is none.
        let one_byte = self.is_ascii_read() && length == header + 1 && !self.terminated;
        match self.message {
            _ if self.incoming.sign.is_some() && !one_byte => None,
            // This may be the host's own terminator.
            _ if self.sign.is_some() && self.terminated && length == 0 => None,
            _ if self.is_headerless() => {
                (length < HEADER || self.may_be_reply()).then_some(Reply::Data(0))
            }
            _ if self.agreed() < header => None,
            // Only a forced load sends several bytes.
            Message::Read { .. } if length > header + self.longest_data() => None,
            Message::Sense { .. } => Some(Reply::Data(header)),
            _ if length == header && self.terminated => Some(Reply::Returned),
            _ => Some(Reply::Data(header)),
        }
    }

    /// Whether anything was heard that a sound line does not carry.
    pub fn has_trouble(&self) -> bool {
        self.trouble.is_some() || self.sign.is_some() || self.line_errors != 0
    }

    /// Whether the nodes may have taken a stray character for part of a request that is half sent,
    /// with no echo or answer to show it.
    pub fn stray_goes_unchecked(&self) -> bool {
        self.skipped_stray && matches!(self.expect, Expect::Silence | Expect::Nothing)
    }

    /// The reply, if there is one that can be trusted.
    pub fn conclude<const N: usize>(&mut self, link: &mut Link<N>) -> Option<Reply> {
        // These succeed by what does not come back, so they must have heard everything.
        let by_absence = matches!(self.expect, Expect::Nothing | Expect::Silence | Expect::Fence);
        let reply = match self.expect {
            Expect::Nothing | Expect::Silence => self.reply.unwrap_or(Reply::Done),
            _ => self.reply?,
        };
        let unchecked = by_absence || self.is_headerless() || link.damage == Damage::Inside;
        if unchecked && self.line_errors != 0
            || by_absence && self.expect != Expect::Nothing && self.sign.is_some()
        {
            return None;
        }
        if reply == Reply::Returned && self.may_hear_itself() && !self.config.echo.repeats(false) {
            self.sign = Some(Sign::OwnEcho);
            return None;
        }
        self.trouble.take().into_iter().for_each(|trouble| count_as_lost(link, trouble));
        Some(reply)
    }

    /// The cause of a failure, where what was heard shows one. `cut` is the error for a message
    /// that stopped half way.
    pub fn cause<const N: usize>(
        &mut self,
        link: &mut Link<N>,
        cut: Option<Error<E>>,
    ) -> Option<Error<E>> {
        let differing_echo = self.near_echo.map(|kept| {
            kept.into_iter().for_each(|start| link.inbox.remove(start));
            Error::EchoDiffers
        });
        link.has_strays |= self.sign == Some(Sign::Turnaround);
        let signed = self.sign.map(|sign| match sign {
            Sign::Turnaround => Error::Turnaround,
            Sign::OwnEcho => Error::OwnEcho,
        });
        let line_error = self.line_error.take().filter(|_| self.line_errors != 0).map(Error::Port);
        line_error.or(signed).or(differing_echo).or(cut).or(self.trouble.map(Error::Garbled))
    }
}

/// A bad message that this call does not report may have been an unasked one.
fn count_as_lost<const N: usize>(link: &mut Link<N>, trouble: DecodeError) {
    if !matches!(trouble, DecodeError::Noise(_)) {
        link.inbox.count_loss();
    }
}
