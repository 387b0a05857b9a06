/// What can go wrong with halos. Messages count rows from 1, and fields count them from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a shape that cannot work.
    #[error("{0}")]
    Setting(&'static str),
    /// Two halos with one id.
    #[error("rows {} and {} both have the id {id}", rows[0] + 1, rows[1] + 1)]
    #[non_exhaustive]
    DuplicateHalo {
        /// The id.
        id: i64,
        /// The first two rows that have it.
        rows: [usize; 2],
    },
    /// Two particles of one snapshot with this id.
    #[error("two particles have the id {0}, so it cannot link snapshots")]
    DuplicateParticle(i64),
    /// Halos that descend from each other, by their rows.
    #[error("the descendants of rows {} form a cycle", Vec::from_iter(.0.iter().take(12).map(|row| (row + 1).to_string())).join(", "))]
    Cycle(Vec<usize>),
    /// A descendant that is not later than its progenitor.
    #[error("the descendant of row {}, in row {}, is not later in time", progenitor + 1, descendant + 1)]
    #[non_exhaustive]
    NotLater {
        /// The row of the one.
        progenitor: usize,
        /// The row of the other.
        descendant: usize,
    },
    /// The row of a halo whose id is missing.
    #[error("row {} has no id", .0 + 1)]
    NoId(usize),
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(rule)) }
}
