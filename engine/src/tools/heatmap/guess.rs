//! The columns of a heatmap whose spec leaves them open.

use std::cmp::Reverse;

use myria_formats::{Field, Kind, Table};

use crate::data::grids::variables::main_variable;
use crate::data::table::{is_file_column, reals};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{HeatmapSpec, Statistic};

/// What marks a column as one of the two coordinates of a map.
struct Marks {
    /// The first is also its standard name in the CF conventions.
    names: &'static [&'static str],
    /// What follows `degrees_` in its unit.
    way: &'static str,
}

const LONGITUDE: Marks = Marks { names: &["longitude", "lon", "lng", "long"], way: "east" };
const LATITUDE: Marks = Marks { names: &["latitude", "lat"], way: "north" };

fn is_drawable(field: &Field) -> bool {
    field.kind().is_number() || field.kind() == Kind::Time
}

impl Marks {
    /// The column with one of the names; or else the largest that its attributes mark; or else the first whose name has
    /// the word in it.
    fn find<'a>(&self, table: &'a Table) -> Option<&'a Field> {
        let numbers = || table.fields().iter().filter(|field| field.kind().is_number());
        let named = self.names.iter().find_map(|name| table.field(name).ok());
        let main_grid = table.grid(&[]).unwrap_or_default();
        let rank = |field: &&Field| {
            let is_on_main_grid = field.dimensions().iter().all(|dimension| main_grid.contains(dimension));
            let is_of_corners =
                ["bnds", "bounds", "vertices"].iter().any(|ending| field.name().ends_with(ending));
            (is_of_corners, !is_on_main_grid, Reverse(field.dimensions().len()))
        };
        named
            .or_else(|| numbers().filter(|field| self.are_among_attributes(field)).min_by_key(rank))
            .or_else(|| numbers().find(|field| field.name().to_lowercase().contains(self.names[0])))
    }

    fn are_among_attributes(&self, field: &Field) -> bool {
        let word = self.names[0];
        let unit = field.unit().unwrap_or_default().to_lowercase();
        let way = unit.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
        let has_unit = way.is_some_and(|way| way == self.way || way == &self.way[..1]);
        let long_name = field.attribute("long_name").unwrap_or_default().to_lowercase();
        has_unit
            || field.attribute("standard_name") == Some(word)
            || field.is_in_radians() && long_name.contains(word)
    }
}

/// The names that catalogues give the two coordinates of the sky, the likeliest first. Those of the equator come first.
const SKY_NAMES: [[&str; 2]; 9] = [
    ["ra", "dec"],
    ["ra_deg", "dec_deg"],
    ["raj2000", "dej2000"],
    ["ra_icrs", "de_icrs"],
    ["radeg", "dedeg"],
    ["right_ascension", "declination"],
    ["alpha_j2000", "delta_j2000"],
    ["glon", "glat"],
    ["l", "b"],
];

pub(super) fn is_right_ascension(name: &str) -> bool {
    SKY_NAMES[..7].iter().any(|[ascension, _]| ascension.eq_ignore_ascii_case(name))
}

/// Those two columns, unless they are in hours or another unit that is not degrees or radians.
fn find_sky(table: &Table) -> Option<[&Field; 2]> {
    let is_angle = |field: &&Field| {
        field.kind().is_number()
            && (field.is_in_radians() || field.unit().is_none_or(|unit| unit.starts_with("deg")))
    };
    let named = |name: &str| {
        table.fields().iter().filter(is_angle).find(|field| field.name().eq_ignore_ascii_case(name))
    };
    SKY_NAMES.iter().find_map(|[east, north]| Some([named(east)?, named(north)?]))
}

/// What tells the trajectories of a file apart: the variable that CF marks so, or else their dimension.
fn trajectory_id(table: &Table) -> Option<&Field> {
    let is_marked = |field: &&Field| field.attribute("cf_role") == Some("trajectory_id");
    let is_dimension = |field: &&Field| matches!(field.dimensions(), [(name, _)] if name == field.name());
    let named =
        || ["trajectory", "traj"].into_iter().filter_map(|name| table.field(name).ok()).find(is_dimension);
    table.fields().iter().find(is_marked).or_else(named)
}

