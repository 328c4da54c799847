//! Small numbers that are checked once, where they are made.

/// A number lies outside the range of its type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{value} is not {what}: the range is {min} to {max}")]
#[non_exhaustive]
pub struct RangeError {
    /// What the number should have been, such as "a station address".
    pub what: &'static str,
    /// The number.
    pub value: u32,
    /// The least that is allowed.
    pub min: u32,
    /// The most that is allowed.
    pub max: u32,
}

impl RangeError {
    pub(crate) const fn check(what: &'static str, value: u32, min: u32, max: u32) -> Option<Self> {
        if min <= value && value <= max { None } else { Some(Self { what, value, min, max }) }
    }
}

macro_rules! ranged {
    ($(#[$doc:meta])* $name:ident($int:ty), $($rest:tt)*) => {
        ranged! { $(#[$doc])* $name($int as $int), $($rest)* }
    };
    (
        $(#[$doc:meta])* $name:ident($int:ty as $stored:ty),
        $what:literal, $min:literal..=$max:literal
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $name($stored);

        impl $name {
            #[doc = concat!("The least: ", $min, ".")]
            pub const MIN: Self = Self($min);
            #[doc = concat!("The most: ", $max, ".")]
            pub const MAX: Self = Self($max);

            /// For constants: a bad number fails the build.
            ///
            /// # Panics
            ///
            #[doc = concat!("Outside ", $min, " to ", $max, ". See [`try_new`](Self::try_new).")]
            pub const fn new(value: $int) -> Self {
                match Self::try_new(value) {
                    Ok(checked) => checked,
                    Err(_) => panic!(concat!($what, " is ", $min, " to ", $max)),
                }
            }

            #[doc = concat!("Checks that `value` is ", $min, " to ", $max, ".")]
            #[inline]
            pub const fn try_new(value: $int) -> Result<Self, $crate::RangeError> {
                match $crate::RangeError::check($what, value as u32, $min, $max) {
                    None => Ok(Self(value as $stored)),
                    Some(error) => Err(error),
                }
            }

            /// The number.
            #[inline(always)]
            pub const fn get(self) -> $int {
                self.0 as $int
            }
        }

        impl TryFrom<$int> for $name {
            type Error = $crate::RangeError;

            fn try_from(value: $int) -> Result<Self, Self::Error> {
                Self::try_new(value)
            }
        }

        impl From<$name> for $int {
            fn from(checked: $name) -> Self {
                checked.get()
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

pub(crate) use ranged;
