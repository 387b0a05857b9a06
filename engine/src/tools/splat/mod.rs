//! Particles: from a spec to a scene, cameras, pixels and a figure.

mod anchor;
mod arrows;
mod cameras;
mod cells;
mod circles;
mod columns;
mod discs;
mod facets;
mod figure;
mod halo;
mod labels;
mod lattice;
pub(crate) mod lengths;
mod load;
mod mapped;
mod moments;
mod panels;
mod radii;
mod rows;
mod scene;
mod selected;
mod series;
mod sheet;
mod unused;
mod value;
mod window;

use std::sync::Arc;

use myria_formats::particle_types::STARS;
use myria_splat::{Bounds, Camera, Deposit, Detail, Grid, Kernel, Splat, Tally};
use serde_json::json;

use self::cameras::Shot;
use self::discs::Region;
use self::figure::{Pixels, Presentation};
use self::scene::{Scene, Stage};
use crate::data::dataset::Dataset;
use crate::data::particles::types_in;
use crate::data::picture::{Numbers, Picture, Sink};
use crate::data::table::{is_file_column, read_ids};
use crate::runtime::device::{Frames, Placed};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::view_facts;
use crate::spec::{Method, SplatSpec};

pub(crate) fn render(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    job.check_device()?;
    if let Some(size) = spec.size {
        job.check_memory(size, if spec.averaged().is_some() || spec.highlights() { 72 } else { 28 })?;
    }
    let method = if spec.streams { Method::Sheet } else { spec.method };
    let types = types_in(job, data.table(), &spec.types, spec.names_stars);
    let names_stars = spec.names_stars && types.contains(&STARS);
    let spec = &SplatSpec { method, types, names_stars, ..spec.clone() };
    unused::warn_of_options(job, spec, sink.is_some());
    let spec = &value::settle(job, data.table(), spec)?;
    facets::check(spec, sink.is_some())?;
    match (spec.halo.zip(spec.catalogue.as_ref()), &spec.highlight) {
        (Some(_), _) if sink.is_some() => Err(Error::spec("a ⟦halo⟧ cannot be filmed; ⟦centre⟧ halo:ID can")),
        (Some((halo, catalogue)), _) => halo::follow(job, data, spec, halo, catalogue),
        (None, Some(path)) => draw(job, data, spec, Some(read_ids(job, path)?.into()), sink),
        (None, None) => draw(job, data, spec, None, sink),
    }
}

/// Draws the spec's own view, and then for a `sink` each frame of a film.
fn draw(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &SplatSpec,
    chosen: Option<Arc<[i64]>>,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    let is_film = sink.is_some();
    let snapshots = series::snapshots(job, data, spec)?;
    if snapshots.len() > 1 {
        return match sink {
            Some(_) if spec.has_selection_apart() => Err(Error::spec(
                "a film through a series takes a ⟦selection⟧ only for the mass of ⟦method⟧ points, grid or discs",
            )),
            Some(sink) => series::film(job, &snapshots, spec, chosen, sink),
            None => panels::of_times(job, &snapshots, spec, chosen),
        };
    }
    if spec.facet.as_deref().is_some_and(|facet| is_file_column(data.table(), facet)) {
        return panels::of_files(job, data, spec, chosen);
    }
    let snapshot = &anchor::settle(job, std::slice::from_ref(data), spec)?[0];
    if spec.facet.is_some() || !spec.vectors.is_empty() {
        return facets::draw(job, snapshot, spec, chosen);
    }
    let scene = Scene::of(job, snapshot, spec, chosen.clone(), is_film)?;
    let shot = cameras::shot(spec, &scene, is_film, cameras::USUAL_SIDE)?;
    let mut cameras = vec![shot.camera];
    if is_film {
        cameras.extend(cameras::film(job, spec, shot.camera)?);
    }
    let presentation = &mut Presentation::new(job, snapshot, spec, &scene, shot.is_filled)?;
    presentation.show(job, snapshot, true)?;
    let mut studio = Studio { job, spec, scene: &scene, shot, cameras: &cameras, region: None, presentation };
    let mut picture = studio.picture(0)?;
    unused::tell_what_is_unseen(job, spec, &scene, picture.tally());
    let Some(sink) = sink else { return Ok(picture) };
    let progress = job.stage("drawing");
    for frame in 1..cameras.len() {
        progress.step(frame - 1, cameras.len() - 1)?;
        let picture = if snapshot.needs_sight() {
            // What the particles carry changes as the camera turns.
            let scene = &Scene::of(job, &snapshot.seen_by(&cameras[frame])?, spec, chosen.clone(), true)?;
            let presentation = &mut *studio.presentation;
            Studio { job, spec, scene, shot, cameras: &cameras, region: None, presentation }.picture(frame)?
        } else {
            studio.picture(frame)?
        };
        if job.leads() {
            sink(&picture)?;
        }
    }
    job.report_costs(&mut picture.report);
    Ok(picture)
}