/// Whether a column only counts the trajectories of each of several files, so that it names none across them.
pub(super) fn counts_within_files(table: &Table, name: &str) -> Result<bool> {
    let is_counter = |id: &&Field| id.name() == name && id.kind().is_number() && id.dimensions().len() == 1;
    let Some(id) = trajectory_id(table).filter(is_counter).filter(|_| table.paths().count() > 1) else {
        return Ok(false);
    };
    if id.is_index() {
        return Ok(true);
    }
    let mut each_file = vec![Vec::new(); table.paths().count()];
    for batch in table.scan().unfiltered().numbers(name).batches()? {
        let batch = batch?;
        each_file[batch.place()[0] as usize].extend(reals(&batch.columns()[0]));
    }
    let counts_from = |first: u32, ids: &[f64]| ids.iter().zip(first..).all(|(&id, at)| id == f64::from(at));
    Ok([0, 1].into_iter().any(|first| each_file.iter().all(|ids| counts_from(first, ids))))
}

fn is_identifier(field: &Field) -> bool {
    let name = field.name().to_lowercase();
    field.is_row_number()
        || ["id", "index"].contains(&name.as_str())
        || name.ends_with("_id")
        || field.name().ends_with("Id")
        || field.name().ends_with("ID")
}

/// The columns that make the likeliest picture, the best first: measurements, then times, then counts.
fn candidates(table: &Table) -> Result<Vec<&Field>> {
    let mut fields = table.fields_beside(&[])?;
    fields.retain(|field| is_drawable(field));
    fields.sort_by_key(|field| {
        (is_identifier(field), !matches!(field.kind(), Kind::F32 | Kind::F64), field.kind() != Kind::Time)
    });
    let filled = Vec::from_iter(fields.iter().copied().filter(|field| !table.is_blank(field.name())).take(8));
    if filled.len() >= 2 {
        fields = filled;
    }
    fields.truncate(8);
    fields.retain(|field| table.scan().numbers(field.name()).kinds().is_ok());
    Ok(fields)
}

/// Fills in x and y where the spec leaves them open, and says so if that is a guess. Gives whether it became a map.
pub(super) fn guess_axes(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec) -> Result<bool> {
    let name = |field: Option<&Field>| field.map(|field| field.name().to_owned());
    let is_open = spec.x.is_none() && spec.y.is_none();
    let east = LONGITUDE.find(table);
    let north = LATITUDE.find(table);
    let on_sky = find_sky(table);
    let may_be_sky = is_open && HeatmapSpec { sky: true, ..spec.clone() }.check().is_ok();
    if let Some([east, north]) =
        on_sky.filter(|&[ascension, _]| spec.sky || may_be_sky && is_right_ascension(ascension.name()))
    {
        if !spec.sky {
            job.note(format!(
                "this is the sky by {:?} and {:?}; ⟦x⟧ and ⟦y⟧ draw columns on plain axes",
                east.name(),
                north.name()
            ));
        }
        spec.sky = true;
        spec.x = spec.x.take().or(name(Some(east)));
        spec.y = spec.y.take().or(name(Some(north)));
    } else if let Some((east, north)) =
        east.zip(north).filter(|_| is_open && spec.projection.is_some() && trajectory_id(table).is_some())
    {
        guess_map(job, table, spec, east, north);
    } else if spec.is_map() {
        spec.x = spec.x.take().or(name(east));
        spec.y = spec.y.take().or(name(north));
    } else if is_open {
        let has_both = table.field("x").is_ok() && table.field("y").is_ok();
        let on_the_globe = east.zip(north).filter(|_| !spec.log_x && !spec.log_y);
        // The rows of trajectories are places, though they may be stored as a grid.
        let has_tracks = trajectory_id(table).is_some() && (on_the_globe.is_some() || has_both);
        let follows_places = |key: &String| east.is_some_and(|east| varies_along(table, east, key));
        let has_paths = has_tracks || spec.line_by.as_ref().is_some_and(follows_places);
        // Stations and the cells of a mesh are a list of places, whatever else is measured along with them.
        let is_list = |(east, north): (&Field, &Field)| {
            east.dimensions() == north.dimensions()
                && matches!(east.dimensions(), [(name, 2..)] if is_numbering(table, name))
        };
        let lists_places =
            on_the_globe.is_some_and(is_list) && !has_both && spec.line_by.is_none() && spec.weight.is_none();
        if !has_paths && !lists_places && guess_grid(job, table, spec, has_both) {
            return Ok(false);
        }
        if let Some((east, north)) = on_the_globe.filter(|_| !has_both || has_tracks) {
            guess_map(job, table, spec, east, north);
            return Ok(true);
        }
    }
    spec.x = spec.x.take().or(name(table.field("x").ok()));
    spec.y = spec.y.take().or(name(table.field("y").ok()));
    if (spec.x.is_none() || spec.y.is_none()) && !spec.is_map() {
        guess_measurements(job, table, spec)?;
    }
    Ok(false)
}

