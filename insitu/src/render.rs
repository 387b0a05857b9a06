//! Drawing blocks, and merging the ranks' pictures.

use myria_composite::{Compositor, Error, Operator, Over, Ranks};
use myria_scoring::Sample;
use myria_volume::{
    Bounds, Camera, Direction, Fragment, Grid, Lattice, Piece, Rays, Rgba, Shell, Shells, Slice, Surface,
    Transfer,
};
use ndarray::{Array2, s};
use rayon::prelude::*;

/// What is drawn of the field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Render {
    /// The surface around the values of at least this.
    Isosurface(f64),
    /// Ray casting, with opacities that are those of a layer a twentieth of the field's longest side deep.
    Volume(Transfer),
    /// The values on the plane at this place along an axis.
    Slice(Direction, f64),
    /// As [`Self::Volume`], and shaded by the field's gradient.
    LitVolume(Transfer),
    /// Several isosurfaces, which may be translucent. With colours, those are of the
    /// [second field](crate::InSitu::step_coloured) of each step.
    Shells(Vec<Shell>, Option<Transfer>),
}

impl Render {
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Volume(transfer) => format!("Volume({:?})", transfer.range()),
            Self::LitVolume(transfer) => format!("LitVolume({:?})", transfer.range()),
            Self::Shells(shells, colours) => {
                format!("Shells({shells:?}, {:?})", colours.as_ref().map(Transfer::range))
            }
            _ => format!("{self:?}"),
        }
    }

    /// The rays that a pipeline casts, if this is a volume.
    #[doc(hidden)]
    pub fn rays(
        &self,
        size: [usize; 2],
        camera: &Camera,
        lattice: &Lattice,
    ) -> Option<Result<Rays, myria_volume::Error>> {
        let (Self::Volume(transfer) | Self::LitVolume(transfer)) = self else { return None };
        Some(self.rays_through(transfer, size, camera, lattice))
    }

    fn rays_through(
        &self,
        transfer: &Transfer,
        [width, height]: [usize; 2],
        camera: &Camera,
        lattice: &Lattice,
    ) -> Result<Rays, myria_volume::Error> {
        let thickness = lattice.bounds().sides().into_iter().fold(0.0, f64::max) / 20.0;
        let rays = Rays::new(width, height, camera, lattice, transfer, thickness)?;
        Ok(if self.is_lit() { rays.lit() } else { rays })
    }

    /// Whether it is lit, and so needs one more point on each side of a block for the slopes.
    pub(crate) fn is_lit(&self) -> bool {
        matches!(self, Self::Isosurface(_) | Self::LitVolume(_) | Self::Shells(..))
    }
}

/// A finished picture.
#[derive(Debug)]
#[non_exhaustive]
pub enum Picture {
    /// Of an isosurface.
    Surface(Surface),
    /// Of ray casting, or of several isosurfaces.
    Volume(Rgba),
    /// Of a slice.
    Slice(Grid),
}

pub(crate) struct Scene {
    pub(crate) lattice: Lattice,
    pub(crate) render: Render,
    pub(crate) size: [usize; 2],
    pub(crate) camera: Option<Camera>,
    /// What a slice shows, unless it is the whole plane.
    pub(crate) window: Option<Window>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// To the right, and up.
    pub(crate) ranges: [[f64; 2]; 2],
    /// Of the first.
    pub(crate) period: Option<f64>,
}

/// A rank's picture while it is drawn.
pub(crate) enum Canvas {
    Surface(Surface, f64),
    Rays(Rays),
    Shells(Shells),
    Slice(Slice),
}

impl Scene {
    pub(crate) fn camera(&self) -> Camera {
        let (bounds, [x, y, z]) = (self.lattice.bounds(), self.lattice.bounds().centre());
        let far = bounds.sides().into_iter().fold(0.0, f64::max);
        let usual = || {
            Camera::new([x, y, z], far)
                .seen_from([x - 0.5 * far, y - far, z + 0.5 * far], [0.0, 0.0, 1.0])
                .perspective(25.0)
                .fit(bounds, self.size[0], self.size[1])
                .zoom(0.98)
        };
        self.camera.unwrap_or_else(usual)
    }

