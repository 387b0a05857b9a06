//! Which columns a heatmap draws, and how a batch of them becomes points.

use std::collections::HashMap;

use myria_formats::{Batch, Categories, Field, Kind, Scan, Table, Text, Values};
use myria_heatmap_kde::{AxisKind, Points};

use crate::fields::main_variable;
use crate::job::Job;
use crate::message::{grouped, listed};
use crate::spec::Statistic;
use crate::table::{Gaps, is_file_column, label, with_column};
use crate::{Error, HeatmapSpec, Result};

const LONGITUDES: [&str; 4] = ["longitude", "lon", "lng", "long"];
const LATITUDES: [&str; 2] = ["latitude", "lat"];

/// The columns of a heatmap. Batches hold x, y, any weight, and any category or key of paths, in that order.
pub(super) struct Columns<'a> {
    pub(super) x: &'a Field,
    pub(super) y: &'a Field,
    pub(super) weight: Option<&'a Field>,
    pub(super) category: Option<&'a Field>,
    line_by: Option<String>,
    pub(super) kinds: [AxisKind; 2],
    /// Whether it is a map only because of what the columns are called.
    pub(super) is_guessed_map: bool,
    pub(super) scan: Scan<'a>,
    /// Of x and y alone.
    pub(super) positions: Scan<'a>,
    /// All the rows where they lie in memory, if they need no reading.
    pub(super) lent: Option<Vec<Piece<'a>>>,
}

/// Some rows of those columns.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) x: Values<'a>,
    pub(super) y: Values<'a>,
    weight: Option<Values<'a>>,
    pub(super) category: Option<&'a Text>,
}

impl<'a> Piece<'a> {
    pub(super) fn of(batch: &'a Batch) -> Self {
        let columns = batch.columns();
        Self {
            x: columns[0].values(),
            y: columns[1].values(),
            weight: columns.get(2).filter(|column| column.text().is_none()).map(|column| column.values()),
            category: columns.last().and_then(|column| column.text()),
        }
    }

    /// The pieces of columns that are in memory.
    fn lent(table: &'a Table, x: &Field, y: &Field, weight: Option<&Field>) -> Option<Vec<Self>> {
        const ROWS: usize = 1 << 22;
        let weights = match weight {
            Some(weight) => Some(table.lend(weight.name())?),
            None => None,
        };
        let mut pieces = Vec::new();
        for (at, (x, y)) in table.lend(x.name())?.into_iter().zip(table.lend(y.name())?).enumerate() {
            for rows in (0..x.len()).step_by(ROWS).map(|start| start..x.len().min(start + ROWS)) {
                let weight = weights.as_ref().map(|weights| weights[at].slice(rows.clone()));
                pieces.push(Self { x: x.slice(rows.clone()), y: y.slice(rows), weight, category: None });
            }
        }
        (!pieces.is_empty()).then_some(pieces)
    }

    pub(super) fn places(self) -> Self {
        Self { weight: None, category: None, ..self }
    }

    pub(super) fn numbers(&self) -> Vec<Values<'a>> {
        [self.x, self.y].into_iter().chain(self.weight).collect()
    }

    pub(super) fn with_points<T>(
        &self,
        layers: Option<&LayerNames>,
        work: impl FnOnce(&Points<'_>) -> T,
    ) -> T {
        let points = Points::new(self.x, self.y);
        let points = self.weight.map_or(points, |weights| points.weights(weights));
        match layers.zip(self.category) {
            Some((layers, text)) => work(&points.categories(&layers.codes_of(text))),
            None => work(&points),
        }
    }
}

fn is_drawable(field: &Field) -> bool {
    field.kind().is_number() || field.kind() == Kind::Time
}

/// The column with one of these names, or else the first whose name has the first of them in it.
fn degrees<'a>(table: &'a Table, names: &[&str]) -> Option<&'a Field> {
    let named = names.iter().find_map(|name| table.field(name).ok());
    named.or_else(|| {
        table
            .fields()
            .iter()
            .find(|field| field.kind().is_number() && field.name().to_lowercase().contains(names[0]))
    })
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
fn guess_axes(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec) -> Result<bool> {
    let name = |field: Option<&Field>| field.map(|field| field.name().to_owned());
    let is_open = spec.x.is_none() && spec.y.is_none();
    if spec.geo {
        spec.x = spec.x.take().or(name(degrees(table, &LONGITUDES)));
        spec.y = spec.y.take().or(name(degrees(table, &LATITUDES)));
    }
    let has_both = table.field("x").is_ok() && table.field("y").is_ok();
    if is_open && !spec.geo && guess_grid(job, table, spec, has_both) {
        return Ok(false);
    }
    let on_the_globe = degrees(table, &LONGITUDES).zip(degrees(table, &LATITUDES));
    if let Some((east, north)) =
        on_the_globe.filter(|_| is_open && !has_both && !(spec.geo || spec.log_x || spec.log_y))
    {
        job.note(format!(
            "this is a map of {:?} and {:?}; ⟦x⟧ and ⟦y⟧ choose other columns",
            east.name(),
            north.name()
        ));
        spec.x = name(Some(east));
        spec.y = name(Some(north));
        spec.geo = true;
        return Ok(true);
    }
    spec.x = spec.x.take().or(name(table.field("x").ok()));
    spec.y = spec.y.take().or(name(table.field("y").ok()));
    if (spec.x.is_none() || spec.y.is_none()) && !spec.geo {
        guess_measurements(job, table, spec)?;
    }
    Ok(false)
}

