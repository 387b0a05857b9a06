//! The names that every mesh has for where its cells are, and every grid for its coordinates, whatever its file holds.
//!
//! A file is opened before anything says what its mesh is. So its tests are compiled with stand-ins for those names,
//! which the tool that finds the mesh replaces.

use std::ops::Range;
use std::path::Path;

use myria_formats::{Column, Field, GridProvider, Kind, Table};
use myria_map::Region;
use myria_map::sphere::short_way;

use super::axes::{Role, coordinate_of, geographic_role, role};
use super::dimensions::{all_dimensions, dimension_named, role_meant_by};
use super::meshes::{has_numbered_nodes, mesh_dimensions};
use crate::spec::error::{Error, Result};
use crate::spec::message::short;
use crate::spec::{Reading, Setting};

/// What the coordinates of the sky count from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SkyFrame {
    Equatorial,
    Galactic,
    Ecliptic,
}

/// A longitude or a latitude in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlaceName {
    pub(crate) name: &'static str,
    pub(crate) is_latitude: bool,
    /// With none it is in the mesh's own.
    pub(crate) frame: Option<SkyFrame>,
}

const PAIRS: [([&str; 2], Option<SkyFrame>); 5] = [
    (["lon", "lat"], None),
    (["longitude", "latitude"], None),
    (["ra", "dec"], Some(SkyFrame::Equatorial)),
    (["l", "b"], Some(SkyFrame::Galactic)),
    (["glon", "glat"], Some(SkyFrame::Galactic)),
];

impl PlaceName {
    /// The one that is spelled so. Only the sky has those of a frame.
    pub(crate) fn of(text: &str, is_sky: bool) -> Option<Self> {
        PAIRS.into_iter().filter(|(_, frame)| is_sky || frame.is_none()).find_map(|(names, frame)| {
            let axis = names.iter().position(|name| *name == text)?;
            Some(Self { name: names[axis], is_latitude: axis == 1, frame })
        })
    }

    /// The latitude that goes with a longitude, or the other way round.
    pub(crate) fn partner(self) -> Self {
        let pair = PAIRS.iter().find(|(names, _)| names.contains(&self.name));
        let name = pair.map_or(self.name, |(names, _)| names[usize::from(!self.is_latitude)]);
        Self { name, is_latitude: !self.is_latitude, ..self }
    }

    /// A longitude as it counts them: from 0° in a frame of the sky, and else from 180°W.
    pub(crate) fn wrapped(self, degrees: f64) -> f64 {
        let least = if self.frame.is_some() { 0.0 } else { -180.0 };
        if (least..=least + 360.0).contains(&degrees) {
            degrees
        } else {
            least + (degrees - least).rem_euclid(360.0)
        }
    }

    pub(crate) fn unit(self) -> &'static str {
        match (self.frame, self.is_latitude) {
            (Some(_), _) => "deg",
            (None, true) => "degrees_north",
            (None, false) => "degrees_east",
        }
    }

    /// With no dimensions yet.
    pub(crate) fn field(self) -> Field {
        Field::new(self.name, Kind::F64).with_unit(self.unit())
    }

    /// The test that holds in a range such as `30:60`, `:0` or `170:-170`. Longitudes run eastwards.
    fn test_of(self, range: &str) -> Option<String> {
        let end = |text: &str| match text.trim() {
            "" => Some(None),
            text => text.parse::<f64>().ok().filter(|end| end.is_finite()).map(Some),
        };
        let (first, last) = range.split_once("..").or(range.split_once(':'))?;
        let name = self.name;
        Some(match (end(first)?, end(last)?) {
            (None, None) => return None,
            (Some(low), None) => format!("{name} >= {low}"),
            (None, Some(high)) => format!("{name} <= {high}"),
            (Some(one), Some(other)) if self.is_latitude => {
                format!("{} <= {name} <= {}", one.min(other), one.max(other))
            }
            (Some(west), Some(east)) if east - west >= 360.0 => format!("not is_missing({name})"),
            // A file may have a variable of this name that counts in any way.
            (Some(west), Some(east)) if 0.0 <= west && west <= east && east < 180.0 => {
                format!("{west} <= {name} <= {east}")
            }
            (Some(west), Some(east)) => {
                let from_west =
                    if west < 0.0 { format!("{name} + {}", -west) } else { format!("{name} - {west}") };
                format!("({from_west}) % 360 <= {}", (east - west).rem_euclid(360.0))
            }
        })
    }
}

/// The coordinate and the ends of a test that stands for a selection with two ends.
fn range_in(test: &str) -> Option<(PlaceName, [f64; 2])> {
    let number = |text: &str| text.parse::<f64>().ok();
    let (name, ends) = match test.split(' ').collect::<Vec<_>>()[..] {
        [low, "<=", name, "<=", high] => (name, [number(low)?, number(high)?]),
        [name, sign @ ("+" | "-"), shift, "%", "360", "<=", width] => {
            let west = number(shift.strip_suffix(')')?)? * if sign == "+" { -1.0 } else { 1.0 };
            (name.strip_prefix('(')?, [west, west + number(width)?])
        }
        _ => return None,
    };
    Some((PlaceName::of(name, false)?, ends)).filter(|_| ends[0] < ends[1])
}