    pub(crate) fn canvas(&self) -> Result<Canvas, Box<dyn std::error::Error>> {
        let [width, height] = self.size;
        Ok(match &self.render {
            &Render::Slice(direction, place) => {
                let whole = Slice::new(width, height, &self.lattice, direction, place)?;
                Canvas::Slice(match self.window {
                    Some(Window { ranges, period }) => whole.within(ranges, period)?,
                    None => whole,
                })
            }
            _ if self.lattice.shape().contains(&1) => {
                return Err("a field that is one point deep can only be sliced".into());
            }
            Render::Isosurface(level) if !level.is_finite() => {
                return Err("the level of an isosurface must be finite".into());
            }
            &Render::Isosurface(level) => {
                Canvas::Surface(Surface::new(width, height, &self.camera())?, level)
            }
            Render::Volume(transfer) | Render::LitVolume(transfer) => {
                Canvas::Rays(self.render.rays_through(transfer, self.size, &self.camera(), &self.lattice)?)
            }
            Render::Shells(shells, colours) => {
                let plain = Shells::new(width, height, &self.camera(), shells)?;
                Canvas::Shells(colours.iter().fold(plain, Shells::coloured))
            }
        })
    }
}

impl Canvas {
    /// Whether each block gives a fragment, which is blended behind those of the blocks before it.
    pub(crate) fn blends(&self) -> bool {
        matches!(self, Self::Rays(_) | Self::Shells(_))
    }

    /// The blocks in the order that they must be blended, in rounds that each give a rank about one image of pixels.
    pub(crate) fn rounds(
        &self,
        bounds: &[Bounds],
        places: &[usize],
        ranks: usize,
        pixels: usize,
    ) -> Vec<Vec<usize>> {
        let (order, reaches): (_, Vec<_>) = match self {
            Self::Rays(rays) => (rays.order(bounds), bounds.iter().map(|block| rays.pixels(block)).collect()),
            Self::Shells(shells) => {
                (shells.order(bounds), bounds.iter().map(|block| shells.pixels(block)).collect())
            }
            _ => return vec![(0..bounds.len()).collect()],
        };
        let mut rounds = vec![Vec::new()];
        let mut held = vec![0; ranks];
        for id in order {
            if held[places[id]] > pixels {
                held.fill(0);
                rounds.push(Vec::new());
            }
            held[places[id]] += reaches[id].iter().map(ExactSizeIterator::len).product::<usize>();
            rounds.last_mut().into_iter().for_each(|round| round.push(id));
        }
        rounds
    }

    pub(crate) fn draw<T: Sample>(
        &self,
        piece: &Piece<'_, T>,
        second: Option<&Piece<'_, T>>,
    ) -> Result<Fragment, myria_volume::Error> {
        match self {
            Self::Surface(surface, level) => surface.add(&piece.isosurface(*level)?),
            Self::Slice(slice) => slice.add(piece),
            Self::Rays(rays) => return Ok(rays.cast(piece)),
            Self::Shells(shells) => return shells.cast(piece, second),
        }
        Ok(Fragment::default())
    }

    /// The picture on rank 0. `rows` are this rank's of a ray-cast one.
    pub(crate) fn finish(
        self,
        scene: &Scene,
        rows: Vec<[f32; 4]>,
        compositor: &mut Compositor,
    ) -> Result<Option<Picture>, Error> {
        let (ranks, [width, height]) = (compositor.ranks().clone(), scene.size);
        match self {
            Self::Surface(surface, _) => Ok(surface.merge_across(compositor)?.map(Picture::Surface)),
            Self::Slice(slice) => {
                Ok(slice.merge_across(compositor)?.map(|slice| Picture::Slice(slice.finish())))
            }
            Self::Rays(_) | Self::Shells(_) => {
                let pixels = if ranks.count() == 1 { rows } else { gathered(&ranks, &rows, scene.size)? };
                let view = scene.camera().projection(width, height).map(|projection| projection.view());
                let pixels = Array2::from_shape_vec((height, width), pixels);
                Ok(pixels.ok().zip(view.ok()).map(|(pixels, view)| Picture::Volume(Rgba::new(pixels, view))))
            }
        }
    }
}

