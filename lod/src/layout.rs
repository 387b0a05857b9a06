use std::sync::Arc;

use bytemuck::Pod;
use myria_base::{memory, simd};
use myria_camera::Bounds;
use myria_grid::{Shared, Values, typed};
use rayon::prelude::*;

use crate::error::check_length;
use crate::{Brick, Cells, Error, build};

/// Positions in progressive order, and their bricks. Clones share them.
///
/// ```
/// let x: Vec<f32> = (0..10_000).map(|row| row as f32).collect();
/// let layout = myria_lod::Layout::builder(&x, &x, &x).build()?;
/// assert_eq!(layout.bricks().iter().map(|brick| brick.len()).sum::<usize>(), 10_000);
/// assert_eq!(layout.restore(&layout.arrange(&x)?, f32::NAN)?, x);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Layout {
    positions: [Shared; 3],
    bricks: Arc<[Brick]>,
    order: Option<Arc<Vec<u32>>>,
    /// The rows given, with those left out.
    given: usize,
}

/// The columns for a [`Layout`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct LayoutBuilder<'a> {
    positions: [Values<'a>; 3],
    keep: Option<&'a [bool]>,
    cells: Option<&'a Cells>,
}

impl<'a> LayoutBuilder<'a> {
    /// Leaves out the rows whose flag is false. Rows whose position is not finite are always left out.
    pub fn keep(self, flags: &'a [bool]) -> Self {
        Self { keep: Some(flags), ..self }
    }

    /// Arranges them as a part of more points, if that has any cells.
    #[doc(hidden)]
    pub fn cells(self, cells: Option<&'a Cells>) -> Self {
        Self { cells, ..self }
    }

    /// Arranges the points on all threads.
    ///
    /// # Errors
    /// [`Error::Length`] if the columns differ in length, and [`Error::TooManyRows`] for 2^32 or more.
    pub fn build(self) -> Result<Layout, Error> {
        let given = self.positions[0].len();
        self.positions
            .iter()
            .map(Values::len)
            .chain(self.keep.map(<[bool]>::len))
            .try_for_each(|len| check_length(given, len))?;
        u32::try_from(given).map_err(|_| Error::TooManyRows(given))?;
        let (positions, bricks, order) = build::build(self.positions, self.keep, self.cells);
        Ok(Layout { positions, bricks: bricks.into(), order: Some(Arc::new(order)), given })
    }
}

impl Layout {
    /// Starts a layout. Positions stay `f32` if all three columns are, and otherwise become `f64`.
    pub fn builder<'a>(
        x: impl Into<Values<'a>>,
        y: impl Into<Values<'a>>,
        z: impl Into<Values<'a>>,
    ) -> LayoutBuilder<'a> {
        LayoutBuilder { positions: [x.into(), y.into(), z.into()], keep: None, cells: None }
    }

    /// A layout that was arranged before, such as one in a file. Rows in no brick count as left out.
    #[doc(hidden)]
    pub fn from_bricks(positions: [Shared; 3], bricks: Vec<Brick>) -> Result<Self, Error> {
        let given = positions[0].values().len();
        positions.iter().try_for_each(|column| check_length(given, column.values().len()))?;
        let reach = bricks.iter().flat_map(Brick::tiers).map(|rows| rows.end).max().unwrap_or(0);
        let total = bricks.iter().fold(0_usize, |total, brick| total.saturating_add(brick.len()));
        check_length(reach.max(total).max(given), given)?;
        Ok(Self { positions, bricks: bricks.into(), order: None, given })
    }

    /// Only some of its bricks, at any detail with the points that they have among all.
    #[doc(hidden)]
    #[must_use]
    pub fn part(self, bricks: std::ops::Range<usize>, counts_the_skipped: bool) -> Self {
        let points = |bricks: &[Brick]| bricks.iter().map(Brick::len).sum::<usize>();
        let mut own = self.bricks[bricks.clone()].to_vec();
        own.iter_mut().take(1).for_each(|first| first.lead = points(&self.bricks[..bricks.start]));
        let given = points(&own) + if counts_the_skipped { self.skipped() } else { 0 };
        Self { positions: self.positions, bricks: own.into(), order: None, given }
    }

    /// The x, y and z of each row, as arranged.
    pub fn positions(&self) -> [Values<'_>; 3] {
        self.positions.each_ref().map(Shared::values)
    }

    /// The bricks, in Morton order.
    pub fn bricks(&self) -> &[Brick] {
        &self.bricks
    }

    /// The points in all the bricks.
    pub fn len(&self) -> usize {
        self.bricks.iter().map(Brick::len).sum()
    }

    /// Whether it has no points.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows that were left out.
    pub fn skipped(&self) -> usize {
        self.given - self.len()
    }

    /// The smallest box around the points.
    pub fn bounds(&self) -> Bounds {
        self.bricks.iter().map(Brick::bounds).fold(Bounds::EMPTY, Bounds::join)
    }

    /// For each arranged row, the row that it was given in.
    ///
    /// # Errors
    /// [`Error::NoOrder`] for a layout that was stored without it.
    pub fn order(&self) -> Result<&[u32], Error> {
        self.order.as_ref().map(|order| order.as_slice()).ok_or(Error::NoOrder)
    }

    /// Drops the order, which takes 4 bytes a point and is needed only to arrange and restore columns.
    #[must_use]
    pub fn without_order(self) -> Self {
        Self { order: None, ..self }
    }

    /// Another column of the given rows, in the layout's order.
    ///
    /// # Errors
    /// As [`Self::order`], and [`Error::Length`] unless the column has a value for each row that was given.
    pub fn arrange<T: Pod + Send + Sync>(&self, column: &[T]) -> Result<Vec<T>, Error> {
        const RUN: usize = 1 << 14;
        let order = self.order()?;
        check_length(self.given, column.len())?;
        let mut arranged = memory::zeroed(order.len());
        arranged.par_chunks_mut(RUN).zip(order.par_chunks(RUN)).for_each(|(arranged, order)| {
            for (at, (value, &row)) in arranged.iter_mut().zip(order).enumerate() {
                simd::prefetch(column, order.get(at + 64).map_or(0, |&ahead| ahead as usize));
                *value = column[row as usize];
            }
        });
        Ok(arranged)
    }

    /// Puts a column of any numeric type in the layout's order.
    ///
    /// # Errors
    /// As [`Self::arrange`].
    pub fn arrange_values(&self, column: Values<'_>) -> Result<Shared, Error> {
        typed!(column, column => self.arrange(column).map(Shared::new))
    }

    /// An arranged column in the order that the rows were given in, with `fill` for those left out.
    ///
    /// # Errors
    /// As [`Self::order`], and [`Error::Length`] unless the column has a value for each arranged row.
    pub fn restore<T: Clone>(&self, arranged: &[T], fill: T) -> Result<Vec<T>, Error> {
        let order = self.order()?;
        check_length(order.len(), arranged.len())?;
        let mut column = vec![fill; self.given];
        order.iter().zip(arranged).for_each(|(&row, value)| column[row as usize] = value.clone());
        Ok(column)
    }
}
