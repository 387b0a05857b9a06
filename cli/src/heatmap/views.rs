//! Views and image sizes.

use std::path::Path;

use myria_formats::Table;
use myria_heatmap_kde::{Axis, AxisKind, View};

use crate::error::{Error, Result};
use crate::options::parse;

pub(super) fn parsed(kinds: [AxisKind; 2], ends: &[impl AsRef<str>]) -> Result<View, String> {
    let axis = |axis: usize| parse::axis(kinds[axis], [ends[2 * axis].as_ref(), ends[2 * axis + 1].as_ref()]);
    Ok(View::new(axis(0)?, axis(1)?))
}

/// The views of a trace: a table of four columns, with or without a header.
pub(super) fn trace(path: &Path, kinds: [AxisKind; 2]) -> Result<Vec<View>> {
    let failed = |reason: String| Error::Failed(format!("the trace {}: {reason}", path.display()));
    let table = Table::open(path)?;
    let names: Vec<&str> = match ["x0", "x1", "y0", "y1"] {
        names if names.iter().all(|name| table.field(name).is_ok()) => names.into(),
        _ => table.fields().iter().map(|field| field.name()).collect(),
    };
    let batch = names.iter().fold(table.scan(), |scan, name| scan.numbers(name)).read()?;
    if let Some(flaw) = batch.flaws().first() {
        return Err(failed(format!("it has {}, such as {}", flaw.what, flaw.first)));
    } else if names.len() != 4 || batch.is_empty() {
        return Err(failed("it needs one view, X0,X1,Y0,Y1, on each line".into()));
    }
    let view = |row: usize| {
        let ends: Vec<_> =
            batch.columns().iter().map(|column| column.cell(row).unwrap_or_default()).collect();
        parsed(kinds, &ends).map_err(|reason| failed(format!("view {}: {reason}", row + 1)))
    };
    (0..batch.len()).map(view).collect()
}

/// The size of a figure that was given none. A map gets square pixels.
pub(super) fn default_size(view: View) -> [usize; 2] {
    if view.x().kind() != AxisKind::Longitude {
        return [1200, 800];
    }
    let scale = (1400.0 / view.x().span()).min(1100.0 / view.y().span());
    [view.x(), view.y()].map(|axis| ((axis.span() * scale).round() as usize).max(200))
}

/// An automatic map view, widened as far as the globe allows so that pixels of this size are square.
pub(super) fn squared(view: View, size: [usize; 2]) -> Result<View> {
    let pixel = (view.x().span() / size[0] as f64).max(view.y().span() / size[1] as f64);
    let widen = |axis: Axis, pixels: usize| {
        let spare = ((pixel * pixels as f64).min(360.0) / axis.span() - 1.0) / 2.0;
        let limit = if axis.kind() == AxisKind::Latitude { Axis::MAX_LATITUDE } else { f64::MAX };
        let (low, high) = (
            axis.value(-spare).max(-limit).min(axis.low()),
            axis.value(1.0 + spare).min(limit).max(axis.high()),
        );
        match axis.kind() {
            _ if spare * (pixels as f64) < 1.0 => Ok(axis),
            AxisKind::Longitude if high - low > 359.9 => {
                Axis::new(axis.kind(), low.round()..=low.round() + 360.0)
            }
            kind => Axis::new(kind, low..=high),
        }
    };
    Ok(View::new(widen(view.x(), size[0])?, widen(view.y(), size[1])?))
}
