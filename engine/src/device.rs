//! The one choice between the CPU and a GPU. The tools call this, and never ask which it is.

use myria_heatmap_kde::{Bins, Forest, Grid, Heatmap, Pilot, Points, View};
use myria_pcp_binning::{Counts, Lines, Rows};
use myria_splat::{Bounds, Camera, Deposit, Particles, Rgba, Sheet, Splat, Transfer};

use crate::spec::Backend;
use crate::{Error, Message, Result};

pub(crate) enum Device {
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu(Box<Renderers>),
}

/// The shaders of each tool, which are compiled when it is first used.
#[cfg(feature = "gpu")]
pub(crate) struct Renderers {
    gpu: myria_gpu::Gpu,
    heatmap: std::sync::OnceLock<myria_heatmap_kde::Renderer>,
    pcp: std::sync::OnceLock<myria_pcp_binning::Renderer>,
    splat: std::sync::OnceLock<myria_splat::Renderer>,
}

#[cfg(feature = "gpu")]
impl Renderers {
    fn compiled<'a, R, E: Into<Error>>(
        &self,
        slot: &'a std::sync::OnceLock<R>,
        compile: fn(&myria_gpu::Gpu) -> Result<R, E>,
    ) -> Result<&'a R> {
        if let Some(renderer) = slot.get() {
            return Ok(renderer);
        }
        let renderer = compile(&self.gpu).map_err(Into::into)?;
        Ok(slot.get_or_init(|| renderer))
    }

    fn heatmap(&self) -> Result<&myria_heatmap_kde::Renderer> {
        self.compiled(&self.heatmap, myria_heatmap_kde::Renderer::new)
    }

    fn pcp(&self) -> Result<&myria_pcp_binning::Renderer> {
        self.compiled(&self.pcp, myria_pcp_binning::Renderer::new)
    }

    fn splat(&self) -> Result<&myria_splat::Renderer> {
        self.compiled(&self.splat, myria_splat::Renderer::new)
    }
}

/// Evaluates `$cpu`, or on a GPU `$gpu` with `$on` bound to what is there.
macro_rules! dispatch {
    ($value:expr, Cpu $(($host:ident))? => $cpu:expr, Gpu($on:ident) => $gpu:expr $(,)?) => {
        match $value {
            Self::Cpu $(($host))? => $cpu,
            #[cfg(feature = "gpu")]
            Self::Gpu($on) => $gpu,
        }
    };
    ($value:expr, $source:ident => $body:expr) => {
        dispatch!($value, Cpu($source) => $body, Gpu($source) => $body)
    };
}

impl Device {
    #[cfg(feature = "gpu")]
    pub(crate) fn open(backend: Backend) -> Result<Self> {
        let gpu = match backend {
            Backend::Cpu => None,
            Backend::Auto => myria_gpu::Gpu::hardware().ok(),
            Backend::Gpu => {
                Some(myria_gpu::Gpu::any().map_err(|cause| Error::Device(Message(cause.to_string())))?)
            }
        };
        let renderers = |gpu| Renderers {
            gpu,
            heatmap: Default::default(),
            pcp: Default::default(),
            splat: Default::default(),
        };
        Ok(gpu.map_or(Self::Cpu, |gpu| Self::Gpu(Box::new(renderers(gpu)))))
    }

    #[cfg(not(feature = "gpu"))]
    pub(crate) fn open(backend: Backend) -> Result<Self> {
        match backend {
            Backend::Gpu => Err(Error::Device(Message(
                "this build has no GPU support; build it with `--features gpu`".into(),
            ))),
            _ => Ok(Self::Cpu),
        }
    }