/// Whether a dimension only numbers or names its entries, unlike a time or a distance along a section.
fn is_numbering(table: &Table, dimension: &str) -> bool {
    table
        .field(dimension)
        .is_ok_and(|field| matches!(field.kind(), Kind::Integer | Kind::Text) && field.unit().is_none())
}

/// Whether a variable of a grid changes along some dimension that the key of the paths does not have.
fn varies_along(table: &Table, field: &Field, key: &str) -> bool {
    let own = table.field(key).map_or(&[][..], Field::dimensions);
    let has_key = own.iter().all(|dimension| field.dimensions().contains(dimension));
    has_key && field.dimensions().len() > own.len()
}

/// Makes it a map. Trajectories become paths, unless the spec asks for something that only points have.
fn guess_map(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec, east: &Field, north: &Field) {
    spec.x = Some(east.name().into());
    spec.y = Some(north.name().into());
    spec.geo |= spec.projection.is_none();
    let mut what = format!("{:?} and {:?}", east.name(), north.name());
    let is_plain = spec.line_by.is_none() && spec.weight.is_none() && spec.sigma.is_none();
    if let Some(id) = trajectory_id(table).filter(|_| is_plain && job.pooling.get().is_none()) {
        let as_paths = HeatmapSpec { line_by: Some(id.name().into()), ..spec.clone() };
        if as_paths.check().is_ok() && table.grid(&[east.name(), north.name(), id.name()]).is_ok() {
            *spec = as_paths;
            what += &format!(", with a path for each {:?}", id.name());
        }
    }
    job.note(format!("this is a map of {what}; ⟦x⟧ and ⟦y⟧ choose other columns"));
}

/// For a grid, takes the mean of its main variable over its last two dimensions. With paths along one of those, it
/// takes the variable against the other.
fn guess_grid(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec, has_x_and_y: bool) -> bool {
    let weight = spec.weight.as_ref().and_then(|name| table.field(name).ok());
    let Some(variable) = weight.or(main_variable(table)) else { return false };
    let Some([across, up]) = crate::data::grids::axes::map_dimensions(table, variable) else { return false };
    if has_x_and_y && [across, up].iter().any(|field| !["x", "y"].contains(&field.name())) {
        return false;
    }
    let key = spec.line_by.as_ref().and_then(|name| table.field(name).ok());
    let is_key = |field: &Field| key.is_some_and(|key| key.dimensions() == field.dimensions());
    if spec.weight.is_none() && (is_key(across) || is_key(up)) {
        let along = if is_key(across) { up } else { across };
        spec.x = Some(along.name().into());
        spec.y = Some(variable.name().into());
        job.note(format!(
            "this is {:?} against {:?}; ⟦x⟧ and ⟦y⟧ choose other columns",
            variable.name(),
            along.name()
        ));
        return true;
    }
    spec.x = Some(across.name().into());
    spec.y = Some(up.name().into());
    if spec.weight.is_none() && spec.statistic.is_none() && spec.category.is_none() && spec.line_by.is_none()
    {
        spec.weight = Some(variable.name().into());
        spec.statistic = Some(Statistic::Mean);
        job.note(format!(
            "this is the mean of {:?} by {:?} and {:?}; ⟦weight⟧, ⟦x⟧ and ⟦y⟧ choose others",
            variable.name(),
            across.name(),
            up.name()
        ));
    }
    true
}

fn guess_measurements(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec) -> Result<()> {
    let given = [&spec.x, &spec.y, &spec.weight, &spec.category, &spec.line_by]
        .into_iter()
        .flatten()
        .filter(|name| !is_file_column(table, name));
    let taken = given.map(|name| table.field(name)).collect::<Result<Vec<_>, _>>()?;
    let open = usize::from(spec.x.is_none()) + usize::from(spec.y.is_none());
    let mut chosen: Vec<&Field> =
        candidates(table)?.into_iter().filter(|field| !taken.contains(field)).take(open).collect();
    if chosen.len() < open {
        return Ok(());
    }
    chosen.sort_by_key(|field| {
        (field.kind() != Kind::Time, table.fields().iter().position(|other| other == *field))
    });
    let mut names = chosen.into_iter().map(|field| field.name().to_owned());
    let x = spec.x.get_or_insert_with(|| names.next().unwrap_or_default());
    let y = spec.y.get_or_insert_with(|| names.next().unwrap_or_default());
    job.note(format!("this is {y:?} against {x:?}; ⟦x⟧ and ⟦y⟧ choose other columns"));
    Ok(())
}
