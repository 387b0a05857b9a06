//! Adding the values of cells up on pixels.

use rayon::prelude::*;

use crate::Placement;

/// A pixel is blank if cells with a value cover less of it. That is a half, less what rounding takes.
const LEAST_COVER: f64 = 0.45;
/// The same at the edge of a map, which may itself take over half of a pixel at a corner.
const LEAST_COVER_AT_EDGE: f64 = 0.1;

/// What a pixel has so far: the weighted sum of its values, their weight, and the weight that the pixel could hold.
///
/// For classes, the first is the value of the largest piece, the second that piece's weight, and the third the weight
/// of all the pieces that have a value.
type Sums = [f64; 3];

/// The mean by area of the cells in each pixel.
#[derive(Clone, Debug)]
pub struct Means {
    pixels: Vec<Sums>,
    width: usize,
    takes_largest: bool,
    /// The cells that were drawn, outside and skipped.
    fates: [u64; 3],
}

#[inline]
fn merged(own: Sums, more: Sums, takes_largest: bool) -> Sums {
    match takes_largest {
        true if (more[1], more[0]) > (own[1], own[0]) => [more[0], more[1], own[2] + more[2]],
        true => [own[0], own[1], own[2] + more[2]],
        false => [own[0] + more[0], own[1] + more[1], own[2] + more[2]],
    }
}

impl Means {
    /// For a picture of this many pixels across and down.
    pub fn new([width, height]: [usize; 2]) -> Self {
        Self { pixels: vec![[0.0; 3]; width * height], width, takes_largest: false, fates: [0; 3] }
    }

    /// The same for classes, which have no mean. A pixel has the class of its largest piece.
    pub fn of_classes(size: [usize; 2]) -> Self {
        Self { takes_largest: true, ..Self::new(size) }
    }

    /// Adds the value of each cell of a placement. One that is not finite is missing.
    ///
    /// # Panics
    /// If there are fewer values than cells, or the placement is of a larger picture.
    pub fn add(&mut self, placement: &Placement, values: &[f64]) {
        let mut drawn = 0;
        let mut latest = u32::MAX;
        for share in &placement.shares {
            let value = values[share.cell as usize];
            let weight = f64::from(share.weight);
            let has_value = value.is_finite();
            drawn += u64::from(has_value && share.cell != latest);
            latest = share.cell;
            // Exact shares are of a pixel that holds 1. Centres are measured against each other.
            let more = match (has_value, self.takes_largest, placement.is_exact) {
                (true, true, is_exact) => [value, weight, if is_exact { weight } else { 1.0 }],
                (true, false, is_exact) => [value * weight, weight, if is_exact { 0.0 } else { weight }],
                (false, false, false) => [0.0, 0.0, weight],
                (false, ..) => continue,
            };
            let pixel = &mut self.pixels[share.pixel as usize];
            *pixel = merged(*pixel, more, self.takes_largest);
        }
        let placeless = placement.unplaced.iter().filter(|&&cell| values[cell as usize].is_finite()).count();
        let skipped = (values.iter().filter(|value| !value.is_finite()).count() + placeless) as u64;
        let more = [drawn, values.len() as u64 - drawn - skipped, skipped];
        self.fates = [0, 1, 2].map(|fate| self.fates[fate] + more[fate]);
    }

    /// Takes in the cells that another thread has added.
    ///
    /// # Panics
    /// If the two differ in size, or only one is of classes.
    pub fn merge(&mut self, other: &Self) {
        let shape = |means: &Self| (means.width, means.pixels.len(), means.takes_largest);
        assert_eq!(shape(self), shape(other), "only the means of one picture merge");
        for (own, &more) in self.pixels.iter_mut().zip(&other.pixels) {
            *own = merged(*own, more, self.takes_largest);
        }
        self.fates = [0, 1, 2].map(|fate| self.fates[fate] + other.fates[fate]);
    }

    /// Gives a pixel that holds no centre the value of its nearest cell.
    #[inline]
    #[doc(hidden)]
    pub fn fill(&mut self, pixel: u32, value: f64) {
        if value.is_finite() {
            self.pixels[pixel as usize] = [value, 1.0, 1.0];
        }
    }

    /// How many cells were drawn, lay outside the picture, and had no value or no place.
    #[doc(hidden)]
    pub fn fates(&self) -> [u64; 3] {
        self.fates
    }

    /// Takes in the pixels of other ranks. `fold` joins the lists of all of them, two at a time, with its second argument.
    ///
    /// # Errors
    /// That of `fold`.
    #[doc(hidden)]
    pub fn merge_across<E>(
        &mut self,
        fold: impl FnOnce(
            Vec<[f64; 3]>,
            &dyn Fn(Vec<[f64; 3]>, Vec<[f64; 3]>) -> Vec<[f64; 3]>,
        ) -> Result<Vec<[f64; 3]>, E>,
    ) -> Result<(), E> {
        let takes_largest = self.takes_largest;
        let join = |low: Vec<Sums>, high: Vec<Sums>| {
            low.into_iter().zip(high).map(|(low, high)| merged(low, high, takes_largest)).collect()
        };
        self.pixels = fold(std::mem::take(&mut self.pixels), &join)?;
        Ok(())
    }

    /// The pixels, row by row. One is NaN off the map's [mask](myria_map::Map::mask), and where most of it has no value.
    pub fn finish(&self, mask: &[bool]) -> Vec<f64> {
        let is_at_edge = |pixel: usize| {
            let [row, column] = [pixel / self.width, pixel % self.width];
            let columns = column.saturating_sub(1)..(column + 2).min(self.width);
            let mut rows = mask.chunks(self.width).take(row + 2).skip(row.saturating_sub(1));
            rows.any(|row| row[columns.clone()].contains(&false))
        };
        let is_covered = |pixel: usize, cover: f64| {
            cover >= LEAST_COVER || cover >= LEAST_COVER_AT_EDGE && is_at_edge(pixel)
        };
        let value = |(pixel, &[sum, weight, room]): (usize, &Sums)| match self.takes_largest {
            _ if !mask[pixel] => f64::NAN,
            true if is_covered(pixel, room) => sum,
            false if room > 0.0 && weight >= LEAST_COVER * room => sum / weight,
            false if room == 0.0 && is_covered(pixel, weight) => sum / weight,
            _ => f64::NAN,
        };
        self.pixels.par_iter().enumerate().with_min_len(1 << 14).map(value).collect()
    }
}
