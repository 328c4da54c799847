//! The receiving end of a mail.

use crate::packet::{Answer, Mail, Piece, Reply};
use crate::{Envelope, MAX_MAIL, MailSize, StationAddress};

/// A sender is given up after this many cycles of silence: one more than its tries last.
const PATIENCE: u8 = 5;

/// What a receive buffer is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum BufferState {
    /// It takes no mail.
    #[default]
    Closed,
    /// It waits for mail, or is being filled.
    Ready,
    /// It holds this mail.
    Full(Envelope),
}

/// One of a station's two mail receive buffers.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ReceiveBuffer {
    /// What it is doing. The owner sets `Ready` or `Closed`.
    pub state: BufferState,
    /// Its contents.
    pub bytes: [u8; MAX_MAIL],
}

impl Default for ReceiveBuffer {
    fn default() -> Self {
        Self { state: BufferState::Closed, bytes: [0; MAX_MAIL] }
    }
}

#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Arriving {
    source: StationAddress,
    buffer: usize,
    pieces: u8,
    silent_cycles: u8,
}

#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Inbox {
    pub buffers: [ReceiveBuffer; 2],
    /// Whether buffer 1 fills first when both are ready.
    pub second_first: bool,
    /// Goes out in this station's next packet.
    pub reply: Option<Reply>,
    arriving: Option<Arriving>,
    /// The sender of the last whole mail, who repeats its end if the ACK is lost.
    finished: Option<StationAddress>,
}

impl Inbox {
    pub fn abandon(&mut self) {
        (self.reply, self.arriving, self.finished) = (None, None, None);
    }

    pub fn begin_cycle(&mut self) {
        if let Some(arriving) = &mut self.arriving {
            arriving.silent_cycles += 1;
        }
        self.arriving.take_if(|arriving| arriving.silent_cycles > PATIENCE);
    }

    /// Returns whether this completes a mail.
    pub fn hear(&mut self, mail: &Mail) -> bool {
        let buffers = &self.buffers;
        self.arriving.take_if(|arriving| buffers[arriving.buffer].state != BufferState::Ready);
        let was_arriving = self.arriving.is_some_and(|arriving| arriving.source == mail.source);
        let answer = match mail.piece {
            None => Some(self.open(mail.source)),
            Some(piece) => self.store(mail.source, &piece).then_some(Answer::Ack),
        };
        // There is one reply a cycle, and the mail that is under way has first call on it.
        if let Some(answer) = answer
            && (was_arriving || self.reply.is_none())
        {
            self.reply = Some(Reply { to: mail.source, answer });
        }
        was_arriving && self.arriving.is_none()
    }

    fn open(&mut self, source: StationAddress) -> Answer {
        self.finished.take_if(|finished| *finished == source);
        if self.arriving.is_some_and(|arriving| arriving.source != source) {
            return Answer::Busy;
        }
        let order = if self.second_first { [1, 0] } else { [0, 1] };
        let ready =
            order.into_iter().find(|&index| self.buffers[index].state == BufferState::Ready);
        self.arriving =
            ready.map(|buffer| Arriving { source, buffer, pieces: 0, silent_cycles: 0 });
        if ready.is_some() { Answer::Ack } else { Answer::Nak }
    }

    /// Returns whether the piece is now held, or was already.
    fn store(&mut self, source: StationAddress, piece: &Piece) -> bool {
        let Some(arriving) = self.arriving.as_mut().filter(|arriving| arriving.source == source)
        else {
            return piece.last && self.finished == Some(source);
        };
        arriving.silent_cycles = 0;
        if piece.index != arriving.pieces {
            return piece.index < arriving.pieces;
        }
        let Ok(size) = MailSize::try_new(piece.index + 1) else { return false };
        let buffer = &mut self.buffers[arriving.buffer];
        buffer.bytes.as_chunks_mut().0[usize::from(piece.index)] = piece.bytes;
        arriving.pieces = size.get();
        if piece.last {
            buffer.state = BufferState::Full(Envelope::new(source, size));
            (self.arriving, self.finished) = (None, Some(source));
        }
        true
    }
}