/// Draws one scene with each of some cameras.
struct Studio<'a, 'b> {
    job: &'a Job<'a>,
    spec: &'a SplatSpec,
    scene: &'a Scene,
    shot: Shot,
    cameras: &'a [Camera],
    /// This rank's discs, once they have been sent to their regions.
    region: Option<Region>,
    presentation: &'a mut Presentation<'b>,
}

impl Studio<'_, '_> {
    fn lod(&self) -> f64 {
        self.spec.lod.unwrap_or(1.0)
    }

    fn splat(&self) -> Splat {
        let [width, height] = self.shot.size;
        let kernel =
            if self.spec.method == Method::Grid { Kernel::Square } else { columns::kernel(self.spec) };
        // Discs that go to their regions are thinned on the way.
        let drawn = if let Stage::Discs(_) = self.scene.stage { 1.0 } else { self.lod() };
        Splat::new(width, height).kernel(kernel).detail(Detail::Fraction(drawn))
    }

    /// The pixels of one frame, on the rank that leads.
    fn pixels(&mut self, frame: usize) -> Result<Option<Pixels>> {
        if self.spec.method == Method::Discs {
            return self.discs(frame);
        }
        let Self { job, spec, scene, .. } = *self;
        let camera = self.cameras[frame];
        job.clock.render.time(|| match &scene.stage {
            Stage::Particles(placed) if spec.widen && self.lod() < 1.0 => {
                self.kernels(&placed.widened(self.lod().cbrt().recip())?, &camera)
            }
            Stage::Particles(placed) => self.kernels(placed, &camera),
            // A slab can be thinner than a cell, so it is cut from the particles.
            Stage::Grid { mesh, .. } if cameras::thickness(spec).is_some() => {
                let [width, height] = self.shot.size;
                let cells = mesh.cells(Some(&camera.projection(width, height).map_err(Error::spec)?))?;
                self.sums(
                    &Placed::new(job, cells, 1.0, Frames::One)?,
                    self.splat(),
                    &camera.slab(f64::INFINITY),
                )
            }
            Stage::Grid { cells, .. } => self.sums(cells, self.splat(), &camera),
            Stage::Unarranged(rows) => {
                moments::of_kernels(job, spec, (rows, scene.values), &self.splat(), &camera)
            }
            Stage::Sheet(sheet) if spec.is_slice() => {
                moments::of_sheet(job, spec, sheet, &self.splat(), &camera)
            }
            Stage::Sheet(sheet) => {
                self.mass(crate::runtime::device::sheet(job, &self.splat(), sheet, &camera)?)
            }
            Stage::Discs(_) => unreachable!("discs are drawn above"),
        })
    }

    fn kernels(&self, placed: &Placed, camera: &Camera) -> Result<Option<Pixels>> {
        let splat = self.splat();
        let has_size = columns::kernel(self.spec) != Kernel::Point;
        let are_few =
            has_size && placed.are_few(self.job, &splat, camera, self.shot.size.iter().product())?;
        self.sums(placed, splat.exact(are_few), camera)
    }

    /// The mass or the mean of some particles.
    fn sums(&self, placed: &Placed, splat: Splat, camera: &Camera) -> Result<Option<Pixels>> {
        let Self { job, spec, .. } = *self;
        let own = placed.fill(job, || match spec.mean {
            Some(_) => splat.deposit_with_mean(camera),
            None if spec.highlights() => splat.deposit_with_share(camera),
            None => splat.deposit(camera),
        })?;
        if spec.mean.is_none() {
            return self.mass(own);
        }
        let mut means = own.refine_across(&mut job.to_leader())?;
        placed.refine(&mut means)?;
        Ok(means.merge_across(&mut job.to_leader())?.map(|means| {
            let opacity = job.wants_figure().then(|| means.opacity()).flatten();
            Pixels::Mean { mean: means.finish(), opacity: opacity.map(Arc::new) }
        }))
    }

    fn mass(&self, own: Deposit) -> Result<Option<Pixels>> {
        let merged = own.merge_across(&mut self.job.to_leader())?.map(Deposit::finish_with_mean);
        Ok(merged.map(|(mass, tinted)| Pixels::Mass { mass, tinted: tinted.map(Arc::new) }))
    }