/// For a grid, takes the mean of its main variable over its last two dimensions.
fn guess_grid(job: &Job<'_>, table: &Table, spec: &mut HeatmapSpec, has_x_and_y: bool) -> bool {
    let weight = spec.weight.as_ref().and_then(|name| table.field(name).ok());
    let Some(variable) = weight.or(main_variable(table)) else { return false };
    let Some([across, up]) = crate::fields::map_dimensions(table, variable) else { return false };
    if has_x_and_y && [across, up].iter().any(|field| !["x", "y"].contains(&field.name())) {
        return false;
    }
    spec.x = Some(across.name().into());
    spec.y = Some(up.name().into());
    if spec.weight.is_none() && spec.statistic.is_none() && spec.category.is_none() {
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

fn axis_kind(field: &Field, held: Kind, log: bool, on_a_map: Option<AxisKind>) -> Result<AxisKind> {
    match (held, on_a_map) {
        (Kind::Time, None) if !log => Ok(AxisKind::Time),
        (Kind::Time, _) => Err(Error::data(format!(
            "{:?} holds times, which suit neither ⟦geo⟧ nor a log axis",
            field.name()
        ))),
        (_, Some(kind)) => Ok(kind),
        _ => Ok(if log { AxisKind::Log } else { AxisKind::Linear }),
    }
}

impl<'a> Columns<'a> {
    /// Finds the columns, and writes those that were left open into the spec.
    pub(super) fn choose(job: &Job<'_>, table: &'a Table, spec: &mut HeatmapSpec) -> Result<Self> {
        let is_guessed_map = guess_axes(job, table, spec)?;
        let axis = |name: &Option<String>, field: &str| match name {
            Some(name) => Ok(table.field(name)?),
            None => {
                let names = listed(table.fields().iter().map(|field| format!("{:?}", field.name())));
                Err(Error::spec(format!("choose a column with ⟦{field}⟧; the table has {names}")))
            }
        };
        let x = axis(&spec.x, "x")?;
        let y = axis(&spec.y, "y")?;
        let weight = spec.weight.as_ref().map(|name| table.field(name)).transpose()?;
        let category = spec.category.as_ref().map(|name| table.field(name)).transpose()?;
        let positions = table.scan().numbers(x.name()).numbers(y.name());
        let mut scan = positions.clone();
        if let Some(weight) = weight {
            scan = scan.numbers(weight.name());
        }
        if let Some(category) = category {
            scan = scan.text(category.name());
        }
        let positions =
            weight.iter().chain(&category).fold(positions, |scan, other| scan.beside(other.name()));
        let scan = spec.line_by.iter().fold(scan, |scan, name| with_column(table, scan, name));
        let held = scan.kinds()?;
        let kinds = [
            axis_kind(x, held[0], spec.log_x, spec.geo.then_some(AxisKind::Longitude))?,
            axis_kind(y, held[1], spec.log_y, spec.geo.then_some(AxisKind::Latitude))?,
        ];
        let lent = (category.is_none() && job.ranks.count() == 1 && job.glimpse.get().is_none())
            .then(|| Piece::lent(table, x, y, weight))
            .flatten();
        Ok(Self {
            x,
            y,
            weight,
            category,
            line_by: spec.line_by.clone(),
            kinds,
            is_guessed_map,
            scan,
            positions,
            lent,
        })
    }

    pub(super) fn value_label(&self, statistic: Statistic, per: &str) -> String {
        match (statistic, self.weight) {
            (_, None) if self.line_by.is_some() => format!("length of path per {per}"),
            (_, Some(weight)) if self.line_by.is_some() => {
                format!("{} × length of path per {per}", label(weight))
            }
            (Statistic::Count, _) | (_, None) => format!("points per {per}"),
            (Statistic::Sum, Some(weight)) => format!("{} per {per}", label(weight)),
            (Statistic::Mean, Some(weight)) => format!("mean {}", label(weight)),
            (Statistic::Min, Some(weight)) => format!("minimum {}", label(weight)),
            (Statistic::Max, Some(weight)) => format!("maximum {}", label(weight)),
        }
    }

    pub(super) fn gaps(&self) -> Gaps {
        let mut gaps = Gaps::default();
        gaps.watch(self.x.name(), 0, self.kinds[0]);
        gaps.watch(self.y.name(), 1, self.kinds[1]);
        for (field, place) in self.weight.iter().chain(&self.category).zip(2..) {
            gaps.watch(field.name(), place, AxisKind::Linear);
        }
        self.line_by
            .iter()
            .for_each(|name| gaps.watch(name, 2 + usize::from(self.weight.is_some()), AxisKind::Linear));
        gaps
    }
}

/// The categories that have a layer each.
#[derive(Clone, Debug)]
pub(super) struct LayerNames {
    /// The last may stand for all the rare categories.
    pub(super) names: Vec<String>,
    codes: HashMap<String, u16>,
}

impl LayerNames {
    /// Gives the commonest categories a layer each, in their `stated` order if they have one, and the rest one more.
    pub(super) fn new(categories: &Categories, stated: &[String], most: usize) -> Self {
        let ranked = categories.ranked();
        let own = if ranked.len() > most { most - 1 } else { ranked.len() };
        let mut names: Vec<String> = ranked[..own].iter().map(|&(name, _)| name.into()).collect();
        names.sort_by_key(|name| stated.iter().position(|other| other == name).unwrap_or(usize::MAX));
        let codes = names.iter().cloned().zip(0..).collect();
        if own < ranked.len() || own == 0 {
            names.push(format!("{} others", grouped(ranked.len() - own)));
        }
        Self { names, codes }
    }

    fn codes_of(&self, text: &Text) -> Vec<u16> {
        let others = self.codes.len() as u16;
        let layers: Vec<u16> =
            text.names().iter().map(|name| self.codes.get(name).copied().unwrap_or(others)).collect();
        text.codes()
            .iter()
            .map(|&code| layers.get(code as usize).copied().unwrap_or(Points::NO_CATEGORY))
            .collect()
    }
}
