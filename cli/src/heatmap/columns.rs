//! From a table's columns to points and labels.

use std::collections::HashMap;

use myria_formats::{Batch, Categories, Field, Kind, Scan, Table};
use myria_heatmap_kde::{AxisKind, Points, Statistic};

use super::Arguments;
use crate::error::{Error, Result};

/// The columns of a heatmap. Batches hold x, y, any weight and any category, in that order.
pub(super) struct Columns<'a> {
    pub(super) scan: Scan<'a>,
    pub(super) positions: Scan<'a>,
    pub(super) kinds: [AxisKind; 2],
    /// Of x and y.
    pub(super) names: [String; 2],
    pub(super) labels: [String; 3],
    weighted: bool,
    /// The name of each layer. The last may stand for all the rare categories.
    pub(super) layers: Option<Vec<String>>,
    codes: HashMap<String, u16>,
}

pub(crate) fn label(field: &Field) -> String {
    field.unit().map_or(field.name().into(), |unit| format!("{} ({unit})", field.name()))
}

impl<'a> Columns<'a> {
    pub(super) fn choose(table: &'a Table, arguments: &Arguments) -> Result<Self> {
        let find = |given: &Option<String>, flag: &str, usual: &[&str]| match given {
            Some(name) => Ok(table.field(name)?),
            None => usual[usize::from(!arguments.geo) * (usual.len() - 1)..]
                .iter()
                .find_map(|name| table.field(name).ok())
                .ok_or_else(|| {
                    let names: Vec<String> =
                        table.fields().iter().take(20).map(|field| format!("{:?}", field.name())).collect();
                    Error::usage(format!("choose a column with {flag}; the table has {}", names.join(", ")))
                }),
        };
        let x = find(&arguments.x, "-x", &["longitude", "lon", "lng", "long", "x"])?;
        let y = find(&arguments.y, "-y", &["latitude", "lat", "y"])?;
        let weight = arguments.weight.as_ref().map(|name| table.field(name)).transpose()?;
        let positions = table.scan().numbers(x.name()).numbers(y.name());
        let scan = weight.iter().fold(positions.clone(), |scan, weight| scan.numbers(weight.name()));
        let scan = arguments.category.iter().fold(scan, |scan, name| scan.text(name));
        let held = scan.kinds()?;
        let kind = |field: &Field, held: Kind, log: bool, geo: AxisKind| match held {
            Kind::Time if log || arguments.geo => Err(Error::Failed(format!(
                "{:?} holds times, which suit neither --geo nor a log axis",
                field.name()
            ))),
            Kind::Time => Ok(AxisKind::Time),
            _ if arguments.geo => Ok(geo),
            _ => Ok(if log { AxisKind::Log } else { AxisKind::Linear }),
        };
        let kinds = [
            kind(x, held[0], arguments.log_x, AxisKind::Longitude)?,
            kind(y, held[1], arguments.log_y, AxisKind::Latitude)?,
        ];
        let value = match (arguments.statistic()?, weight) {
            (Statistic::Count, _) | (_, None) => "points per pixel".into(),
            (Statistic::Sum, Some(weight)) => format!("{} per pixel", label(weight)),
            (statistic, Some(weight)) => format!("{statistic} {}", label(weight)),
        };
        let labels = [label(x), label(y), value];
        Ok(Self {
            scan,
            positions,
            kinds,
            names: [x, y].map(|field| field.name().into()),
            labels,
            weighted: weight.is_some(),
            layers: None,
            codes: HashMap::new(),
        })
    }

    /// Gives the commonest categories a layer each, and the rest one more.
    pub(super) fn set_categories(&mut self, categories: &Categories, most: usize) {
        let ranked = categories.ranked();
        let own = if ranked.len() > most { most - 1 } else { ranked.len() };
        let mut layers: Vec<String> = ranked[..own].iter().map(|&(name, _)| name.into()).collect();
        self.codes = layers.iter().cloned().zip(0..).collect();
        if own < ranked.len() || own == 0 {
            layers.push(format!("{} others", crate::console::grouped((ranked.len() - own) as u64)));
        }
        self.layers = Some(layers);
    }

    pub(super) fn with_points<T>(&self, batch: &Batch, work: impl FnOnce(&Points<'_>) -> T) -> T {
        let columns = batch.columns();
        let codes: Option<Vec<u16>> =
            self.layers.as_ref().and(columns.last().and_then(|column| column.text())).map(|text| {
                let layer = |name: &String| self.codes.get(name).copied().unwrap_or(self.codes.len() as u16);
                let layers: Vec<u16> = text.names().iter().map(layer).collect();
                text.codes()
                    .iter()
                    .map(|&code| layers.get(code as usize).copied().unwrap_or(Points::NO_CATEGORY))
                    .collect()
            });
        let points = Points::new(columns[0].values(), columns[1].values());
        let points = if self.weighted { points.weights(columns[2].values()) } else { points };
        work(&codes.iter().fold(points, |points, codes| points.categories(codes)))
    }
}
