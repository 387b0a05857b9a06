//! Slippy-map tiles.

use myria_grid::{Axis, View};

use crate::plan::BinningPlan;
use crate::{Error, Heatmap};

/// A tile of the Web Mercator world, numbered as web maps do: x from the west and y from the north.
///
/// ```
/// use myria_heatmap_kde::{Heatmap, Points, Tile};
///
/// let oslo = Points::new(&[10.75], &[59.91]);
/// let north_east = Tile::new(1, 1, 0)?;
/// assert_eq!(Heatmap::new(256, 256).render_tile(&oslo, north_east)?.total(), 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tile {
    zoom: u8,
    x: u32,
    y: u32,
}

impl Tile {
    /// The one tile at zoom 0.
    pub const WORLD: Self = Self { zoom: 0, x: 0, y: 0 };
    /// The deepest zoom: with 256 pixels a tile, the world is then 2^30 pixels wide.
    pub const MAX_ZOOM: u8 = 22;

    /// The tile `zoom/x/y`.
    ///
    /// # Errors
    /// [`Error::Tile`] if the zoom is past [`Self::MAX_ZOOM`], or `x` or `y` is not below 2^zoom.
    pub fn new(zoom: u8, x: u32, y: u32) -> Result<Self, Error> {
        if zoom > Self::MAX_ZOOM || (x | y) >> zoom != 0 {
            return Err(Error::Tile { zoom, x, y });
        }
        Ok(Self { zoom, x, y })
    }

    /// The zoom level.
    pub fn zoom(self) -> u8 {
        self.zoom
    }

    /// The column, from the west.
    pub fn x(self) -> u32 {
        self.x
    }

    /// The row, from the north.
    pub fn y(self) -> u32 {
        self.y
    }

    /// The four tiles that cover this one at the next zoom, or none past [`Self::MAX_ZOOM`].
    pub fn children(self) -> impl Iterator<Item = Self> {
        (0..4).filter_map(move |child| {
            Self::new(self.zoom + 1, 2 * self.x + child % 2, 2 * self.y + child / 2).ok()
        })
    }

    /// The longitudes and latitudes that it covers.
    pub fn view(self) -> View {
        let geo = |x, y| View::geo(x, y).expect("tiles lie inside the world");
        let world = geo(-180.0..=180.0, -Axis::MAX_LATITUDE..=Axis::MAX_LATITUDE);
        let tiles = f64::from(1_u32 << self.zoom);
        let range = |axis: Axis, at: f64| axis.value(at / tiles)..=axis.value((at + 1.0) / tiles);
        match self.zoom {
            0 => world,
            _ => geo(range(world.x(), self.x.into()), range(world.y(), tiles - 1.0 - f64::from(self.y))),
        }
    }

    pub(crate) fn plan(self, heatmap: &Heatmap) -> Result<BinningPlan, Error> {
        let (Self { zoom, x, y }, tiles) = (self, 1_usize << self.zoom);
        if heatmap.size.iter().any(|side| side.saturating_mul(tiles) > 1 << 30) {
            return Err(Error::Tile { zoom, x, y });
        }
        BinningPlan::part(
            heatmap,
            self.view(),
            Self::WORLD.view(),
            tiles,
            [x as usize, tiles - 1 - y as usize],
        )
    }
}