    fn discs(&mut self, frame: usize) -> Result<Option<Pixels>> {
        let Self { job, spec, scene, cameras, .. } = *self;
        let splat = self.splat();
        let stands_for = if let Stage::Discs(_) = scene.stage { 1.0 / self.lod() } else { 1.0 };
        let transfer = discs::transfer(spec, scene.values, stands_for)?;
        if spec.mean.is_some() {
            job.note_if_range_misses(spec.style.colour_range, [scene.values.least, scene.values.most]);
        }
        let image = match &scene.stage {
            Stage::Discs(rows) => {
                // Regions serve every frame, unless the camera travels through a periodic box.
                let travels = rows.period.is_some()
                    && cameras.iter().any(|camera| camera.target() != cameras[0].target());
                let served = if travels { &cameras[frame..=frame] } else { cameras };
                let region = match self.region.take().filter(|_| !travels) {
                    Some(region) => region,
                    None => job
                        .clock
                        .index
                        .time(|| Region::new(job, (**rows).clone(), self.lod(), served, self.shot.size))?,
                };
                job.clock
                    .render
                    .time(|| self.region.insert(region).blend(job, &splat, &cameras[frame], &transfer))?
            }
            Stage::Particles(placed) => {
                let everywhere = Bounds { low: [f64::NEG_INFINITY; 3], high: [f64::INFINITY; 3] };
                Some(
                    job.clock
                        .render
                        .time(|| placed.blend(job, &splat, &cameras[frame], &transfer, everywhere))?,
                )
            }
            Stage::Grid { .. } | Stage::Sheet(_) | Stage::Unarranged(_) => {
                unreachable!("discs are particles")
            }
        };
        let (low, high) = transfer.range().into_inner();
        Ok(image.map(|image| Pixels::Discs { image, range: [low, high] }))
    }

    /// The pixels of one frame, and those of any picture behind it.
    fn layers(&mut self, frame: usize) -> Result<(Option<Pixels>, Option<Pixels>)> {
        let Self { job, spec, scene, shot, cameras, .. } = *self;
        let Some(behind) = &scene.behind else { return Ok((self.pixels(frame)?, None)) };
        let mut draw = |spec: &SplatSpec, scene: &Scene| {
            let presentation = &mut *self.presentation;
            Studio { job, spec, scene, shot, cameras, region: None, presentation }.pixels(frame)
        };
        Ok((draw(&selected::of_selected(spec), scene)?, draw(&selected::of_all(spec), behind)?))
    }

    fn picture(&mut self, frame: usize) -> Result<Picture> {
        let Self { job, spec, scene, .. } = *self;
        let camera = self.cameras[frame];
        let [width, height] = self.shot.size;
        let (pixels, behind) = self.layers(frame)?;
        let whole = scene.behind.as_deref().unwrap_or(scene);
        let tally_in_cells = match &whole.stage {
            Stage::Grid { mesh, .. } => {
                mesh.warn_if_coarse(job, &camera);
                let mut own = Tally::default();
                for part in &mesh.particles {
                    own += Splat::new(width, height).tally(part, &camera)?;
                }
                Some(job.ranks.sum(own.counts())?)
            }
            _ => None,
        };
        let frame_count = (self.cameras.len() > 1).then(|| self.cameras.len() as u16 - 1);
        let mut picture =
            Picture::empty(SplatSpec { frame_count: spec.frame_count.or(frame_count), ..spec.clone() });
        let Some(pixels) = pixels else { return Ok(picture) };
        let projection = camera.projection(width, height).map_err(Error::spec)?;
        let halos = self.presentation.circles.seen(job, &projection, scene.space.period(), spec.is_slice());
        if job.wants_figure() {
            picture.figure = self.presentation.panel(&pixels, behind.as_ref(), &camera, &halos)?.into();
        }
        let tally_behind = behind.as_ref().and_then(Pixels::mass).map(Grid::tally);
        let content = self.presentation.numbers(pixels);
        let mut tally = tally_in_cells.map(Tally::from_counts).or(tally_behind).unwrap_or(content.tally());
        tally.filtered += whole.filtered;
        tally.outside += whole.outside;
        let selected = match spec.averaged() {
            Some(_) => scene.kept,
            None => spec.highlights().then_some(scene.values.sum.round() as u64),
        };

        let mut report = job.report(tally, job.backend());
        report.set_view(projection.view());
        report.set("mass", if spec.width.is_some() { whole.mass_in_cube } else { Some(whole.mass) });
        self.presentation.describe(&mut report);
        if let Some(anchor) = scene.anchor {
            let [right, up, forward] = projection.axes();
            let rows = [right, up, forward.map(|part| 0.0 - part)];
            report.set("rotation", rows.map(|row| anchor.unturned(row).to_vec()).to_vec());
        }
        if spec.circles.is_some() {
            report.set("circles", circles::reported(&halos));
        }
        if let Some(selected) = selected {
            report.set("selected", selected);
        }
        whole.gaps.explain(job, &mut report);
        selected::tell_of_valueless(job, spec, scene);
        picture.extras.facts = json!({
            "axes": view_facts(projection.view()),
            "camera": {"target": projection.target(), "axes": projection.axes(), "height": camera.height(), "magnify": spec.magnify, "period": scene.space.period()},
            "rows": whole.count,
            "selected": selected,
            "values": [scene.values.least, scene.values.most],
            "detail": self.lod(),
            "derived": self.presentation.derivable,
        });
        Ok(Picture { report, numbers: Some(Numbers::Pixels(content)), ..picture })
    }
}
