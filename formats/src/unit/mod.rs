//! The units that a table's columns are wanted in, and the way there from those of each file.

mod request;
mod stated;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use myria_grid::Notation;
use myria_units::{Conversion, Given, Unit};

use self::request::{Find, Wish, Wishes};
use self::stated::{restate, sign_of_difference, unit_in};
use crate::reader::Reader;
use crate::{Bounds, Column, Error, Field, Kind, Note, Options, Setting, Snapshot};

/// What a table has settled of its units.
#[derive(Debug, Default)]
pub(crate) struct Units {
    wishes: Wishes,
    /// By the name of the column.
    targets: HashMap<String, Target>,
    /// The first file, with its a and h.
    path: PathBuf,
    pub(crate) given: Given,
    is_cosmological: bool,
    /// The first file's, if its lengths or masses are converted.
    pub(crate) snapshot: Option<Snapshot>,
    /// What x is multiplied by, if it is converted.
    pub(crate) length_scale: Option<f64>,
    pub(crate) notes: Vec<Note>,
}

/// What is wanted of a column.
#[derive(Debug)]
struct Target {
    /// What the first file has it in.
    stored: Unit,
    /// Whether the options say that, so that it holds for all the files.
    is_overridden: bool,
    wanted: Unit,
}

/// What is done to the numbers of one column of one file.
#[derive(Clone, Debug)]
pub(crate) struct Converted {
    pub(crate) conversion: Conversion,
    /// `F32` or `F64`.
    kind: Kind,
    pub(crate) is_from_radians: bool,
    /// What was assumed.
    pub(crate) note: Option<Note>,
}

impl Converted {
    fn new(conversion: Conversion, from: &Unit, field: &Field, path: &Path, assumed: &[String]) -> Self {
        let unit = field.unit().unwrap_or("1");
        let text = || format!("{:?} is converted from {from} to {unit}: {}", field.name, assumed.join("; "));
        // A file's a and h are no guess, and saying what is stored would not change them.
        let is_by_cosmology =
            field.parsed_unit().is_some_and(|to| from.is_like(&to) && from.to(&to).is_err());
        let setting = (!is_by_cosmology).then_some(Setting::Unit);
        Self {
            conversion,
            kind: if field.kind == Kind::F32 { Kind::F32 } else { Kind::F64 },
            is_from_radians: from.to(&Unit::new("rad")).is_ok_and(|conversion| conversion.is_identity()),
            note: (!assumed.is_empty()).then(|| Note::new(path, text(), setting)),
        }
    }

    pub(crate) fn apply(&self, mut column: Column) -> Column {
        let conversion = &self.conversion;
        match (&mut column, self.kind) {
            (Column::F32(values), Kind::F32) => {
                values.iter_mut().for_each(|value| *value = conversion.apply((*value).into()) as f32);
                column
            }
            (Column::F64(values), Kind::F64) => {
                values.iter_mut().for_each(|value| *value = conversion.apply(*value));
                column
            }
            (other, _) if !other.kind().is_number() => column,
            (other, kind) => {
                let mut wide = vec![0.0; other.len()];
                other.values().widen(0, &mut wide);
                let converted = wide.into_iter().map(|value| conversion.apply(value));
                match kind {
                    Kind::F32 => Column::F32(converted.map(|value| value as f32).collect()),
                    _ => Column::F64(converted.collect()),
                }
            }
        }
    }
}

impl Units {
    /// Gives the `fields` of the `first` file the units that the options ask for.
    pub(crate) fn new(
        first: &dyn Reader,
        fields: &mut [Field],
        options: &Options,
        find: Find<'_>,
    ) -> Result<Self, Error> {
        let is_cosmological = first.snapshot().is_some();
        for field in fields.iter_mut().filter(|field| is_cosmological && field.unit.is_some()) {
            field.set_parsed_unit(unit_in(first, field).as_ref());
        }
        let mut wishes = Wishes::new(options, fields, find)?;
        wishes.add_lengths(fields, find)?;
        wishes.add_bounds(fields, find);
        let columns = std::mem::take(&mut wishes.columns);
        let mut units = Self { wishes, path: first.path().into(), is_cosmological, ..Self::default() };
        units.given = units.given_in(first);
        let mut scales = HashMap::new();
        let mut told = Vec::new();
        for (place, wish) in &columns {
            let field = &mut fields[*place];
            let (target, converted) = units.settle(field, unit_in(first, field), wish)?;
            scales.insert(*place, converted.conversion.scale());
            // What is said of x holds for y and z, and what is said of a coordinate for its bounds.
            let step = (target.stored.unambiguous(), target.wanted.unambiguous());
            if converted.note.is_some() && (target.wanted.is_temperature() || !told.contains(&step)) {
                told.push(step);
                units.notes.extend(converted.note);
            }
            units.targets.insert(field.name.clone(), target);
        }
        let scale_of = |name: &str| scales.get(&find(name).ok()?).copied();
        units.length_scale = scale_of("x");
        let snapshot = first.snapshot().filter(|_| !scales.is_empty());
        units.snapshot = snapshot.map(|stored| rescaled(stored, scale_of("x"), scale_of("mass")));
        Ok(units)
    }

