//! Memory that follows the rows, and loops that stop when they are told to.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use myria_base::cancel;
use myria_engine::Reading;
use myria_formats::{Column, Table};
use myria_heatmap_kde::{Axis, Heatmap, Kernel, Points, View};
use myria_pcp_binning::{Lines, Pcp, Rows};

use super::files::{Format, Frame};

#[test]
fn small_row_groups_take_room_for_their_own_rows() {
    let frame = Frame(vec![("x", Column::F64((0..20_000).map(f64::from).collect()))]);
    let saved = frame.saved_as(Format::Parquet(100), &Reading::default());
    let table = Table::open(&saved.data.files()[0]).unwrap();
    let columns = table.scan().column("x").batches().unwrap().flat_map(|batch| batch.unwrap().into_columns());
    let room: usize =
        columns.map(|column| if let Column::F64(values) = column { values.capacity() } else { 0 }).sum();
    assert!((20_000..=40_000).contains(&room), "room for {room} rows");
}

/// Whether some work ends early on threads that are cancelled.
fn stops<T: Send>(work: impl FnOnce() -> T + Send) -> bool {
    let flag = Arc::new(AtomicBool::new(true));
    let builder = rayon::ThreadPoolBuilder::new().start_handler(move |_| cancel::watch(Arc::clone(&flag)));
    builder.build().unwrap().install(|| cancel::caught(work).is_none())
}

#[test]
fn smoothing_and_the_drawing_of_lines_can_be_cancelled() {
    let shares = Vec::from_iter((0..5000).map(|row| (f64::from(row) * 0.618).fract()));
    let view = View::linear(0.0..=1.0, 0.0..=1.0).unwrap();
    for (kernel, points) in
        [(Kernel::gaussian(3.0), 1), (Kernel::gaussian(3.0), 5000), (Kernel::quartic(9.0), 5000)]
    {
        let mut bins = Heatmap::new(99, 99).kernel(kernel).bins(view).unwrap();
        bins.add(&Points::new(&shares[..points], &shares[..points])).unwrap();
        assert!(stops(|| bins.finish()), "{kernel:?} of {points}");
    }
    let rows = Rows::new([&shares[..], &shares[..]]).unwrap();
    let axis = Axis::linear(0.0..=1.0).unwrap();
    let plot = Pcp::new(32).axis(0, axis).axis(1, axis);
    let counts = plot.count(&rows).unwrap();
    assert!(stops(|| plot.count(&rows)));
    assert!(stops(|| Lines::new(99, 99).render(&counts)));
}
