//! Each kernel on both back ends, on data that is already where it is drawn.

use std::time::Instant;

use myria_gpu::Adapter;
use myria_heatmap_kde::{Forest, Heatmap, Points, View};
use myria_pcp_binning::{Axis, Lines, Pcp, Rows};
use myria_splat::{Camera, Particles, Sheet, Splat, Transfer};
use myria_volume::{Lattice, Piece, Rays};
use ndarray::Array3;
use serde_json::{Value, json};

use super::gpu::{Renderers, refusal};
use crate::runtime::job::Job;
use crate::runtime::room;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;

const WIDTH: usize = 1280;
const HEIGHT: usize = 720;
/// The runs of a kernel, of which the quickest counts.
const RUNS: usize = 3;
/// About the least that the samples take.
const HOST_BYTES_OF_A_ROW: u64 = 28;
const INDEXED_TOGETHER: usize = 1 << 26;

struct Race<'a> {
    job: &'a Job<'a>,
    on: Renderers,
    rows: usize,
    /// In bytes a second.
    bandwidth: f64,
    kernels: Vec<Value>,
}

/// What a kernel works on.
#[derive(Clone, Copy)]
struct Load {
    items: usize,
    /// Of the columns that a shader has to read for each.
    item_bytes: usize,
}

pub(super) fn report(job: &Job<'_>, rows: usize, only: Option<&str>) -> Result<Report> {
    if !(1000..=1 << 31).contains(&rows) {
        return Err(Error::spec("⟦rows⟧ must be from 1,000 to 2^31"));
    }
    room::for_data(rows as u64 * HOST_BYTES_OF_A_ROW, 0)?;
    let adapters = Adapter::all();
    let mut gpu = job.device().chosen(&adapters, job.host_rank())?.timed();
    if let Some(bytes) = job.memory() {
        gpu = gpu.resident_limit(bytes);
    }
    let bandwidth = myria_gpu::compute::bandwidth(&gpu).map_err(refusal)?;
    let mut race = Race { job, on: Renderers::new(gpu), rows, bandwidth, kernels: Vec::new() };
    let tools = ["heatmap", "pcp", "splat", "volume"];
    let stages = [Race::heatmaps, Race::parallel_coordinates, Race::particles, Race::volume];
    let progress = job.stage("timing");
    for (done, (tool, stage)) in tools.into_iter().zip(stages).enumerate() {
        progress.step(done, stages.len())?;
        if only.is_none_or(|only| only == tool) {
            stage(&mut race)?;
        }
    }
    let listed =
        adapters.iter().map(|adapter| json!({"name": adapter.name(), "hardware": adapter.is_hardware()}));
    let mut report = Report::default();
    report.set("adapters", Vec::from_iter(listed));
    report.set("adapter", race.on.gpu.name());
    report.set("bandwidth", bandwidth);
    report.set("threads", rayon::current_num_threads());
    report.set("kernels", race.kernels);
    Ok(report)
}

/// The sites of a lattice in the unit box, which a smooth flow has drawn together.
fn swirled(side: usize) -> [Vec<f64>; 3] {
    let place = |site: usize| {
        [site / side / side, site / side % side, site % side].map(|index| (index as f64 + 0.5) / side as f64)
    };
    let wave = |at: f64| (std::f64::consts::TAU * at).sin();
    let moved = |at: [f64; 3], axis: usize| at[axis] + 0.13 * wave(at[axis] + 0.3 * wave(at[(axis + 1) % 3]));
    [0, 1, 2].map(|axis| (0..side.pow(3)).map(|site| moved(place(site), axis).rem_euclid(1.0)).collect())
}

fn cube_root(count: usize) -> usize {
    (count as f64).cbrt().round() as usize
}

