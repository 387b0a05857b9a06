//! The same calls on either back end.

use myria_heatmap_kde::{Bins, Error, Forest, Grid, Heatmap, Layers, Points, View};

use crate::backend::Backend;

pub(super) enum Engine {
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu(myria_heatmap_kde::Renderer),
}

pub(super) enum Index {
    Cpu(Forest),
    #[cfg(feature = "gpu")]
    Gpu(myria_heatmap_kde::Resident),
}

/// A finished heatmap.
pub(super) enum Density {
    Plain(Grid),
    Layered(Layers),
}

impl Density {
    pub(super) fn of(bins: Bins, layered: bool) -> Self {
        if layered { Self::Layered(bins.finish_layers()) } else { Self::Plain(bins.finish()) }
    }

    pub(super) fn into_grid(self) -> Grid {
        match self {
            Self::Plain(grid) => grid,
            Self::Layered(layers) => layers.total().clone(),
        }
    }

    pub(super) fn grid(&self) -> &Grid {
        match self {
            Self::Plain(grid) => grid,
            Self::Layered(layers) => layers.total(),
        }
    }
}

impl Engine {
    pub(super) fn new(backend: &Backend) -> Result<Self, Error> {
        Ok(match backend {
            Backend::Cpu => Self::Cpu,
            #[cfg(feature = "gpu")]
            Backend::Gpu(gpu) => Self::Gpu(myria_heatmap_kde::Renderer::new(gpu)?),
        })
    }

    /// The fewest rows that are worth a call of [`Self::add`].
    pub(super) fn batch_rows(&self) -> usize {
        if matches!(self, Self::Cpu) { 0 } else { 1 << 21 }
    }

    pub(super) fn add(&self, bins: &mut Bins, points: &Points<'_>) -> Result<(), Error> {
        match self {
            Self::Cpu => bins.add(points),
            #[cfg(feature = "gpu")]
            Self::Gpu(renderer) => bins.add(&renderer.upload(points)?),
        }
    }

    pub(super) fn index(&self, forest: Forest) -> Result<Index, Error> {
        Ok(match self {
            Self::Cpu => Index::Cpu(forest),
            #[cfg(feature = "gpu")]
            Self::Gpu(renderer) => Index::Gpu(renderer.upload_forest(&forest)?),
        })
    }
}

macro_rules! with_source {
    ($index:expr, $source:ident => $body:expr) => {
        match $index {
            Index::Cpu($source) => $body,
            #[cfg(feature = "gpu")]
            Index::Gpu($source) => $body,
        }
    };
}

impl Index {
    pub(super) fn render(&self, heatmap: &Heatmap, view: View) -> Result<Grid, Error> {
        with_source!(self, source => heatmap.render(source, view))
    }

    pub(super) fn fill(&self, mut bins: Bins) -> Result<Bins, Error> {
        with_source!(self, source => bins.add(source))?;
        Ok(bins)
    }
}
