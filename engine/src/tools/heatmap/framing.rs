//! The default view, size and kernel of a heatmap, and views that are given.

use std::path::Path;

use myria_formats::Table;
use myria_heatmap_kde::{Axis, AxisKind, Kernel, View, Width};

use super::lattice::Lattice;
use super::reversal::Reversal;
use super::spread::Spread;
use crate::data::table::{axis_between, axis_ends, scan_numbers};
use crate::spec::error::{Error, Result};
use crate::spec::{Bandwidth, End, HeatmapKernel, HeatmapSpec, Rule, Statistic};

const USUAL_SIZE: [usize; 2] = [1200, 800];
const USUAL_SIGMA: f64 = 1.5;
/// From so many points on, the kernel has its usual width.
pub(super) const MANY_ROWS: usize = 10_000;

/// The rising axis between two ends, and whether they fall. Falling longitudes are a rising axis already.
fn axis_either_way(
    kind: AxisKind,
    first: &str,
    last: &str,
    zone: Option<&str>,
) -> Result<(Axis, bool), String> {
    let falls = first.parse::<f64>().is_ok_and(|first| last.parse().is_ok_and(|last| first > last));
    match (axis_between(kind, first, last, zone), axis_between(kind, last, first, zone)) {
        (Ok(axis), _) => Ok((axis, false)),
        (Err(reason), _) if kind == AxisKind::Longitude => Err(reason),
        (_, Ok(axis)) => Ok((axis, true)),
        (Err(rising), Err(falling)) => Err(if falls { falling } else { rising }),
    }
}

pub(super) fn parse_view(
    kinds: [AxisKind; 2],
    ends: &[impl ToString],
    zone: Option<&str>,
) -> Result<(View, Reversal), String> {
    let [left, right, bottom, top] = [0, 1, 2, 3].map(|at| ends[at].to_string());
    let (across, x) = axis_either_way(kinds[0], &left, &right, zone)?;
    let (up, y) = axis_either_way(kinds[1], &bottom, &top, zone)?;
    Ok((View::new(across, up), Reversal { x, y }))
}

pub(super) fn view_ends(view: View) -> [End; 4] {
    let [left, right] = axis_ends(view.x());
    let [bottom, top] = axis_ends(view.y());
    [left, right, bottom, top]
}

/// The views of a trace: a table of four columns, with or without a header.
pub(super) fn read_trace(
    path: &Path,
    kinds: [AxisKind; 2],
    zone: Option<&str>,
) -> Result<Vec<(View, Reversal)>> {
    let failed = |reason: String| Error::data(format!("the trace {}: {reason}", path.display()));
    let table = Table::open(path)?;
    let names: Vec<&str> = match ["x0", "x1", "y0", "y1"] {
        names if names.iter().all(|name| table.field(name).is_ok()) => names.into(),
        _ => table.fields().iter().map(|field| field.name()).collect(),
    };
    let batch = scan_numbers(&table, &names).read()?;
    if let Some(flaw) = batch.flaws().first() {
        return Err(failed(format!("it has {}, such as {}", flaw.what, flaw.first)));
    } else if names.len() != 4 || batch.is_empty() {
        return Err(failed("it needs one view, X0,X1,Y0,Y1, on each line".into()));
    }
    let view = |row: usize| {
        let ends: Vec<_> =
            batch.columns().iter().map(|column| column.cell(row).unwrap_or_default()).collect();
        parse_view(kinds, &ends, zone).map_err(|reason| failed(format!("view {}: {reason}", row + 1)))
    };
    (0..batch.len()).map(view).collect()
}

/// The standard deviations in the width that a kernel is given.
pub(super) fn sigmas_in_width(shape: HeatmapKernel) -> f64 {
    match shape {
        HeatmapKernel::Gaussian | HeatmapKernel::Stamp => 1.0,
        HeatmapKernel::Epanechnikov => 6_f64.sqrt(),
        HeatmapKernel::Quartic => 8_f64.sqrt(),
    }
}

fn is_smoothed(spec: &HeatmapSpec) -> bool {
    !matches!(spec.statistic, Some(Statistic::Min | Statistic::Max))
}

