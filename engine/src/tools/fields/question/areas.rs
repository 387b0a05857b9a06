//! The areas of cells, by which a mean over latitudes or longitudes is weighted.

use myria_formats::Field;
use myria_map::sphere::{Vector as Point, cross, dot, minus, polygon_area, vector};

use super::array::{axis_of, cells, whole};
use super::operations::Held;
use super::term::Term;
use crate::data::grids::axes::{Role, role};
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::references::referred;
use crate::data::table::reals;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::tools::fields::Coordinate;
use crate::tools::fields::spacing::gaps;

/// Widths that agree to this share are even. Coordinates of single precision are no better on a fine grid.
const EVEN: f64 = 1e-2;

/// In any unit, if they vary along any of the `reduced` dimensions.
pub(super) fn areas(job: &Job<'_>, term: &Term, reduced: &[String]) -> Result<Option<Held>> {
    let is_reduced = |field: &Field| {
        field
            .dimensions()
            .iter()
            .any(|(name, _)| reduced.contains(name) && role(&term.table, name) != Role::Time)
    };
    let mesh =
        term.mesh.as_ref().filter(|mesh| mesh.dimensions.iter().any(|(name, _)| reduced.contains(name)));
    let areas = match (stated_areas(term), term.curvilinear()) {
        (Some(stated), _) if is_reduced(stated) => {
            let areas = at_first_step(term, stated)?;
            Some(if let Some(mesh) = mesh { mesh.reordered_held(areas)? } else { areas })
        }
        _ if let Some(mesh) = mesh
            && let Some(areas) = mesh.cells.areas()? =>
        {
            Some(Held { dimensions: mesh.dimensions.clone(), values: areas.into() })
        }
        (_, Some(places)) if is_reduced(places[0]) => curvilinear(job, term, places)?,
        _ => rectilinear(job, term, reduced),
    };
    // A cell with no known area has no say.
    let known = |area: f64| if area.is_finite() { area.max(0.0) } else { 0.0 };
    Ok(areas.map(|areas| Held { values: areas.values.into_iter().map(known).collect(), ..areas }))
}

/// The variable that CF's `cell_measures` names, if the file has it.
fn stated_areas(term: &Term) -> Option<&Field> {
    let (_, rest) = term.field.attribute("cell_measures")?.split_once("area:")?;
    let field = referred(&term.table, &term.field, rest.split_whitespace().next()?)?;
    let fits = field.dimensions().iter().all(|dimension| term.dimensions().contains(dimension));
    (fits && field.kind().is_number()).then_some(field)
}

/// A variable without any dimension of time that it has.
fn at_first_step(term: &Term, field: &Field) -> Result<Held> {
    let is_time = |(name, _): &Dimension| role(&term.table, name) == Role::Time;
    let indices: Vec<_> = field.dimensions().iter().map(|it| 0..if is_time(it) { 1 } else { it.1 }).collect();
    let values = reals(&term.table.read_box(field.name(), &indices)?);
    Ok(Held { dimensions: field.dimensions().iter().filter(|it| !is_time(it)).cloned().collect(), values })
}

/// Latitudes or longitudes at the first step.
pub(super) fn degrees(term: &Term, field: &Field) -> Result<Held> {
    in_degrees(term, field, field.is_in_radians())
}

fn in_degrees(term: &Term, field: &Field, is_in_radians: bool) -> Result<Held> {
    let mut held = at_first_step(term, field)?;
    if is_in_radians {
        held.values.iter_mut().for_each(|angle| *angle = angle.to_degrees());
    }
    Ok(held)
}