/// What some tests leave of a region, as far as they stand for selections.
pub(crate) fn narrowed(mut region: Region, tests: &[String]) -> Region {
    for (place, [low, high]) in tests.iter().filter_map(|test| range_in(test)) {
        let turns = 360.0 * ((region.middle()[0] - low.midpoint(high)) / 360.0).round();
        let within = match (place.is_latitude, region.is_round()) {
            (true, _) => Region { south: region.south.max(low), north: region.north.min(high), ..region },
            (false, true) => Region { west: low, east: high.min(low + 360.0), ..region },
            (false, false) => {
                Region { west: region.west.max(low + turns), east: region.east.min(high + turns), ..region }
            }
        };
        if within.west < within.east && within.south < within.north {
            region = within;
        }
    }
    region
}

/// Such as `30°N to 70°N`, if a test stands for a selection.
pub(crate) fn region_in_words(test: &str) -> Option<String> {
    let (place, ends) = range_in(test)?;
    let [first, last] = ends.map(|end| {
        let (degrees, sides) =
            if place.is_latitude { (end, ["N", "S"]) } else { (short_way(end), ["E", "W"]) };
        let side = if degrees % 180.0 == 0.0 { "" } else { sides[usize::from(degrees < 0.0)] };
        format!("{}°{side}", short(degrees.abs()))
    });
    Some(format!("{first} to {last}"))
}

fn is_of_sky(table: &Table) -> bool {
    table.fields().iter().any(|field| field.attribute("sky").is_some())
}

/// The place that a name means in a file, unless that is no mesh or has a variable which serves for all its cells.
fn unstored(table: &Table, name: &str) -> Option<PlaceName> {
    let place = PlaceName::of(name, is_of_sky(table))?;
    let fields = || table.fields().iter();
    // HEALPix that does not say so, and values whose mesh is in another file, have no longitudes at all.
    let is_unplaced = fields().all(|field| geographic_role(field).is_none())
        && fields()
            .flat_map(Field::dimensions)
            .all(|(name, _)| !matches!(role(table, name), Role::X | Role::Y));
    let may_be_mesh = is_unplaced || fields().any(|field| mesh_dimensions(table, field).is_some());
    (may_be_mesh && (table.field(name).is_err() || has_numbered_nodes(table))).then_some(place)
}

/// The variables of a file without their values.
struct Header(Vec<Field>);

impl GridProvider for Header {
    fn fields(&self) -> &[Field] {
        &self.0
    }

    fn read(&self, _: usize, _: &[Range<u64>]) -> Result<Column, myria_formats::Error> {
        Err(myria_formats::Error::Request("a header has no values".into()))
    }
}

/// Those for any of some names that mean places, if a file with these variables may lie on a mesh.
pub(crate) fn stand_ins(fields: &[Field], names: &[String]) -> Vec<Field> {
    let Ok(table) = Table::from_grid_provider(Header(fields.into()), Path::new("")) else {
        return Vec::new();
    };
    names.iter().filter_map(|name| unstored(&table, name)).map(PlaceName::field).collect()
}

/// The coordinate among a grid's variables that `lon`, `lat`, `level` or `time` means in an expression.
pub(crate) fn coordinate_meant_by(fields: &[Field], name: &str) -> Option<String> {
    role_meant_by(name)?;
    let table = Table::from_grid_provider(Header(fields.into()), Path::new("")).ok()?;
    let dimension = dimension_named(&table, &all_dimensions(&table), name)?;
    coordinate_of(&table, &dimension).filter(|field| !field.is_index()).map(|field| field.name().into())
}

/// The same reading with a test in place of each selection by a mesh's longitudes or latitudes, if it has any.
///
/// The cells then keep their numbers, which their corners and a file of the mesh go by.
pub(crate) fn with_regions_as_tests(table: &Table, reading: &Reading) -> Result<Option<Reading>> {
    let is_dimension =
        |name: &str| table.fields().iter().flat_map(Field::dimensions).any(|(own, _)| own == name);
    let place_of = |setting: &Setting| {
        let name = setting.column().trim();
        unstored(table, name).filter(|_| table.is_grid() && !is_dimension(name))
    };
    let mut changed = Reading { sel: Vec::new(), ..reading.clone() };
    for setting in &reading.sel {
        let Some(place) = place_of(setting) else {
            changed.sel.push(setting.clone());
            continue;
        };
        let name = place.name;
        let refusal =
            || Error::spec(format!("⟦sel⟧ takes a range of {name} on a mesh, such as {name}=30:60"));
        changed.r#where.push(place.test_of(setting.value()).ok_or_else(refusal)?);
    }
    Ok((changed.sel.len() < reading.sel.len()).then_some(changed))
}