pub(super) fn kernel(spec: &HeatmapSpec) -> Kernel {
    let factor = sigmas_in_width(spec.kernel);
    let width = match spec.bandwidth {
        Some(Bandwidth::Rule(Rule::Scott)) => Width::Scott,
        Some(Bandwidth::Rule(Rule::Silverman)) => Width::Silverman,
        Some(Bandwidth::Both(sigma)) => Width::Data { x: sigma * factor, y: sigma * factor },
        Some(Bandwidth::Each([x, y])) => Width::Data { x: x * factor, y: y * factor },
        None => Width::Pixels(spec.sigma.unwrap_or(USUAL_SIGMA) * factor),
    };
    match spec.kernel {
        _ if !is_smoothed(spec) => Kernel::default(),
        HeatmapKernel::Gaussian => Kernel::gaussian(width),
        HeatmapKernel::Stamp => Kernel::stamp(),
        HeatmapKernel::Epanechnikov => Kernel::epanechnikov(width),
        HeatmapKernel::Quartic => Kernel::quartic(width),
    }
}

/// Whether the spec says how far points are spread.
pub(super) fn has_width(spec: &HeatmapSpec) -> bool {
    spec.sigma.is_some() || spec.bandwidth.is_some() || spec.kernel == HeatmapKernel::Stamp
}

/// Whether the spec leaves the bins and the smoothing wholly to the data.
pub(super) fn is_open(spec: &HeatmapSpec) -> bool {
    spec.view.is_none() && spec.size.is_none() && spec.trace.is_none() && !has_width(spec) && !spec.cells
}

/// The size of a figure that was given none. A map gets square pixels.
pub(super) fn default_size(view: View) -> [usize; 2] {
    if view.x().kind() != AxisKind::Longitude {
        return USUAL_SIZE;
    }
    let scale = (1400.0 / view.x().span()).min(1100.0 / view.y().span());
    [view.x(), view.y()].map(|axis| ((axis.span() * scale).round() as usize).max(200))
}

/// A kernel that is wide enough to show a few points.
pub(super) fn widen_for_few(spec: &mut HeatmapSpec, spread: &Spread) {
    let sigma = (USUAL_SIGMA * (MANY_ROWS as f64 / spread.rows.max(1) as f64).sqrt()).clamp(USUAL_SIGMA, 8.0);
    spec.sigma = is_smoothed(spec).then_some((10.0 * sigma).round() / 10.0);
}

/// An axis with this share of its length added at each end, as far as its kind allows.
fn widened(axis: Axis, spare: f64) -> Axis {
    let wider = match (axis.kind(), axis.integers()) {
        _ if spare.is_nan() || spare <= 0.0 => return axis,
        (kind, Some(ends)) => {
            let margin = (spare * axis.span()).ceil() as i64;
            let ends =
                ends.start().saturating_sub(margin).max(i64::MIN + 1)..=ends.end().saturating_add(margin);
            if kind == AxisKind::Time { Axis::time(ends) } else { Axis::integer(ends) }
        }
        (AxisKind::Longitude, _) if axis.span() > 359.9 => return axis,
        (kind @ AxisKind::Longitude, _) if axis.span() * (1.0 + 2.0 * spare) > 359.9 => {
            let west = (axis.value(0.5) - 180.0).round();
            Axis::new(kind, west..=west + 360.0)
        }
        (kind @ AxisKind::Latitude, _) => {
            let south = axis.value(-spare).max(-Axis::MAX_LATITUDE).min(axis.low());
            let north = axis.value(1.0 + spare).min(Axis::MAX_LATITUDE).max(axis.high());
            Axis::new(kind, south..=north)
        }
        (kind, _) => Axis::new(kind, axis.value(-spare)..=axis.value(1.0 + spare)),
    };
    // Near the limits of floats there is no room.
    wider.unwrap_or(axis)
}

/// The `tight` view of the points, with room for their kernels. Plain bins need none.
pub(super) fn with_margin(tight: View, size: [usize; 2], spec: &HeatmapSpec) -> View {
    let sigmas_in_reach =
        if spec.kernel == HeatmapKernel::Gaussian { 4.0 } else { sigmas_in_width(spec.kernel) };
    let spare = |axis: Axis, at: usize| {
        // A point on the upper edge is in the bin beyond it.
        let of_pixels = |reach: f64| {
            let margin = if reach > 0.0 { reach.ceil() + 1.0 } else { 0.0 };
            margin / (size[at] as f64 - 2.0 * margin).max(1.0)
        };
        let of_width = |sigma: f64| {
            sigmas_in_reach * sigma / axis.span() + if sigma > 0.0 { of_pixels(1.0) } else { 0.0 }
        };
        let spare = match spec.bandwidth {
            _ if !is_smoothed(spec) => 0.0,
            _ if spec.kernel == HeatmapKernel::Stamp => of_pixels(4.0),
            Some(Bandwidth::Both(sigma)) => of_width(sigma),
            Some(Bandwidth::Each(sigmas)) => of_width(sigmas[at]),
            _ => of_pixels(sigmas_in_reach * spec.sigma.unwrap_or(USUAL_SIGMA)),
        };
        spare.min(0.25)
    };
    View::new(widened(tight.x(), spare(tight.x(), 0)), widened(tight.y(), spare(tight.y(), 1)))
}

