use super::Level;

/// Which messages a node repeats.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Echo {
    /// Every message.
    All,
    /// None, and answers have no header.
    None,
    /// Those for this node.
    Valid,
    /// Those for other nodes, and the headers of its own answers. Rings use this.
    #[default]
    Invalid,
}

impl Echo {
    pub(crate) const fn repeats(self, valid: bool) -> bool {
        match self {
            Self::All => true,
            Self::None => false,
            Self::Valid => valid,
            Self::Invalid => !valid,
        }
    }
}

/// Whether a node speaks unasked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Role {
    /// Only when its device forces a load.
    #[default]
    Slave,
    /// Whenever it is idle, it reads its next valid address and sends the byte.
    Master,
}

/// NET and DUP. Of their nine combinations two, `1 F` and `1 1`, mean the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mode {
    /// Which messages the node repeats.
    pub echo: Echo,
    /// Whether it speaks unasked.
    pub role: Role,
}

impl Mode {
    /// The mode that two levels choose. The chip looks at them between messages.
    pub const fn from_levels(net: Level, dup: Level) -> Self {
        let (echo, role_pin) = match (net, dup) {
            (Level::High, _) => (Echo::Valid, dup),
            (_, Level::Low) => (Echo::Invalid, net),
            (_, Level::Floating) => (Echo::None, net),
            (_, Level::High) => (Echo::All, net),
        };
        Self { echo, role: if matches!(role_pin, Level::Low) { Role::Master } else { Role::Slave } }
    }

    /// The levels of NET and DUP.
    pub const fn levels(self) -> (Level, Level) {
        let role_pin = if matches!(self.role, Role::Master) { Level::Low } else { Level::Floating };
        match self.echo {
            Echo::Valid => (Level::High, role_pin),
            Echo::Invalid => (role_pin, Level::Low),
            Echo::None => (role_pin, Level::Floating),
            Echo::All => (role_pin, Level::High),
        }
    }
}
