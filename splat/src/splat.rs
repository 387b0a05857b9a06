use myria_camera::{Bounds, Camera, Projection};
use myria_grid::{Grid, Rgba, Tally, Transfer};
use myria_lod::Detail;

use crate::error::positive;
use crate::pyramid::Sums;
use crate::scene::Scene;
use crate::{Deposit, Error, Kernel, Source, discs};

/// What to draw, and how large. One splat serves any number of sources and cameras.
///
/// In a periodic box each particle is first moved to its image nearest the camera's target. If the camera then
/// looks along an axis without perspective, kernels wrap around the sides of a picture no larger than the box.
///
/// ```
/// use myria_splat::{Camera, Particles, Splat};
///
/// let particles = Particles::builder(&[0.4, 0.6], &[0.5; 2], &[0.0; 2]).radius(0.1).build()?;
/// let camera = Camera::new([0.5, 0.5, 0.0], 1.0);
/// let mass = Splat::new(128, 128).render(&particles, &camera)?;
/// assert!((mass.total() - 2.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Splat {
    pub(crate) size: [usize; 2],
    pub(crate) kernel: Kernel,
    pub(crate) detail: Detail,
    pub(crate) is_exact: bool,
}

impl Splat {
    /// Every particle, with Wendland's C2 kernel, on `width` x `height` pixels.
    pub fn new(width: usize, height: usize) -> Self {
        Self { size: [width, height], kernel: Kernel::default(), detail: Detail::Full, is_exact: false }
    }

    /// Sets the shape of the particles.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets how many particles are drawn. Those drawn of each brick are scaled up to its whole mass.
    #[must_use]
    pub fn detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Evaluates each kernel at every pixel, on the CPU, so that a particle by itself is round on a log scale too.
    ///
    /// The usual way is within about 1% of that (L1), but its faint tails are square. It takes the same time at any
    /// radius, while this takes some microseconds a particle and grows with its area.
    #[must_use]
    pub fn exact(self, is_exact: bool) -> Self {
        Self { is_exact, ..self }
    }

    /// About how many samples [`Self::exact`] would take, or something over `limit`.
    #[doc(hidden)]
    pub fn exact_work(&self, source: &impl Source, camera: &Camera, limit: u64) -> Result<u64, Error> {
        Ok(crate::cpu::exact::work(&self.scene(source, camera)?, limit))
    }

    /// The mass in each pixel.
    ///
    /// # Errors
    /// If the size, the camera or the detail is impossible, or a GPU fails.
    pub fn render(&self, source: &impl Source, camera: &Camera) -> Result<Grid, Error> {
        Ok(self.filled(source, camera, Sums::Mass)?.finish())
    }

    /// The mass-weighted mean of the particles' values in each pixel, which is NaN where no kernel reaches.
    ///
    /// # Errors
    /// As [`Self::render`], and [`Error::NoValues`] if the particles have none.
    pub fn mean(&self, source: &impl Source, camera: &Camera) -> Result<Grid, Error> {
        let mut means = self.filled(source, camera, Sums::Mean)?.refine()?;
        means.add(source)?;
        Ok(means.finish())
    }

    /// Translucent discs, blended from front to back. Each takes the colour of its value, or of 0 if it has none.
    ///
    /// A disc smaller than a pixel is drawn as one a pixel wide. With less than full detail, each is as opaque as
    /// all those that it stands for.
    ///
    /// # Errors
    /// As [`Self::render`].
    pub fn blend(&self, source: &impl Source, camera: &Camera, transfer: &Transfer) -> Result<Rgba, Error> {
        self.blend_within(source, camera, transfer, discs::EVERYWHERE)
    }

    /// [Blends](Self::blend) only the parts of the discs that lie in `region`. The tally is not affected.
    ///
    /// If each of some regions that fill space is drawn with the discs that reach into it, the images laid over
    /// each other from the front are the whole picture, with no seam.
    ///
    /// # Errors
    /// As [`Self::render`].
    pub fn blend_within(
        &self,
        source: &impl Source,
        camera: &Camera,
        transfer: &Transfer,
        region: Bounds,
    ) -> Result<Rgba, Error> {
        let scene = self.scene(source, camera)?;
        let (depths, discs) = discs::sorted(&scene, transfer);
        let windows = discs::windows(&depths, &scene.lens.projection, self.size, region);
        let pixels = source.blend(&discs, &windows, self.size)?;
        let pixels = ndarray::Array2::from_shape_vec((self.size[1], self.size[0]), pixels)
            .expect("a colour for each pixel");
        Ok(Rgba::new(pixels, scene.lens.projection.view()).with_tally(scene.tally()))
    }

    /// What would become of the particles, without drawing them. One counts as drawn if its centre is in view.
    ///
    /// # Errors
    /// If the size, the camera or the detail is impossible.
    pub fn tally(&self, source: &impl Source, camera: &Camera) -> Result<Tally, Error> {
        Ok(self.scene(source, camera)?.tally())
    }

    /// An empty deposit of mass, for particles that come in batches.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    pub fn deposit(&self, camera: &Camera) -> Result<Deposit, Error> {
        Ok(Deposit::new(*self, self.projection(camera)?, Sums::Mass))
    }

    /// An empty deposit of mass, and of mass times value.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    pub fn deposit_with_mean(&self, camera: &Camera) -> Result<Deposit, Error> {
        Ok(Deposit::new(*self, self.projection(camera)?, Sums::Mean))
    }

    /// The same for a tint, which is not [refined](Deposit::refine), and has the very mass of [`Self::deposit`].
    #[doc(hidden)]
    pub fn deposit_with_share(&self, camera: &Camera) -> Result<Deposit, Error> {
        Ok(Deposit::new(*self, self.projection(camera)?, Sums::Share))
    }

    /// Whether one pass gives each pixel its exact share.
    pub(crate) fn is_drawn_exactly(&self) -> bool {
        self.kernel == Kernel::Point || self.is_exact && self.kernel != Kernel::Square
    }

    fn projection(&self, camera: &Camera) -> Result<Projection, Error> {
        if let Detail::Fraction(amount) | Detail::PerPixel(amount) = self.detail {
            positive("level of detail", amount)?;
        }
        Ok(camera.projection(self.size[0], self.size[1])?)
    }

    pub(crate) fn scene<'a>(&self, source: &'a impl Source, camera: &Camera) -> Result<Scene<'a>, Error> {
        Ok(Scene::new(source.particles(), self, self.projection(camera)?))
    }

    fn filled(&self, source: &impl Source, camera: &Camera, sums: Sums) -> Result<Deposit, Error> {
        let kernel = if source.particles().radius == 0.0 { Kernel::Point } else { self.kernel };
        let mut deposit = Deposit::new(self.kernel(kernel), self.projection(camera)?, sums);
        deposit.add(source)?;
        Ok(deposit)
    }
}