    /// The a and h of a file, unless the options give them.
    pub(crate) fn given_in(&self, reader: &dyn Reader) -> Given {
        let snapshot = reader.snapshot();
        // A catalogue states its scale factor, and no redshift to confirm that it is one.
        let is_catalogue = reader.format() == "rockstar";
        let of_header =
            snapshot.and_then(|header| header.scale_factor().or(header.time.filter(|_| is_catalogue)));
        let of_fields =
            |name: &str| reader.fields().iter().find_map(|field| field.attribute(name)?.parse().ok());
        let scale_factor = self.wishes.scale_factor.or(of_header).or_else(|| of_fields("myria_scale_factor"));
        let hubble = self.wishes.hubble.or(snapshot.and_then(|header| header.hubble));
        Given::default().scale_factor(scale_factor).hubble(hubble.or_else(|| of_fields("myria_hubble")))
    }

    /// Changes a field, whose numbers are in its `own` unit, as a wish says.
    fn settle(
        &self,
        field: &mut Field,
        own: Option<Unit>,
        wish: &Wish,
    ) -> Result<(Target, Converted), Error> {
        let refusal =
            |reason: &str, remedy: Option<String>| Error::unit(&self.path, &field.name, reason, remedy);
        if field.kind == Kind::Time || matches!(field.notation(), Notation::Dates(_)) {
            return Err(refusal("it holds dates", None));
        } else if !field.kind.is_number() {
            return Err(refusal("it does not hold numbers", None));
        }
        let overriding = wish.stored.as_deref().map(|text| self.read_stored(text, &wish.wanted));
        let Some(mut stored) = overriding.or(own) else {
            let mut remedy = format!("{}=UNIT:{} says which it is in", field.name, wish.wanted);
            if field.name == "x" && self.given.a().is_some() {
                remedy += &format!(
                    ", and length=ckpc/h:{} that all lengths are in GADGET's usual one",
                    wish.wanted
                );
            }
            return Err(refusal("it has no unit", Some(remedy)));
        };
        let is_only_stated = wish.stored.as_ref() == Some(&wish.wanted);
        let mut wanted = if is_only_stated { stored.clone() } else { stored.counterpart(&wish.wanted) };
        let mut assumed = Vec::new();
        let has_offset = stored.to(&wanted).is_ok_and(|conversion| conversion.offset() != 0.0);
        if let Some(word) = sign_of_difference(field).filter(|_| has_offset && wish.stored.is_none()) {
            assumed.push(format!(
                "the word {word:?} suggests a difference of temperatures, so there is no offset"
            ));
            stored = stored.difference();
        }
        if stored.is_difference() {
            wanted = wanted.difference();
        }
        let conversion = stored.to_given(&wanted, self.given.water());
        let conversion = conversion.map_err(|cause| explained(&self.path, &field.name, &stored, &cause))?;
        assumed.extend_from_slice(conversion.notes());
        if conversion.is_identity() {
            field.set_parsed_unit(Some(&wanted));
        } else {
            restate(field, &stored, &wanted, conversion.scale());
        }
        let converted = Converted::new(conversion, &stored, field, &self.path, &assumed);
        Ok((Target { stored, is_overridden: wish.stored.is_some(), wanted }, converted))
    }

    /// The unit that the options say a column is stored in. In a snapshot `km/h` is a length, unless a speed is `wanted`.
    fn read_stored(&self, text: &str, wanted: &str) -> Unit {
        let usual = Unit::new(text);
        let is_usual = !self.is_cosmological || text != wanted && usual.is_like(&Unit::new(wanted));
        if is_usual { usual } else { Unit::cosmological(text) }
    }

    /// Gives a defined column the unit that the options ask for, if they do.
    pub(crate) fn of_defined(&self, field: &mut Field) -> Result<Option<Converted>, Error> {
        let Some((_, wish)) = self.wishes.definitions.iter().find(|(name, _)| *name == field.name) else {
            return Ok(None);
        };
        Ok(Some(self.settle(field, field.parsed_unit(), wish)?.1))
    }

