//! Which columns a heatmap draws, and how a batch of them becomes points.

use std::collections::{HashMap, HashSet};

use myria_formats::{Batch, Categories, Column, Field, Kind, Scan, Table, Text, Values};
use myria_grid::Layers;
use myria_heatmap_kde::{AxisKind, Points};
use rayon::prelude::*;

use super::guess::{counts_within_files, guess_axes};
use crate::data::grids::quantities::why_no_amounts;
use crate::data::grids::references::is_rotated;
use crate::data::table::{Gaps, is_file_column, label, with_column, with_unit};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, listed};
use crate::spec::{HeatmapSpec, Statistic};

/// The columns of a heatmap. Batches hold x, y, any weight, and any category or key of paths, and any facet, in that order.
pub(super) struct Columns<'a> {
    pub(super) x: &'a Field,
    pub(super) y: &'a Field,
    pub(super) weight: Option<&'a Field>,
    pub(super) category: Option<&'a Field>,
    line_by: Option<String>,
    facet: Option<String>,
    /// Whether no path goes on from one file to another, though they have the same key.
    pub(super) has_paths_within_files: bool,
    /// Whether its degrees are those of a rotated pole.
    pub(super) is_rotated: bool,
    pub(super) kinds: [AxisKind; 2],
    /// Whether it is a map only because of what the columns are called.
    pub(super) is_guessed_map: bool,
    pub(super) scan: Scan<'a>,
    /// Of x and y alone, if they settle the view. The cells of a grid do so whether they have values or not.
    pub(super) cells: Option<Scan<'a>>,
    /// All the rows where they lie in memory, if they need no reading.
    pub(super) lent: Option<Vec<Piece<'a>>>,
}

/// Some rows of those columns.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) x: Values<'a>,
    pub(super) y: Values<'a>,
    pub(super) weight: Option<Values<'a>>,
    pub(super) category: Option<&'a Text>,
    /// Of paths.
    pub(super) key: Option<&'a Column>,
}