    pub(crate) fn name(&self) -> &'static str {
        dispatch!(self, Cpu => "cpu", Gpu(_renderers) => "gpu")
    }

    /// The fewest points that are worth a call of [`Self::bin`].
    pub(crate) fn least_batch(&self) -> usize {
        dispatch!(self, Cpu => 1 << 15, Gpu(_renderers) => 1 << 21)
    }

    pub(crate) fn bin(&self, bins: &mut Bins, points: &Points<'_>) -> Result<()> {
        Ok(
            dispatch!(self, Cpu => bins.add(points), Gpu(renderers) => bins.add(&renderers.heatmap()?.upload(points)?))?,
        )
    }

    pub(crate) fn index(&self, forest: Forest) -> Result<Index> {
        Ok(
            dispatch!(self, Cpu => Index::Cpu(forest), Gpu(renderers) => Index::Gpu(renderers.heatmap()?.upload_forest(&forest)?)),
        )
    }

    /// Adds the rows to each of `all`.
    pub(crate) fn count(&self, all: &mut [Counts], rows: &Rows<'_>) -> Result<()> {
        Ok(dispatch!(self, Cpu => all.iter_mut().try_for_each(|counts| counts.add(rows)), Gpu(renderers) => {
            let resident = renderers.pcp()?.upload(rows)?;
            all.iter_mut().try_for_each(|counts| counts.add(&resident))
        })?)
    }

    pub(crate) fn lines(&self, lines: &Lines, counts: &Counts) -> Result<Grid> {
        Ok(
            dispatch!(self, Cpu => lines.render(counts), Gpu(renderers) => renderers.pcp()?.render(lines, counts))?,
        )
    }

    /// For each pixel, the distance of the line that is nearest to a priority.
    pub(crate) fn nearest_lines(&self, lines: &Lines, counts: &Counts) -> Result<Grid> {
        Ok(
            dispatch!(self, Cpu => lines.nearest(counts), Gpu(renderers) => renderers.pcp()?.nearest(lines, counts))?,
        )
    }

    pub(crate) fn place(&self, particles: Particles) -> Result<Placed> {
        Ok(
            dispatch!(self, Cpu => Placed::Cpu(particles), Gpu(renderers) => Placed::Gpu(renderers.splat()?.upload(&particles)?)),
        )
    }

    pub(crate) fn sheet(&self, splat: &Splat, sheet: &Sheet, camera: &Camera) -> Result<Deposit> {
        Ok(
            dispatch!(self, Cpu => splat.sheet(sheet, camera), Gpu(renderers) => renderers.splat()?.sheet(splat, sheet, camera))?,
        )
    }
}

/// Indexed points, where they are drawn.
pub(crate) enum Index {
    Cpu(Forest),
    #[cfg(feature = "gpu")]
    Gpu(myria_heatmap_kde::Resident),
}

impl Index {
    pub(crate) fn render(&self, heatmap: &Heatmap, view: View) -> Result<Grid> {
        Ok(dispatch!(self, source => heatmap.render(source, view))?)
    }

    pub(crate) fn fill(&self, mut bins: Bins) -> Result<Bins> {
        dispatch!(self, source => bins.add(source))?;
        Ok(bins)
    }

    pub(crate) fn fill_pilot(&self, pilot: &mut Pilot) -> Result<()> {
        Ok(dispatch!(self, source => pilot.add(source))?)
    }
}

/// Arranged particles, where they are drawn.
pub(crate) enum Placed {
    Cpu(Particles),
    #[cfg(feature = "gpu")]
    Gpu(myria_splat::Resident),
}

impl Placed {
    pub(crate) fn fill(&self, mut deposit: Deposit) -> Result<Deposit> {
        dispatch!(self, source => deposit.add(source))?;
        Ok(deposit)
    }

    /// Their discs in depth order, as far as those lie in `region`.
    pub(crate) fn blend(
        &self,
        splat: &Splat,
        camera: &Camera,
        transfer: &Transfer,
        region: Bounds,
    ) -> Result<Rgba> {
        Ok(dispatch!(self, source => splat.blend_within(source, camera, transfer, region))?)
    }
}
