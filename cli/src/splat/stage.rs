//! Drawing on either back end, and putting the ranks' pictures together.

use myria_composite::{Compositor, Over, Partition, Ranks};
use myria_splat::{Bounds, Camera, Deposit, Grid, Particles, Rgba, Sheet, Source, Splat, Transfer};

use super::rows::Rows;
use crate::backend::Backend;
use crate::error::Result;

pub(crate) enum Picture {
    /// With the highlighted share of each pixel.
    Mass(Grid, Option<Box<Grid>>),
    Mean(Grid),
    Discs(Rgba),
}

/// A rank's particles, where they are drawn.
pub(crate) enum Stage {
    Cpu(Particles),
    Sheet(Sheet),
    #[cfg(feature = "gpu")]
    GpuSheet(Sheet, myria_splat::Renderer),
    #[cfg(feature = "gpu")]
    Gpu(myria_splat::Resident),
}

impl Stage {
    pub(crate) fn new(backend: &Backend, particles: Particles) -> Result<Self> {
        Ok(match backend {
            Backend::Cpu => Self::Cpu(particles),
            #[cfg(feature = "gpu")]
            Backend::Gpu(gpu) => Self::Gpu(myria_splat::Renderer::new(gpu)?.upload(&particles)?),
        })
    }

    pub(crate) fn of_sheet(backend: &Backend, sheet: Sheet) -> Result<Self> {
        Ok(match backend {
            Backend::Cpu => Self::Sheet(sheet),
            #[cfg(feature = "gpu")]
            Backend::Gpu(gpu) => Self::GpuSheet(sheet, myria_splat::Renderer::new(gpu)?),
        })
    }

    /// This rank's mass, and if `mean` is set its mass times value.
    pub(crate) fn deposit(&self, splat: &Splat, camera: &Camera, mean: bool) -> Result<Deposit> {
        fn of(
            source: &impl Source,
            empty: Result<Deposit, myria_splat::Error>,
        ) -> Result<Deposit, myria_splat::Error> {
            empty.and_then(|mut deposit| deposit.add(source).map(|()| deposit))
        }
        let empty = || if mean { splat.deposit_with_mean(camera) } else { splat.deposit(camera) };
        Ok(match self {
            Self::Cpu(particles) => of(particles, empty()),
            Self::Sheet(sheet) => splat.sheet(sheet, camera),
            #[cfg(feature = "gpu")]
            Self::Gpu(resident) => of(resident, empty()),
            #[cfg(feature = "gpu")]
            Self::GpuSheet(sheet, renderer) => renderer.sheet(splat, sheet, camera),
        }?)
    }

    /// The discs of every rank's region, on the rank that leads.
    pub(crate) fn blend(
        &self,
        splat: &Splat,
        camera: &Camera,
        transfer: &Transfer,
        regions: &Partition,
        compositor: &mut Compositor,
    ) -> Result<Option<Rgba>> {
        let region = regions.region(compositor.ranks().rank());
        let own = match self {
            Self::Cpu(particles) => splat.blend_within(particles, camera, transfer, region),
            #[cfg(feature = "gpu")]
            Self::Gpu(resident) => splat.blend_within(resident, camera, transfer, region),
            _ => return Err(crate::error::Error::usage("a sheet has no discs")),
        }?;
        let (view, tally, mut pixels) = (own.view(), own.tally(), own.into_pixels());
        Ok(compositor
            .composite_in_order(&mut pixels, &Over, &regions.order(camera))?
            .then(|| Rgba::new(pixels, view).with_tally(tally)))
    }
}

/// Cuts space into regions, and gives this rank every disc that reaches into its own as any of `cameras` sees it.
///
/// In a periodic box the cameras must have one target, as space is laid out around it.
pub(crate) fn discs_of_region(
    mut rows: Rows,
    ranks: &Ranks,
    cameras: &[Camera],
    size: [usize; 2],
) -> Result<(Particles, Partition)> {
    let (centre, mut near, mut slope) = (cameras[0].target(), 0.0_f64, 0.0_f64);
    let from_centre = |point: [f64; 3]| (0..3).map(|axis| (point[axis] - centre[axis]).abs()).sum::<f64>();
    for camera in cameras {
        // A disc's soft edge reaches less than three pixels beyond it, and far pixels are larger.
        let projection = camera.projection(size[0], size[1])?;
        let edge = 3.0 / projection.scale()[0].min(projection.scale()[1]);
        near = near.max(edge * (1.0 + projection.convergence() * from_centre(camera.target())));
        slope = slope.max(edge * projection.convergence());
    }
    let regions = rows.partition(ranks, centre)?;
    rows.exchange(ranks, |rows, row, found| {
        let (point, radius) = (
            rows.position(row, centre),
            rows.radius * rows.radii.as_ref().map_or(1.0, |radii| radii.values().get(row)),
        );
        let reach = Bounds::from(point).grown(radius + near + slope * from_centre(point));
        if reach.is_empty() || !reach.sides().iter().all(|side| side.is_finite()) {
            return;
        }
        // What sticks out of a periodic box comes in on the other side.
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let beyond = |period: f64| {
                [
                    (reach.low[axis] < centre[axis] - period / 2.0).then_some(period),
                    (reach.high[axis] > centre[axis] + period / 2.0).then_some(-period),
                ]
            };
            rows.period.map_or([None; 2], beyond).into_iter().flatten().chain([0.0])
        });
        for shift in x
            .flat_map(|x| y.clone().map(move |y| [x, y]))
            .flat_map(|[x, y]| z.clone().map(move |z| [x, y, z]))
        {
            let [low, high] =
                [reach.low, reach.high].map(|corner| [0, 1, 2].map(|axis| corner[axis] + shift[axis]));
            regions.touching(Bounds { low, high }, |rank| found.push(rank));
        }
        found.sort_unstable();
        found.dedup();
    })?;
    Ok((rows.build()?, regions))
}