fn rectilinear(job: &Job<'_>, term: &Term, reduced: &[String]) -> Option<Held> {
    let mut areas = Held { dimensions: Vec::new(), values: vec![1.0] };
    for dimension in term.dimensions().iter().filter(|(name, len)| reduced.contains(name) && *len > 1) {
        let mut along = term.coordinate(dimension);
        if let Some(reaches) = reaches_before_picking(term, &along, &dimension.0) {
            along.reaches = reaches;
        }
        if term.table.field(&dimension.0).is_ok_and(Field::is_in_radians) {
            along
                .places
                .iter_mut()
                .chain(along.reaches.iter_mut().flatten())
                .for_each(|it| *it = it.to_degrees());
            along.is_degrees = true;
        }
        let widths = match along.role {
            Role::Y if along.is_degrees => bands(&along),
            Role::X if along.is_degrees => {
                reaches(&along).into_iter().map(|[west, east]| west + east).collect()
            }
            Role::Y if along.is_index && along.name.to_lowercase().starts_with("lat") => {
                job.warn(format!(
                    "{} has no coordinates, so its entries count alike, and not by area",
                    along.name
                ));
                continue;
            }
            _ => continue,
        };
        let is_even = |width: &f64| (width / widths[0] - 1.0).abs() < EVEN;
        if along.role == Role::Y || !widths.iter().all(is_even) {
            areas.dimensions.push(dimension.clone());
            areas.values =
                areas.values.iter().flat_map(|area| widths.iter().map(move |width| area * width)).collect();
        }
    }
    (!areas.dimensions.is_empty()).then_some(areas)
}

/// How far the cells of some places reach among all those of their file.
fn reaches_before_picking(term: &Term, picked: &Coordinate, dimension: &str) -> Option<Vec<[f64; 2]>> {
    let all = Coordinate::stated(term.unpicked.as_ref()?, &term.field, dimension)?;
    let reaches = reaches(&all);
    let reach = |place: &f64| Some(reaches[all.places.iter().position(|other| other == place)?]);
    picked.places.iter().map(reach).collect()
}

/// The share of the sphere that each latitude's band has, times 2.
fn bands(latitudes: &Coordinate) -> Vec<f64> {
    let height = |latitude: f64| latitude.clamp(-90.0, 90.0).to_radians().sin();
    let band = |(place, [south, north]): (&f64, [f64; 2])| height(place + north) - height(place - south);
    latitudes.places.iter().zip(reaches(latitudes)).map(band).collect()
}

/// How far each cell reaches below and above its place: to its bounds, or else halfway to its neighbours.
///
/// A place that repeats another, as 360° does 0°, has no cell.
fn reaches(along: &Coordinate) -> Vec<[f64; 2]> {
    if !along.reaches.is_empty() {
        return along.reaches.clone();
    }
    let is_angle = along.is_angle();
    let placed = along.places.iter().map(|&place| if is_angle { place.rem_euclid(360.0) } else { place });
    let mut sorted: Vec<(f64, usize)> = placed.zip(0..).filter(|(place, _)| place.is_finite()).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    sorted.dedup_by(|next, kept| next.0 - kept.0 < 1e-9);
    let len = sorted.len();
    let mut steps: Vec<f64> = sorted.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    // What lies beyond the ends, if they are not neighbours around the globe, is as wide as what lies within.
    let mut seam = None;
    if is_angle && len > 1 {
        steps.push(sorted[0].0 + 360.0 - sorted[len - 1].0);
        let widest = (0..len).max_by(|&a, &b| steps[a].total_cmp(&steps[b])).unwrap_or(0);
        sorted.rotate_left((widest + 1) % len);
        steps.rotate_left((widest + 1) % len);
        seam = steps.pop().filter(|&seam| seam <= 1.5 * steps[0].max(steps[len - 2]));
    }
    let mut halves: Vec<[f64; 2]> = steps.iter().map(|step| [step / 2.0; 2]).collect();
    for (at, beside) in gaps(&steps) {
        halves[at] = beside.map(|step| step / 2.0);
    }
    let mut all = vec![[0.0; 2]; along.places.len()];
    for (at, &(_, index)) in sorted.iter().enumerate() {
        let below = at.checked_sub(1).map(|before| halves[before][1]);
        let above = halves.get(at).map(|half| half[0]);
        let outside = seam.map(|seam| seam / 2.0).or(below).or(above).unwrap_or(0.5);
        all[index] = [below.unwrap_or(outside), above.unwrap_or(outside)];
    }
    all
}

