//! The computer's end of a CY233 network: a typed call for each command.
//!
//! What a write can learn of its fate depends on the nodes' echo:
//!
//! | Echo | `Ok` means | No node has the address |
//! | --- | --- | --- |
//! | invalid | a node took it, and the ring is whole | [`Error::NoNode`] |
//! | valid | a node took it unchanged | [`Error::NoAnswer`] |
//! | all | it came round unchanged | `Ok` |
//! | none | it was sent | `Ok` |
//!
//! With echo invalid, a write that noise has changed gives `Ok` too. So does a broken ring in
//! binary, on a half-duplex bus and for `I`, where no ring test can follow the write.
//!
//! Without echo an answer carries no address, so one that comes too late passes for the answer to
//! the next request. Where a node can be that late, use echo valid or invalid.

mod commands;
mod config;
mod deadline;
mod error;
mod exchange;
mod inbox;
mod link;
mod reply;

pub use config::{Config, Topology};
use cunet_bus::wait::Micros;
pub use error::Error;
use link::{Link, Outcome};

use crate::message::{Message, ParallelCommand};
use crate::serial::wire::{Async, Blocking, Wire};
use crate::{Address, HandshakeTimeout, Period, Report};

/// A host on port `P`, which keeps time with the delay `D`.
///
/// Messages that nodes send unasked are kept for [`receive`](Self::receive), in `KEPT` bytes:
/// each takes its characters and one more.
///
/// After a failed call, or a dropped future, the next call first
/// [resynchronises](Self::resynchronise).
#[derive(Debug)]
pub struct Host<P, D, const KEPT: usize = 1024> {
    port: P,
    delay: D,
    link: Link<KEPT>,
}

impl<P, D> Host<P, D> {
    /// Sends nothing yet.
    pub fn new(port: P, delay: D, config: Config) -> Self {
        Self::with_capacity(port, delay, config)
    }
}

impl<P, D, const KEPT: usize> Host<P, D, KEPT> {
    /// As [`new`](Host::new), with another size of store for unasked messages.
    pub fn with_capacity(port: P, delay: D, config: Config) -> Self {
        Self { port, delay, link: Link::new(config) }
    }

    /// The settings.
    pub fn config(&self) -> Config {
        self.link.config
    }

    /// Gives the port and the delay back.
    pub fn release(self) -> (P, D) {
        (self.port, self.delay)
    }
}

#[cfg(feature = "defmt")]
impl<P, D, const KEPT: usize> defmt::Format for Host<P, D, KEPT> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Host {{ config: {}, .. }}", self.link.config);
    }
}

/// Ends every call, so that none leaves a shared line held, however it failed.
async fn free_line<T, W: Wire>(wire: &mut W, outcome: Outcome<T, W>) -> Outcome<T, W> {
    let flushed = wire.flush().await.map_err(Error::of_port);
    outcome.and_then(|value| flushed.map(|()| value))
}

