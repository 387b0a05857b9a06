//! The names of the types of particle in tests, as in `type == stars`.

use myria_expression::{Scope, quote_name};

use crate::Table;
use crate::particle_types::{NAMES, STARS};

/// When a star of AREPO's formed. It is negative for a wind.
const BIRTH_OR_WIND: &str = "GFM_StellarFormationTime";
/// The same in Tipsy, where it is negative for a black hole, and as pynbody calls both. Its `tform` comes last, as that may be derived, and then has gaps for winds. Without cosmology, the stars
/// that a run starts with may have such a time too.
const COSMOLOGICAL_BIRTHS: [&str; 3] = ["formation_time", "aform", "tform"];

impl Table {
    /// The column that is negative for the winds or black holes which its code keeps among the stars.
    #[doc(hidden)]
    pub fn mark_of_false_stars(&self) -> Option<&str> {
        let is_cosmological = self.snapshot().is_some_and(|header| header.is_cosmological());
        let mut names =
            [BIRTH_OR_WIND].into_iter().chain(COSMOLOGICAL_BIRTHS.into_iter().filter(|_| is_cosmological));
        let field = &self.fields[names.find_map(|name| self.position(0, name).ok())?];
        field.kind.is_number().then_some(field.name())
    }

    /// The test that a particle is of a type, whose numbers are in a `column`.
    fn test_of_type(&self, column: &str, number: u8) -> String {
        let column = quote_name(column);
        let other_stars = self.snapshot().map_or(&[][..], |header| &header.other_stars);
        match (number, self.mark_of_false_stars().map(quote_name)) {
            (STARS, _) if !other_stars.is_empty() => format!("{column} in {other_stars:?}"),
            (STARS, Some(birth)) => format!("{column} == {STARS} and ({birth} >= 0 or is_missing({birth}))"),
            _ => format!("{column} == {number}"),
        }
    }

    /// Lets a scope compare the column `type` with the names of types, if this is a table of particles.
    pub(super) fn name_types(&self, scope: &mut Scope) {
        let Ok(place) = self.position(0, "type") else { return };
        let field = &self.fields[place];
        if !field.kind.is_number() || !self.is_of_particles() {
            return;
        }
        for (word, number) in NAMES {
            // A column that holds words after all is compared with them as any other is.
            if let Ok(test) = scope.compile_test(&self.test_of_type(field.name(), number)) {
                scope.define_class(place, word, test);
            }
        }
    }
}
