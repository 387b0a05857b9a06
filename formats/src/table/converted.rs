//! What a table tells of the units that it converts.

use std::path::Path;

use myria_units::Given;

use crate::Table;

impl Table {
    /// Whether any file's numbers of this stored column are converted to another unit.
    #[doc(hidden)]
    pub fn converts(&self, name: &str) -> bool {
        let Ok(first) = self.position(0, name) else { return false };
        let field = &self.fields()[first];
        self.readers.iter().enumerate().any(|(file, reader)| {
            let converted = |column: usize| self.units.of_column(field, &**reader, column);
            self.position(file, field.name()).is_ok_and(|column| !matches!(converted(column), Ok(None)))
        })
    }

    /// The unit that the options ask for under the name `value`, if no column has that name.
    #[doc(hidden)]
    pub fn unit_of_value(&self) -> Option<&str> {
        self.units.of_value()
    }

    /// The scale factor and the Hubble parameter of the first file, or of the options.
    #[doc(hidden)]
    pub fn cosmology(&self) -> Given {
        self.units.given_in(&*self.readers[0])
    }

    /// What the stored positions are multiplied by.
    #[doc(hidden)]
    pub fn length_scale(&self) -> f64 {
        self.units.length_scale.unwrap_or(1.0)
    }

    /// The further columns and units with which each file, when it is opened alone, is converted as it is here.
    #[doc(hidden)]
    pub fn units_of_each_file(&self) -> Vec<(&Path, Vec<(String, String)>)> {
        let with_units = self.stored_fields().iter().filter(|field| field.unit().is_some());
        let of_file = |file: usize| {
            let reader = &*self.readers[file];
            let setting = |field: &crate::Field| {
                let column = self.position(file, field.name()).ok()?;
                Some((field.name().to_owned(), self.units.setting_for(field, reader, column)?))
            };
            (reader.path(), with_units.clone().filter_map(setting).collect())
        };
        (0..self.readers.len()).map(of_file).collect()
    }
}
