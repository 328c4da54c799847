//! The registers that are sets of flags.

bitflags::bitflags! {
    /// The 16 causes of an interrupt: the bits of INTnCR and INTnSR.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Events: u16 {
        /// ALM: the chosen station time came round.
        const ALARM = 1 << 0;
        /// DR: a watched block changed.
        const DATA_RENEWED = 1 << 1;
        /// MR: a mail arrived.
        const MAIL_RECEIVED = 1 << 2;
        /// MSF: a mail that was being sent ended, well or badly.
        const MAIL_SENT = 1 << 3;
        /// MGNE: the members came to differ from the member group.
        const MEMBERS_DIFFER = 1 << 4;
        /// MGNC: a station of the member group went missing. It may not come again for a second.
        const MEMBER_MISSING = 1 << 5;
        /// RC: a resize is complete.
        const RESIZED = 1 << 6;
        /// RSTP: the station stopped without being told to.
        const STOPPED = 1 << 7;
        /// RSTR: RUN began.
        const RUNNING = 1 << 8;
        /// MC: a member came or went.
        const MEMBERS_CHANGED = 1 << 9;
        /// LOK: a cycle ended with the whole link group linked.
        const LINKS_OK = 1 << 10;
        /// LNG: a cycle ended with some of the link group not linked.
        const LINKS_FAILED = 1 << 11;
        /// BD: a station waits in BREAK.
        const NEWCOMER = 1 << 12;
        /// RO: this station's resize met another's.
        const RESIZE_OVERLAP = 1 << 13;
        /// PR: a PING arrived.
        const PINGED = 1 << 14;
        /// JD: a station that cannot hear is disturbing the network.
        const JAMMER = 1 << 15;
    }

    /// What holds at present: the bits of SSR.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Conditions: u16 {
        /// MGNE: the members differ from the member group.
        const MEMBERS_DIFFER = 1 << 4;
        /// MGNC: a station of the member group is missing.
        const MEMBER_MISSING = 1 << 5;
        /// MR: a receive buffer holds mail. The driver leaves the last mail in its buffer, so
        /// this does not mean that there is new mail.
        const MAIL_HELD = 1 << 6;
        /// MSE: the last mail failed.
        const MAIL_FAILED = 1 << 7;
        /// RO: this station's resize met another's. It latches.
        const RESIZE_OVERLAP = 1 << 8;
        /// JD: a station that cannot hear is disturbing the network. It latches.
        const JAMMER = 1 << 9;
        /// BD: a station waits in BREAK. It latches.
        const NEWCOMER = 1 << 10;
        /// DR: a watched block changed in the last cycle.
        const DATA_RENEWED = 1 << 11;
        /// LOK: the whole link group was linked in the last cycle.
        const LINKS_OK = 1 << 12;
        /// LNG: some of the link group was not linked in the last cycle.
        const LINKS_FAILED = 1 << 13;
        /// NM: a member came in the last cycle.
        const NEW_MEMBER = 1 << 14;
        /// MC: a member came or went in the last cycle.
        const MEMBERS_CHANGED = 1 << 15;
    }
}

impl Conditions {
    /// The conditions that stay set until a 1 is written to them.
    pub const LATCHING: Self = Self::RESIZE_OVERLAP.union(Self::JAMMER).union(Self::NEWCOMER);
}

macro_rules! register_word {
    ($($name:ident),*) => {$(
        impl From<u16> for $name {
            #[inline(always)]
            fn from(word: u16) -> Self {
                Self::from_bits_truncate(word)
            }
        }

        impl From<$name> for u16 {
            #[inline(always)]
            fn from(flags: $name) -> Self {
                flags.bits()
            }
        }

        #[cfg(feature = "defmt")]
        impl defmt::Format for $name {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{=str}(", stringify!($name));
                let mut separator = "";
                for (name, _) in self.iter_names() {
                    defmt::write!(f, "{=str}{=str}", core::mem::replace(&mut separator, " | "), name);
                }
                defmt::write!(f, ")");
            }
        }
    )*};
}

register_word!(Events, Conditions);