fn points(north: &Held, east: &Held) -> Vec<Point> {
    let point = |(&north, &east): (&f64, &f64)| vector([east, north]);
    north.values.iter().zip(&east.values).map(point).collect()
}

fn length(way: Point) -> f64 {
    dot(way, way).sqrt()
}

/// From the cells' corners, or else from the steps between their centres.
fn curvilinear(job: &Job<'_>, term: &Term, [north, east]: [&Field; 2]) -> Result<Option<Held>> {
    let centres = degrees(term, north)?;
    let dimensions = centres.dimensions.clone();
    let corners = |field: &Field| {
        let bounds = referred(&term.table, field, field.attribute("bounds")?.trim())?;
        let ((_, count), own) = bounds.dimensions().split_last()?;
        (own == field.dimensions() && *count > 2 && bounds.kind().is_number())
            .then_some((bounds, *count as usize))
    };
    if let Some(((norths, count), (easts, _))) = corners(north).zip(corners(east)).filter(|(a, b)| a.1 == b.1)
    {
        let all = points(
            &in_degrees(term, norths, north.is_in_radians())?,
            &in_degrees(term, easts, east.is_in_radians())?,
        );
        return Ok(Some(Held { dimensions, values: all.chunks(count).map(polygon_area).collect() }));
    } else if dimensions.len() != 2 {
        let name = &dimensions[0].0;
        job.note(format!(
            "the file has no areas or corners for the entries along {name}, so they count alike"
        ));
        return Ok(None);
    }
    let all = points(&centres, &degrees(term, east)?);
    let step = |cell: usize, (name, len): &Dimension| {
        let stride = cells(&whole(&dimensions[axis_of(&dimensions, name)? + 1..]));
        let index = cell / stride % *len as usize;
        let is_known = |other: &usize| all[*other][0].is_finite();
        let before = (index > 0).then(|| cell - stride).filter(is_known).unwrap_or(cell);
        let after = (index + 1 < *len as usize).then(|| cell + stride).filter(is_known).unwrap_or(cell);
        // The mean of the steps on both sides, and not the way past the centre, which would cut the curve short.
        let way = minus(all[after], all[before]);
        let path = length(minus(all[after], all[cell])) + length(minus(all[cell], all[before]));
        let steps = ((after - before) / stride) as f64;
        (*len > 1).then(|| way.map(|part| part * path / (length(way) * steps)))
    };
    let area = |cell: usize| match (step(cell, &dimensions[0]), step(cell, &dimensions[1])) {
        (Some(up), Some(across)) => length(cross(up, across)),
        (Some(only), None) | (None, Some(only)) => length(only),
        (None, None) => 1.0,
    };
    let values = (0..all.len()).map(area).collect();
    Ok(Some(Held { dimensions, values }))
}

#[test]
fn cells_cover_the_sphere_once() {
    let along = |name: &str, places: &[f64]| {
        Coordinate::of(&Field::new(name, myria_formats::Kind::F64), places.into())
    };
    let total: f64 = bands(&along("lat", &[90.0, 60.0, 20.0, -30.0, -90.0])).iter().sum();
    assert!((total - 2.0).abs() < 1e-12);
    let widths = |places: &[f64]| {
        Vec::from_iter(reaches(&along("lon", places)).iter().map(|[west, east]| west + east))
    };
    assert_eq!(widths(&[0.0, 100.0, 180.0, 260.0, 360.0]), [100.0, 90.0, 80.0, 90.0, 0.0]);
    assert_eq!(widths(&[0.0, 10.0, 340.0, 350.0]), [10.0; 4]);
    let octant = polygon_area(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    assert!((octant - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
}
