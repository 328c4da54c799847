bitflags::bitflags! {
    /// What has happened at a station. A chip model makes interrupts and pin pulses of these.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Signals: u16 {
        /// RUN began.
        const RAN = 1 << 0;
        /// The station stopped without being told to.
        const STOPPED = 1 << 1;
        /// A frame began in which the station had work, or an alarm.
        const FRAME = 1 << 2;
        /// A cycle's link status is complete.
        const LINKS_CLOSED = 1 << 3;
        /// A member flag was set.
        const MEMBER_JOINED = 1 << 4;
        /// A member flag was cleared.
        const MEMBER_LOST = 1 << 5;
        /// The final station was changed.
        const RESIZED = 1 << 6;
        /// This station's resize gave way to another's.
        const RESIZE_OVERLAP = 1 << 7;
        /// A station waits in BREAK.
        const BREAK_HEARD = 1 << 8;
        /// A station keeps calling, so it cannot hear.
        const JAMMER = 1 << 9;
        /// A PING arrived.
        const PINGED = 1 << 10;
        /// A mail arrived.
        const MAIL_RECEIVED = 1 << 11;
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Signals {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Signals({=u16:#x})", self.bits());
    }
}