impl<'a> Piece<'a> {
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
                pieces.push(Self {
                    x: x.slice(rows.clone()),
                    y: y.slice(rows),
                    weight,
                    category: None,
                    key: None,
                });
            }
        }
        (!pieces.is_empty()).then_some(pieces)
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
        let positions = match spec.is_map() {
            true => table.scan().degrees(x.name()).degrees(y.name()),
            false => table.scan().numbers(x.name()).numbers(y.name()),
        };
        let positions = if spec.line_by.is_some() { positions } else { positions.in_any_order() };
        let mut scan = positions.clone();
        if let Some(weight) = weight {
            scan = scan.numbers(weight.name());
        }
        if let Some(category) = category {
            scan = scan.text(category.name());
        }
        let is_of_cells =
            |weight: &&Field| weight.dimensions().len() > 1 && category.is_none() && spec.line_by.is_none();
        let cells = weight.filter(is_of_cells).map(|weight| positions.beside(weight.name()));
        let scan = spec.line_by.iter().fold(scan, |scan, name| with_column(table, scan, name));
        let scan = match &spec.facet {
            Some(name) if is_file_column(table, name) => scan.file(),
            Some(name) => scan.text(name),
            None => scan,
        };
        let held = scan.kinds()?;
        let kinds = [
            axis_kind(x, held[0], spec.log_x, spec.is_map().then_some(AxisKind::Longitude))?,
            axis_kind(y, held[1], spec.log_y, spec.is_map().then_some(AxisKind::Latitude))?,
        ];
        let line_by = spec.line_by.clone();
        let has_paths_within_files =
            line_by.as_ref().map_or(Ok(false), |name| counts_within_files(table, name))?;
        let is_rotated = spec.is_map() && is_rotated(table, x);
        let mut columns = Self {
            x,
            y,
            weight,
            category,
            line_by,
            facet: spec.facet.clone(),
            has_paths_within_files,
            is_rotated,
            kinds,
            is_guessed_map,
            scan,
            cells,
            lent: None,
        };
        let is_as_stored =
            category.is_none() && columns.line_by.is_none() && !columns.has_radians() && !spec.is_composed();
        if is_as_stored && job.ranks.count() == 1 && job.preview_parts.get().is_none() {
            columns.lent = Piece::lent(table, x, y, weight);
        }
        Ok(columns)
    }

    /// Tells what was assumed of them, and where a picture of them would mislead.
    pub(super) fn tell(&self, job: &Job<'_>, spec: &HeatmapSpec) {
        if let Some(name) = self.line_by.as_ref().filter(|_| self.has_paths_within_files) {
            job.note(format!("{name:?} only counts the paths of each file, so none goes on into another"));
        }
        if self.is_rotated && !spec.no_coastlines {
            job.note(format!("{:?} is about a rotated pole, so the map has no coastlines", self.x.name()));
        }
        let is_averaged =
            |weight: &&Field| spec.statistic == Some(Statistic::Mean) && !weight.dimensions().is_empty();
        if let Some(weight) = self.weight.filter(is_averaged)
            && let Some(kind) = why_no_amounts(weight)
        {
            job.warn(format!(
                "{:?} holds {kind}, and a plain mean of those can be a value that is nowhere in the data; the tool \
                 `field` draws them as they are",
                weight.name()
            ));
        }
    }

    /// The rows of a batch of [`Self::scan`] or of [`Self::cells`].
    pub(super) fn piece<'b>(&self, batch: &'b Batch) -> Piece<'b> {
        self.piece_of(batch.columns())
    }

    pub(super) fn piece_of<'b>(&self, columns: &'b [Column]) -> Piece<'b> {
        let label = columns.get(2 + usize::from(self.weight.is_some()));
        Piece {
            x: columns[0].values(),
            y: columns[1].values(),
            weight: self.weight.and(columns.get(2)).map(Column::values),
            category: self.category.and(label).and_then(Column::text),
            key: self.line_by.as_ref().and(label),
        }
    }

    /// Whether this coordinate of a map is in radians in its file. It is drawn in degrees.
    pub(super) fn is_turned(&self, field: &Field) -> bool {
        self.kinds[0] == AxisKind::Longitude && field.is_in_radians()
    }

    pub(super) fn has_radians(&self) -> bool {
        self.is_turned(self.x) || self.is_turned(self.y)
    }

    pub(super) fn axis_label(&self, field: &Field) -> String {
        if self.is_turned(field) { with_unit(field.name(), Some("degrees")) } else { label(field) }
    }

    /// The variables whose dimensions the rows of a grid have.
    pub(super) fn names(&self) -> Vec<&str> {
        [self.x, self.y].into_iter().chain(self.weight).chain(self.category).map(Field::name).collect()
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
            (Statistic::Std, Some(weight)) => format!("standard deviation of {}", label(weight)),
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
        let last = 2
            + usize::from(self.weight.is_some())
            + usize::from(self.category.is_some() || self.line_by.is_some());
        self.facet.iter().for_each(|name| gaps.watch(name, last, AxisKind::Linear));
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
    /// Gives a layer each to the `first` categories and then to the commonest, and one more to the rest.
    ///
    /// The commonest are in their `stated` order, if they have one.
    pub(super) fn new(categories: &Categories, first: &[String], stated: &[String], most: usize) -> Self {
        let mut seen = HashSet::new();
        let mut ranked = Vec::from_iter(first.iter().map(String::as_str).filter(|&name| seen.insert(name)));
        let asked = ranked.len();
        ranked.extend(
            categories.ranked().into_iter().map(|(name, _)| name).filter(|name| !seen.contains(name)),
        );
        let own = if ranked.len() > most { most - 1 } else { ranked.len() };
        let mut names: Vec<String> = ranked[..own].iter().map(|&name| name.into()).collect();
        let place = |name: &String| stated.iter().position(|other| other == name).unwrap_or(usize::MAX);
        names[asked.min(own)..].sort_by_key(place);
        let codes = names.iter().cloned().zip(0..).collect();
        if own < ranked.len() || own == 0 {
            names.push(format!("{} others", grouped(ranked.len() - own)));
        }
        Self { names, codes }
    }

    /// Those that are one category each.
    pub(super) fn of_their_own(&self) -> &[String] {
        &self.names[..self.codes.len()]
    }

    /// These names for bins that were filled with the `foreseen` ones, if those gave the same categories a layer.
    pub(super) fn coded_as(&self, foreseen: &Self) -> Option<Self> {
        let has_same_layers = self.names.len() == foreseen.names.len()
            && self.codes.len() == foreseen.codes.len()
            && self.codes.keys().all(|name| foreseen.codes.contains_key(name));
        has_same_layers.then(|| Self { names: self.names.clone(), codes: foreseen.codes.clone() })
    }

    /// Finished bins, in the order of the names.
    pub(super) fn arranged(&self, layers: Layers) -> Layers {
        let own = self.of_their_own().iter().map(|name| usize::from(self.codes[name]));
        let order = Vec::from_iter(own.chain(self.codes.len()..self.names.len()));
        if order.is_sorted() {
            return layers;
        }
        let total = layers.total();
        Layers::new(
            layers.values().select(ndarray::Axis(0), &order).as_standard_layout().into_owned(),
            total.view(),
        )
        .with_tally(total.tally())
        .with_kernel_peak(total.kernel_peak())
    }

    fn codes_of(&self, text: &Text) -> Vec<u16> {
        // With no layer for the rare ones, a name that is not known is only in rows that are skipped.
        let has_others = self.names.len() > self.codes.len();
        let others = if has_others { self.codes.len() as u16 } else { Points::NO_CATEGORY };
        let layers: Vec<u16> =
            text.names().iter().map(|name| self.codes.get(name).copied().unwrap_or(others)).collect();
        let layer_of = |&code: &u32| layers.get(code as usize).copied().unwrap_or(Points::NO_CATEGORY);
        text.codes().par_iter().with_min_len(1 << 15).map(layer_of).collect()
    }
}
