//! Translucent discs, which ranks must hold by region so that their pictures can be put in depth order.

use myria_composite::{Over, Partition};
use myria_plot::ColourMap;
use myria_splat::{Bounds, Camera, Rgba, Splat, Summary, Tally, Transfer};

use super::rows::Rows;
use crate::data::picture::{channels, opacity_at};
use crate::runtime::across::for_each_image;
use crate::runtime::device::{Frames, Placed};
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::Result;

const USUAL_OPACITY: f64 = 0.3;

pub(super) fn colours(spec: &SplatSpec) -> ColourMap {
    spec.style.colours.unwrap_or(if spec.is_of_velocity() { ColourMap::BLUE_RED } else { ColourMap::PLASMA })
}

/// The colours of discs, each of which stands for so many `particles`.
pub(super) fn transfer(spec: &SplatSpec, values: Summary, particles: f64) -> Result<Transfer> {
    let colours = colours(spec);
    let colour = |fraction: f64| {
        let [red, green, blue, _] = channels(colours.at(fraction));
        let opacity = opacity_at(&spec.opacity, fraction).unwrap_or(USUAL_OPACITY);
        [red, green, blue, (1.0 - (1.0 - opacity).powf(particles)) as f32]
    };
    let found = (values.least < values.most).then_some([values.least, values.most]);
    let about_0 = |[least, most]: [f64; 2]| [least.min(-most), most.max(-least)];
    let found = if spec.is_of_velocity() { found.map(about_0) } else { found };
    // Without values, every disc has 0, and so a colour two thirds of the way up.
    let [low, high] = spec.style.colour_range.or(found).unwrap_or([-2.0, 1.0]);
    Ok(Transfer::new(low..=high, colour)?)
}

/// The discs that reach into this rank's region of space.
pub(super) struct Region {
    discs: Placed,
    regions: Partition,
    /// The fates of the particles of all the ranks, as the first camera sees them.
    pub(super) tally: Tally,
}

impl Region {
    /// Cuts space into regions, and gives this rank every disc that reaches into its own as any of `cameras` sees it.
    ///
    /// In a periodic box the cameras must have one target, as space is laid out around it.
    pub(super) fn new(
        job: &Job<'_>,
        mut rows: Rows,
        lod: f64,
        cameras: &[Camera],
        [width, height]: [usize; 2],
    ) -> Result<Self> {
        let all = rows.len();
        // Chosen before they are copied across the boundaries, so that none is cut in half.
        if lod < 1.0 {
            rows.thin(lod)?;
        }
        let mut tally = Splat::new(width, height).tally(&rows.build()?, &cameras[0])?;
        tally.filtered += (all - rows.len()) as u64;

        let centre = cameras[0].target();
        let from_centre =
            |point: [f64; 3]| (0..3).map(|axis| (point[axis] - centre[axis]).abs()).sum::<f64>();
        let mut edge_at_centre = 0.0_f64;
        let mut edge_growth = 0.0_f64;
        for camera in cameras {
            // A disc's soft edge reaches less than three pixels beyond it, and far pixels are larger.
            let projection = camera.projection(width, height).map_err(myria_splat::Error::from)?;
            let edge = 3.0 / projection.scale()[0].min(projection.scale()[1]);
            edge_at_centre =
                edge_at_centre.max(edge * (1.0 + projection.convergence() * from_centre(camera.target())));
            edge_growth = edge_growth.max(edge * projection.convergence());
        }
        let regions = rows.partition(&job.ranks, centre)?;
        rows.exchange(&job.ranks, |rows, row, found| {
            let point = rows.position(row, centre);
            let radius = rows.radius * rows.radii.as_ref().map_or(1.0, |radii| radii.values().get(row));
            let reach = Bounds::from(point).grown(radius + edge_at_centre + edge_growth * from_centre(point));
            if !reach.is_empty() && reach.sides().iter().all(|side| side.is_finite()) {
                for_each_image(reach, centre, rows.period, |image| {
                    regions.touching(image, |rank| found.push(rank))
                });
            }
        })?;
        let tally = Tally::from_counts(job.ranks.sum(tally.counts())?);
        Ok(Self { discs: Placed::new(job, vec![rows.build()?], 1.0, Frames::One)?, regions, tally })
    }

    /// The discs of every rank's region, on the rank that leads.
    pub(super) fn blend(
        &self,
        job: &Job<'_>,
        splat: &Splat,
        camera: &Camera,
        transfer: &Transfer,
    ) -> Result<Option<Rgba>> {
        let own = self.discs.blend(job, splat, camera, transfer, self.regions.region(job.ranks.rank()))?;
        let view = own.view();
        let mut pixels = own.into_pixels();
        let is_here = job.to_leader().composite_in_order(&mut pixels, &Over, &self.regions.order(camera))?;
        Ok(is_here.then(|| Rgba::new(pixels, view).with_tally(self.tally)))
    }
}
