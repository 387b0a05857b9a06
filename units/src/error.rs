/// Why one unit does not convert to another.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A unit is only a label.
    #[error("the unit {unit:?} is not understood: {reason}")]
    #[non_exhaustive]
    NotUnderstood {
        /// As it was written.
        unit: String,
        /// What is wrong with it.
        reason: String,
    },
    /// They measure different things.
    #[error("{from} does not convert to {to}: {reason}")]
    #[non_exhaustive]
    Incompatible {
        /// The unit of the numbers.
        from: String,
        /// The unit that was wanted.
        to: String,
        /// How they differ.
        reason: String,
    },
    /// One is comoving and the other is not, and no scale factor is given.
    #[error("converting {from} to {to} needs the scale factor a, which is not known")]
    #[non_exhaustive]
    NoScaleFactor {
        /// The unit of the numbers.
        from: String,
        /// The unit that was wanted.
        to: String,
    },
    /// They have different powers of h, which is not given.
    #[error("converting {from} to {to} needs the Hubble parameter h, which is not known")]
    #[non_exhaustive]
    NoHubbleParameter {
        /// The unit of the numbers.
        from: String,
        /// The unit that was wanted.
        to: String,
    },
}
