//! Which columns the options convert, and from what to what.

use myria_units::Unit;

use crate::quantity::Quantity;
use crate::{Error, Field, Options};

/// The columns that are lengths in every snapshot, though the file may not say so.
const LENGTHS: [&str; 6] = ["x", "y", "z", "smoothing_length", "softening", STORED_RADIUS];
/// The radii that a conversion stores, in the unit of x.
const STORED_RADIUS: &str = "neighbour_radius";

/// Finds the place of a column among the fields.
pub(crate) type Find<'a> = &'a dyn Fn(&str) -> Result<usize, Error>;

/// `UNIT`, `STORED:UNIT` or `STORED:`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Wish {
    /// What the numbers are in, whatever the file says.
    pub(super) stored: Option<String>,
    pub(super) wanted: String,
}

impl Wish {
    fn new(name: &str, text: &str) -> Result<Self, Error> {
        if text.contains('=') {
            return Err(Error::Request(format!(
                "{text:?} is no unit for {name:?}; give each column in an option of its own"
            )));
        }
        let (stored, wanted) = text.split_once(':').unwrap_or(("", text));
        let stored = Some(stored.trim()).filter(|stored| !stored.is_empty());
        let Some(wanted) = Some(wanted.trim()).filter(|wanted| !wanted.is_empty()).or(stored) else {
            return Err(Error::Request(format!("the unit for {name:?} is empty")));
        };
        Ok(Self { stored: stored.map(String::from), wanted: wanted.into() })
    }
}

/// The options' units, by what they are for. Of two for one thing, the later holds.
#[derive(Debug, Default)]
pub(super) struct Wishes {
    /// By their place among the fields.
    pub(super) columns: Vec<(usize, Wish)>,
    pub(super) definitions: Vec<(String, Wish)>,
    length: Option<Wish>,
    pub(super) value: Option<String>,
    pub(super) scale_factor: Option<f64>,
    pub(super) hubble: Option<f64>,
}

impl Wishes {
    pub(super) fn new(options: &Options, fields: &[Field], find: Find<'_>) -> Result<Self, Error> {
        let mut wishes = Self::default();
        for (name, text) in &options.units {
            let name = name.trim();
            let is_defined = options.definitions.iter().any(|(defined, _)| defined == name);
            // A column called h can only be converted to a number if it is a pure number itself.
            let is_number =
                |place: usize| fields[place].parsed_unit().is_some_and(|unit| unit.is_dimensionless());
            let parameter = text.trim().parse::<f64>().ok().filter(|_| !find(name).is_ok_and(is_number));
            match (name, parameter, find(name)) {
                ("a" | "h", Some(number), _) if !(number.is_normal() && number > 0.0) => {
                    return Err(Error::Request(format!("{name} must be a positive number, not {text}")));
                }
                ("a", Some(_), _) => wishes.scale_factor = parameter,
                ("h", Some(_), _) => wishes.hubble = parameter,
                _ if is_defined => wishes.definitions.insert(0, (name.into(), Wish::new(name, text)?)),
                (_, _, Err(_)) if Quantity::has_name(name) => {
                    wishes.definitions.insert(0, (name.into(), Wish::new(name, text)?));
                }
                ("length", _, Err(_)) => wishes.length = Some(Wish::new(name, text)?),
                ("value", _, Err(_)) => wishes.value = Some(text.trim().into()),
                (_, _, place) => {
                    let place = place?;
                    wishes.columns.retain(|(earlier, _)| *earlier != place);
                    wishes.columns.push((place, Wish::new(name, text)?));
                }
            }
        }
        Ok(wishes)
    }

    /// Adds the columns that `length` stands for, and those that are in the unit of x without saying so.
    pub(super) fn add_lengths(&mut self, fields: &[Field], find: Find<'_>) -> Result<(), Error> {
        let x = find("x").ok();
        let unit_of_x = x.and_then(|x| fields[x].parsed_unit());
        if let Some(wish) = self.length.clone() {
            let metre = Unit::new("m");
            let usual = Vec::from_iter(LENGTHS.into_iter().filter_map(|name| find(name).ok()));
            let mut is_any = false;
            for (place, field) in fields.iter().enumerate().filter(|(_, field)| field.kind.is_number()) {
                let own = field.parsed_unit();
                let is_length = own.as_ref().is_some_and(|unit| unit.is_like(&metre));
                let is_as_x = (own.is_none() || own == unit_of_x) && (is_length || usual.contains(&place));
                let stored = match &own {
                    None if is_as_x => wish.stored.clone().or(unit_of_x.as_ref().map(Unit::unambiguous)),
                    _ => wish.stored.clone().filter(|_| is_as_x),
                };
                if is_as_x || is_length {
                    is_any = true;
                    self.add(place, Wish { stored, wanted: wish.wanted.clone() });
                }
            }
            if !is_any {
                let reason = "no column is called length, x, y or z, or is in a unit of length";
                return Err(Error::Request(format!("lengths cannot be converted, as {reason}")));
            }
        }
        let of_x = self.columns.iter().find(|(place, _)| Some(*place) == x).map(|(_, wish)| wish.clone());
        if let Some((Wish { stored, wanted }, radius)) = of_x.zip(find(STORED_RADIUS).ok()) {
            let stored = stored.or(unit_of_x.as_ref().map(Unit::unambiguous));
            self.add(radius, Wish { stored, wanted });
        }
        Ok(())
    }

    /// Adds the bounds of each coordinate that is converted, which have its unit.
    pub(super) fn add_bounds(&mut self, fields: &[Field], find: Find<'_>) {
        for (place, Wish { stored, wanted }) in self.columns.clone() {
            let field = &fields[place];
            let Some(name) = field.attribute("bounds").or(field.attribute("edges")) else { continue };
            let Ok(bounds) = find(name.trim()) else { continue };
            let stored = stored.or(field.parsed_unit().as_ref().map(Unit::unambiguous));
            self.add(bounds, Wish { stored, wanted });
        }
    }

    /// Adds a column that has no wish of its own.
    fn add(&mut self, place: usize, wish: Wish) {
        if self.columns.iter().all(|(other, _)| *other != place) {
            self.columns.push((place, wish));
        }
    }
}
