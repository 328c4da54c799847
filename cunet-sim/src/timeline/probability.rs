use std::str::FromStr;

/// A chance from 0 to 1, for faults.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
pub struct Probability(f64);

/// A probability was not a number from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a probability is a number from 0 to 1, such as 0.05")]
#[non_exhaustive]
pub struct ProbabilityError;

impl Probability {
    /// Never.
    pub const NEVER: Self = Self(0.0);
    /// Every time.
    pub const ALWAYS: Self = Self(1.0);

    /// The chance, for a literal.
    ///
    /// # Panics
    ///
    /// Outside 0 to 1. See [`try_new`](Self::try_new).
    pub const fn new(chance: f64) -> Self {
        match Self::try_new(chance) {
            Ok(probability) => probability,
            Err(_) => panic!("a probability is a number from 0 to 1"),
        }
    }

    /// The chance, if it is from 0 to 1.
    pub const fn try_new(chance: f64) -> Result<Self, ProbabilityError> {
        if chance >= 0.0 && chance <= 1.0 { Ok(Self(chance)) } else { Err(ProbabilityError) }
    }

    /// The chance as a number.
    pub const fn get(self) -> f64 {
        self.0
    }

    #[inline]
    pub(crate) fn strikes(self, rng: &mut fastrand::Rng) -> bool {
        self.0 > 0.0 && rng.f64() < self.0
    }
}

impl FromStr for Probability {
    type Err = ProbabilityError;

    fn from_str(text: &str) -> Result<Self, ProbabilityError> {
        Self::try_new(text.trim().parse().map_err(|_| ProbabilityError)?)
    }
}