/// A map's view, widened as far as the globe allows so that pixels of this size are square.
pub(super) fn squared(view: View, [width, height]: [usize; 2]) -> View {
    let pixel = (view.x().span() / width as f64).max(view.y().span() / height as f64);
    let widen = |axis: Axis, pixels: usize| {
        let spare = ((pixel * pixels as f64).min(360.0) / axis.span() - 1.0) / 2.0;
        if spare * (pixels as f64) < 1.0 { axis } else { widened(axis, spare) }
    };
    View::new(widen(view.x(), width), widen(view.y(), height))
}

/// The bins along one axis, and the pixels that each takes.
struct Cells {
    axis: Axis,
    bins: usize,
    pixels: usize,
}

/// Bins that each hold the same number of a lattice's sites, in about so many pixels.
fn cells_on(lattice: Lattice, kind: AxisKind, pixels: usize) -> Option<Cells> {
    let sites_in_bin = lattice.sites.div_ceil(pixels + pixels / 3);
    let bins = lattice.sites.div_ceil(sites_in_bin);
    let low = lattice.first - lattice.step / 2.0;
    let high = low + (bins * sites_in_bin) as f64 * lattice.step;
    let axis =
        if kind == AxisKind::Time { Axis::time(low as i64..=high as i64) } else { Axis::linear(low..=high) };
    Some(Cells { axis: axis.ok()?, bins, pixels: ((pixels + bins / 2) / bins).max(1) })
}

/// The lattices along x and y that have rows enough to show as stripes or specks.
pub(super) fn visible_lattices(spread: &Spread) -> [Option<Lattice>; 2] {
    let rows = spread.rows as usize;
    let is_filled = matches!(spread.lattices, [Some(x), Some(y)] if 4 * rows >= x.sites * y.sites);
    let is_visible = |lattice: &Lattice| {
        rows >= 4 * lattice.sites && (lattice.sites <= 64 || is_filled || rows >= 50 * lattice.sites)
    };
    spread.lattices.map(|lattice| lattice.filter(is_visible))
}

/// The kernel for bins in this view that follow some lattices. It smooths only along an axis that has none.
pub(super) fn kernel_beside(
    spec: &HeatmapSpec,
    view: View,
    bins: [usize; 2],
    lattices: [Option<Lattice>; 2],
) -> Kernel {
    let spans = [view.x().span(), view.y().span()];
    let sigmas =
        [0, 1].map(|at| if lattices[at].is_some() { 0.0 } else { USUAL_SIGMA * spans[at] / bins[at] as f64 });
    let bandwidth = (sigmas != [0.0; 2]).then_some(Bandwidth::Each(sigmas));
    kernel(&HeatmapSpec { bandwidth, sigma: Some(0.0), ..spec.clone() })
}

/// Makes the bins follow a lattice in the data, as others would show stripes or specks. Gives whether there is one.
pub(super) fn follow_lattices(spec: &mut HeatmapSpec, spread: &Spread, tight: View) -> bool {
    let lattices = visible_lattices(spread);
    let axes = [tight.x(), tight.y()];
    let on_lattices =
        [0, 1].map(|at| lattices[at].and_then(|lattice| cells_on(lattice, axes[at].kind(), USUAL_SIZE[at])));
    if on_lattices.iter().all(Option::is_none) {
        return false;
    }
    let smooth = with_margin(tight, USUAL_SIZE, spec);
    let smooth = [smooth.x(), smooth.y()];
    let sigma = spec.sigma.take().unwrap_or(0.0);
    let sigmas = [0, 1].map(|at| {
        if on_lattices[at].is_some() { 0.0 } else { sigma * smooth[at].span() / USUAL_SIZE[at] as f64 }
    });
    if sigmas == [0.0; 2] {
        spec.sigma = Some(0.0);
    } else {
        spec.bandwidth = Some(Bandwidth::Each(sigmas));
    }
    let plain = |at: usize| Cells { axis: smooth[at], bins: USUAL_SIZE[at], pixels: 1 };
    let [x, y] = on_lattices;
    let x = x.unwrap_or(plain(0));
    let y = y.unwrap_or(plain(1));
    spec.view = Some(view_ends(View::new(x.axis, y.axis)));
    spec.size = Some([x.bins, y.bins]);
    spec.cell_size.get_or_insert([x.pixels, y.pixels]);
    true
}