/// Gives each of the link's calls a blocking and an async form.
macro_rules! calls {
    ($(
        $(#[$doc:meta])*
        fn $name:ident, $name_async:ident $(<$life:lifetime>)? ($($argument:ident: $type:ty),*) -> $output:ty;
    )*) => {
        impl<P, D, const KEPT: usize> Host<P, D, KEPT>
        where
            P: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write,
            D: embedded_hal::delay::DelayNs,
        {$(
            $(#[$doc])*
            pub fn $name $(<$life>)? (&mut self, $($argument: $type),*)
                -> Result<$output, Error<P::Error>>
            {
                let mut wire = Blocking::new(&mut self.port, &mut self.delay, self.link.config.line);
                embassy_futures::block_on(async {
                    let outcome = self.link.$name(&mut wire, $($argument),*).await;
                    free_line(&mut wire, outcome).await
                })
            }
        )*}

        impl<P, D, const KEPT: usize> Host<P, D, KEPT>
        where
            P: embedded_io_async::Read + embedded_io_async::Write,
            D: embedded_hal_async::delay::DelayNs,
        {$(
            #[doc = concat!("As [`", stringify!($name), "`](Self::", stringify!($name), ").")]
            ///
            /// If the future is dropped, a node may have had part of the message.
            pub async fn $name_async $(<$life>)? (&mut self, $($argument: $type),*)
                -> Result<$output, Error<P::Error>>
            {
                let mut wire = Async::new(&mut self.port, &mut self.delay, self.link.config.line);
                let outcome = self.link.$name(&mut wire, $($argument),*).await;
                free_line(&mut wire, outcome).await
            }
        )*}
    };
}

calls! {
    /// `W`: writes `data` to one address. In ASCII the device also gets a CR, and `data` may
    /// hold none.
    fn write, write_async(address: Address, data: &[u8]) -> ();

    /// `X`: writes exactly `data` to one address. Only its first byte may be CR.
    fn transfer, transfer_async(address: Address, data: &[u8]) -> ();

    /// `M`: writes any bytes to consecutive addresses.
    fn fill, fill_async(address: Address, data: &[u8]) -> ();

    /// `R`: reads a byte.
    ///
    /// In ASCII an empty answer is a CR or a time-out, and the host asks the node which. Any other
    /// errors in that status are added to the next [`query`](Self::query) of `address`. An older
    /// read time-out that nobody has queried makes a CR look like another.
    fn read, read_async(address: Address) -> u8;

    /// `N`: fills `buffer`, of 1 to 256 bytes, from consecutive addresses.
    fn display, display_async(address: Address, buffer: &mut [u8]) -> ();

    /// `Q`: reads and clears the node's status.
    fn query, query_async(address: Address) -> Report;

    /// `I`: restarts the node. One with an adaptive baud rate then needs [`adapt`](Self::adapt).
    fn initialize, initialize_async(address: Address) -> ();

    /// `J`: has the node repeat user messages and whatever lies between messages.
    fn echo_all, echo_all_async(address: Address) -> ();

    /// `K`: has the node tell its device of errors.
    fn enable_errors, enable_errors_async(address: Address) -> ();

    /// `P`: sets a master's rest between reads.
    fn set_period, set_period_async(address: Address, period: Period) -> ();

    /// `T`: sets how long the node waits for its device. The host's own waits grow to match.
    fn set_timeout, set_timeout_async(address: Address, timeout: HandshakeTimeout) -> ();

    /// `@`: checks that a message comes all the way round. On a bus every node would answer at
    /// once.
    fn test_ring, test_ring_async() -> ();

    /// `S`: lists the nodes of a ring in order, each by one address.
    fn sense, sense_async<'b>(buffer: &'b mut [Address]) -> &'b [Address];

    /// `U`: sends the token. It comes back as an unasked message.
    fn pass_token, pass_token_async(value: u8) -> ();

    /// Sends the two CRs from which nodes learn the baud rate, and then tests a ring. In binary,
    /// a node that has learnt it already takes them for a write to address 0D.
    fn adapt, adapt_async() -> ();

    /// Sends two terminators, to end whatever message the nodes are in, and lets their echo pass.
    /// On a ring, `@` and CR follow, for a node that the terminators do not reach. Call it first
    /// if another program may have stopped in the middle of a message.
    fn resynchronise, resynchronise_async() -> ();

    /// Sends only the two terminators, and does not wait for late answers or for a ring's echo. It
    /// is a cheap start for a program that runs often, after one that may have been killed.
    fn end_open_message, end_open_message_async() -> ();

    /// Sends any message, such as a user's, and waits for nothing. An answer to a `Q`, `N` or `@`
    /// that is sent this way is dropped.
    fn send, send_async(message: Message<'_>) -> ();

    /// Gives the oldest unasked message, waiting up to `timeout` for one to begin. `buffer` must
    /// hold its characters: at most 517.
    fn receive, receive_async<'b>(buffer: &'b mut [u8], timeout: Micros) -> Option<Message<'b>>;

    /// At a LAN node, `@`: asks for its address.
    fn who_am_i, who_am_i_async() -> Address;

    /// At a LAN node, `P`: passes a command to its network chip.
    fn pass, pass_async(command: ParallelCommand) -> ();
}
