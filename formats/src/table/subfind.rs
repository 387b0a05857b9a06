//! The table of a catalogue from SUBFIND.

use std::path::Path;

use crate::particles::subfind;
use crate::{Error, Options, Table};

impl Table {
    /// The `x`, `y`, `z`, `radius` and `mass` of SUBFIND's groups or subhalos, unless the file is no such catalogue.
    ///
    /// Any one part stands for them all, a halo's id is its row, and lengths are as the run's snapshots store them.
    ///
    /// # Errors
    /// If it is such a catalogue, and a part is damaged or missing.
    #[doc(hidden)]
    pub fn of_subfind(path: &Path, wants_subhalos: bool) -> Result<Option<Self>, Error> {
        subfind::open(path, wants_subhalos)?.map(|reader| Self::of(vec![reader], &Options::new())).transpose()
    }
}