impl Race<'_> {
    fn time<T, E: Into<Error>>(
        &mut self,
        name: &str,
        Load { items, item_bytes }: Load,
        cpu: impl Fn() -> Result<T, E>,
        gpu: impl Fn() -> Result<T, E>,
    ) -> Result<()> {
        let device = &self.on.gpu;
        let quickest = |run: &dyn Fn() -> Result<T, E>| -> Result<_> {
            let mut runs = Vec::new();
            for _ in 0..RUNS {
                self.job.check_cancelled()?;
                let before = device.traffic();
                let start = Instant::now();
                run().map_err(Into::into)?;
                runs.push((start.elapsed(), device.traffic() - before));
            }
            runs.sort_by_key(|run| run.0);
            Ok((runs[0].0.as_secs_f64(), runs[0].1))
        };
        let (cpu, _) = quickest(&cpu)?;
        let (gpu, traffic) = quickest(&gpu)?;
        self.kernels.push(json!({
            "kernel": name,
            "items": items,
            "cpu": cpu,
            "gpu": gpu,
            "shaders": (traffic.seconds > 0.0).then_some(traffic.seconds),
            "at_bandwidth": (items * item_bytes) as f64 / self.bandwidth,
            "uploaded": traffic.uploaded,
            "read": traffic.read,
            "submits": traffic.submits,
        }));
        Ok(())
    }

    fn heatmaps(&mut self) -> Result<()> {
        let stars = myria_samples::Points::generate(0..self.rows, 1);
        let points = Points::new(stars.x(), stars.y());
        let mut forest = Forest::new();
        for (x, y) in stars.x().chunks(INDEXED_TOGETHER).zip(stars.y().chunks(INDEXED_TOGETHER)) {
            forest.add(&Points::new(x, y))?;
        }
        let plain = self.on.heatmap()?.upload(&points)?;
        let indexed = self.on.heatmap()?.upload_forest(&forest)?;
        let view = View::linear(-16.0..=16.0, -9.0..=9.0)?;
        let bins = Heatmap::new(WIDTH, HEIGHT);
        let smooth = bins.kernel(myria_heatmap_kde::Kernel::gaussian(3.0));
        let load = Load { items: self.rows, item_bytes: 8 };
        self.time("binning", load, || bins.render(&points, view), || bins.render(&plain, view))?;
        self.time("indexed heatmap", load, || smooth.render(&forest, view), || smooth.render(&indexed, view))
    }

    fn parallel_coordinates(&mut self) -> Result<()> {
        let stars = [1, 2].map(|seed| myria_samples::Points::generate(0..self.rows, seed));
        let columns = stars.iter().flat_map(|stars| [stars.x(), stars.y()]);
        let rows = Rows::new(columns)?;
        let renderer = self.on.pcp()?.clone();
        let resident = renderer.upload(&rows)?;
        let axis = Axis::linear(-16.0..=16.0)?;
        let plot = (0..4).fold(Pcp::new(HEIGHT), |plot, column| plot.axis(column, axis));
        let lines = Lines::new(WIDTH, HEIGHT);
        let on_gpu = || {
            let mut counts = renderer.counts(&plot)?;
            counts.add(&resident)?;
            Ok(counts.draw(&[(lines.clone(), false)])?.0.remove(0))
        };
        let load = Load { items: self.rows, item_bytes: 16 };
        self.time("parallel coordinates", load, || lines.render(&plot.count(&rows)?), on_gpu)
    }

    fn particles(&mut self) -> Result<()> {
        let splat = Splat::new(WIDTH, HEIGHT);
        let camera = Camera::new([0.5; 3], 1.5).orbit(30.0, 20.0);
        let renderer = self.on.splat()?.clone();
        let arranged = |count: usize| -> Result<_> {
            let [x, y, z] = swirled(cube_root(count));
            let particles = Particles::builder(&x, &y, &z).radius(0.005).build()?;
            Ok((x.len(), renderer.upload(&particles)?, particles))
        };
        let (count, resident, particles) = arranged(self.rows)?;
        self.time(
            "splats",
            Load { items: count, item_bytes: 12 },
            || splat.render(&particles, &camera),
            || splat.render(&resident, &camera),
        )?;

        let (count, resident, particles) = arranged(self.rows / 10)?;
        let veil = Transfer::new(0.0..=1.0, |_| [1.0, 1.0, 1.0, 0.1])?;
        self.time(
            "discs",
            Load { items: count, item_bytes: 32 },
            || splat.blend(&particles, &camera, &veil),
            || splat.blend(&resident, &camera, &veil),
        )?;

        let side = cube_root(self.rows / 100).max(8);
        let [x, y, z] = swirled(side);
        let sites = Vec::from_iter(0..x.len() as i64);
        let sheet = Sheet::builder(side, &sites, &x, &y, &z).periodic(1.0).build()?;
        self.time(
            "sheet",
            Load { items: x.len(), item_bytes: 12 },
            || splat.sheet(&sheet, &camera),
            || renderer.sheet(&splat, &sheet, &camera),
        )
    }

    fn volume(&mut self) -> Result<()> {
        let side = cube_root(self.rows);
        let lattice = Lattice::uniform([side; 3], [1.0 / side as f64; 3])?;
        let wave = |index: usize| (9.0 * index as f32 / side as f32).sin();
        let piece = Piece::whole(
            &lattice,
            Array3::from_shape_fn([side; 3], |(z, y, x)| wave(z) * wave(y) * wave(x)),
        )?;
        let resident = self.on.volume()?.upload(&piece)?;
        let fog = Transfer::new(0.3..=1.0, |at| [1.0, at as f32, 0.2, at as f32])?;
        let rays =
            Rays::new(WIDTH, HEIGHT, &Camera::new([0.5; 3], 1.8).orbit(30.0, 20.0), &lattice, &fog, 0.1)?
                .lit();
        let pieces = [piece];
        let load = Load { items: side.pow(3), item_bytes: 4 };
        self.time("rays", load, || Ok(rays.render(&pieces)), || resident.cast(&rays))
    }
}