    /// What is done to a `column` of a file so that it is as the table's `field` says, unless that is nothing.
    ///
    /// Where the options ask for nothing, a unit that does not convert to the first file's is left as it is.
    pub(crate) fn of_column(
        &self,
        field: &Field,
        reader: &dyn Reader,
        column: usize,
    ) -> Result<Option<Converted>, Error> {
        let own = &reader.fields()[column];
        let (stored, conversion) = match self.targets.get(&field.name) {
            Some(Target { stored, is_overridden, wanted }) => {
                let stored = unit_in(reader, own).filter(|_| !is_overridden).unwrap_or(stored.clone());
                let conversion = stored.to_given(wanted, self.given_in(reader).water());
                (
                    stored.clone(),
                    conversion.map_err(|cause| explained(reader.path(), &own.name, &stored, &cause))?,
                )
            }
            None if own.unit == field.unit || !field.kind.is_number() => return Ok(None),
            None => {
                let Some((stored, mut first)) = unit_in(reader, own).zip(field.parsed_unit()) else {
                    return Ok(None);
                };
                if sign_of_difference(field).is_some() {
                    first = first.difference();
                }
                let Ok(conversion) = stored.to_given(&first, self.given_in(reader)) else { return Ok(None) };
                (stored, conversion)
            }
        };
        let assumed = conversion.notes().to_vec();
        Ok((!conversion.is_identity())
            .then(|| Converted::new(conversion, &stored, field, reader.path(), &assumed)))
    }

    /// Whether the options name any stored column.
    pub(crate) fn are_asked_for(&self) -> bool {
        !self.targets.is_empty()
    }

    /// Whether they name this one.
    pub(crate) fn is_asked_for(&self, field: &Field) -> bool {
        self.targets.contains_key(&field.name)
    }

    /// The unit that a picture's own values are wanted in.
    pub(crate) fn of_value(&self) -> Option<&str> {
        self.wishes.value.as_deref()
    }

    /// What to say of a `column` of a later file, if it has another unit than the table's `field`.
    pub(crate) fn note_of_later(&self, field: &Field, reader: &dyn Reader, column: usize) -> Option<Note> {
        let own = &reader.fields()[column];
        let (theirs, unit) = own.unit().zip(field.unit()).filter(|(theirs, unit)| theirs != unit)?;
        let converted = self.of_column(field, reader, column).ok()?;
        if let Some(target) = self.targets.get(&field.name) {
            return converted?.note.filter(|_| theirs != target.stored.to_string());
        }
        let is_same = || unit_in(reader, own)?.to(&field.parsed_unit()?).ok();
        let outcome = match converted {
            Some(Converted { note: Some(note), .. }) => return Some(note),
            Some(_) => "it is converted",
            None if is_same().is_some() => return None,
            None => "it is not converted",
        };
        let text =
            format!("column {:?} is in {theirs}, but in {unit} in the first file; {outcome}", field.name);
        Some(Note::new(reader.path(), text, None))
    }

    /// The text of a setting that would convert a `column` of a file, when it is opened alone, as this table does.
    pub(crate) fn setting_for(&self, field: &Field, reader: &dyn Reader, column: usize) -> Option<String> {
        let own = unit_in(reader, &reader.fields()[column]);
        match self.targets.get(&field.name) {
            Some(Target { stored, is_overridden: false, wanted }) if own.is_none() => {
                Some(format!("{}:{wanted}", stored.unambiguous()))
            }
            Some(_) => None,
            None if reader.fields()[column].unit == field.unit => None,
            None => own?.to_given(&field.parsed_unit()?, self.given_in(reader)).ok().and(field.unit.clone()),
        }
    }
}

/// A failure to convert a column that is `stored` in some unit, with the setting that would mend it.
fn explained(path: &Path, column: &str, stored: &Unit, cause: &myria_units::Error) -> Error {
    let remedy = match cause {
        myria_units::Error::NoScaleFactor { .. } => Some("a=NUMBER gives it".into()),
        myria_units::Error::NoHubbleParameter { .. } => Some("h=NUMBER gives it".into()),
        _ if stored.is_understood() => None,
        _ => Some(format!("{column}=STORED:WANTED says what it is in")),
    };
    Error::unit(path, column, cause, remedy)
}

/// A snapshot whose lengths and masses are multiplied by these.
fn rescaled(stored: &Snapshot, length: Option<f64>, mass: Option<f64>) -> Snapshot {
    let [length, mass] = [length, mass].map(|scale| scale.unwrap_or(1.0));
    let stretched = |Bounds { low, high }| Bounds {
        low: low.map(|place| place * length),
        high: high.map(|place| place * length),
    };
    Snapshot {
        periodic_box: stored.periodic_box.map(stretched),
        open_box: stored.open_box.map(stretched),
        mean_density: stored.mean_density.map(|density| density * mass / length.powi(3)),
        ..stored.clone()
    }
}