/// On rank 0, the picture whose rows were dealt to the ranks in turn. The others get no pixels.
fn gathered(ranks: &Ranks, rows: &[[f32; 4]], [width, height]: [usize; 2]) -> Result<Vec<[f32; 4]>, Error> {
    let mut counts = vec![0; ranks.count()];
    counts[0] = rows.len();
    let (dealt, _) = ranks.exchange(rows, &counts)?;
    let row = |row: usize| {
        let start = row % ranks.count() * rows.len() + row / ranks.count() * width;
        dealt.get(start..start + width)
    };
    Ok((0..height).filter_map(row).flatten().copied().collect())
}

/// Blends a round of fragments, each with its turn, behind the `rows` of the ranks that they fall on.
///
/// A rank's blocks are not convex, so no order of whole images would be right. Instead row `r` of the picture
/// belongs to rank `r % ranks`, which blends every block's part of it in the blocks' order.
pub(crate) fn blend(
    compositor: &Compositor,
    fragments: &[(usize, Fragment)],
    width: usize,
    rows: &mut [[f32; 4]],
) -> Result<(), Error> {
    let ranks = compositor.ranks();
    if ranks.count() == 1 {
        blend_in_place(fragments, width, rows);
        return Ok(());
    }
    // A run is its turn, its place, its length, and then its pixels.
    let mut outgoing: Vec<Vec<[u32; 4]>> = vec![Vec::new(); ranks.count()];
    for (turn, Fragment { corner: [top, left], pixels, .. }) in fragments {
        for (row, line) in (*top..).zip(pixels.rows().into_iter().filter_map(|line| line.to_slice())) {
            if let Some((first, last)) = line
                .iter()
                .position(|pixel| pixel[3] > 0.0)
                .zip(line.iter().rposition(|pixel| pixel[3] > 0.0))
            {
                outgoing[row % ranks.count()].push(
                    [*turn, row / ranks.count() * width + left + first, last + 1 - first, 0]
                        .map(|number| number as u32),
                );
                outgoing[row % ranks.count()].extend_from_slice(bytemuck::cast_slice(&line[first..=last]));
            }
        }
    }
    let (received, _) = ranks.exchange(&outgoing.concat(), &Vec::from_iter(outgoing.iter().map(Vec::len)))?;
    let mut rest = &received[..];
    let mut runs = Vec::from_iter(std::iter::from_fn(|| {
        rest.split_off_first()
            .and_then(|&[turn, place, len, _]| Some((turn, place as usize, rest.split_off(..len as usize)?)))
    }));
    runs.sort_unstable_by_key(|&(turn, place, _)| (turn, place));
    for (_, place, behind) in runs {
        rows[place..]
            .iter_mut()
            .zip(bytemuck::cast_slice(behind))
            .for_each(|(front, &behind)| *front = Over.blend(*front, behind));
    }
    Ok(())
}

/// The same where one rank has the whole picture. Each thread takes a band of rows.
fn blend_in_place(fragments: &[(usize, Fragment)], width: usize, rows: &mut [[f32; 4]]) {
    const BAND: usize = 32;
    let mut drawn: Vec<_> = fragments.iter().filter(|(_, fragment)| !fragment.pixels.is_empty()).collect();
    if drawn.is_empty() {
        return;
    }
    drawn.sort_unstable_by_key(|(turn, _)| turn);
    rows.par_chunks_mut(BAND * width).enumerate().for_each(|(number, band)| {
        let first = number * BAND;
        for (_, Fragment { corner: [top, left], pixels, .. }) in &drawn {
            for row in first.max(*top)..(first + BAND).min(top + pixels.nrows()) {
                let line = pixels.slice(s![row - top, ..]);
                let fronts = &mut band[(row - first) * width + left..];
                for (front, &behind) in fronts.iter_mut().zip(line.as_slice().unwrap_or_default()) {
                    *front = Over.blend(*front, behind);
                }
            }
        }
    });
}
