//! Projected kernels, in a form whose integral over any pixel is a few multiplications.

/// The shape of a particle. Its radius is the kernel's full support.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// One pixel, whatever the radius.
    Point,
    /// A Gaussian sprite with a standard deviation of a third of the radius, lowered to end at zero.
    Gaussian,
    /// Wendland's C2, `(1 - q)^4 (1 + 4q)`, projected along the line of sight.
    #[default]
    WendlandC2,
    /// The cubic spline of Monaghan and Lattanzio, projected along the line of sight.
    Cubic,
    /// An even square that is twice the radius wide, as a cell of a [`Mesh`](crate::Mesh) is.
    Square,
}

/// A kernel as `(a(x) b(y) + b(x) a(y)) / 2`, where `a` and `b` are bumps of unit area.
///
/// A product of one bump with itself is too square, but this cross of a wide and a narrow one is round to within
/// 1% (L1), is never negative, and gives each pixel its integral as a difference of two polynomials. The shares
/// of the pixels therefore add up to 1 at any radius, with no normalising.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// For each bump, the coefficients of `t, t^3, ... t^11` in its integral from 0 to `t`, up to `t = 1`.
    pub(crate) integrals: [[f32; 6]; 2],
    /// How many times narrower the second bump is.
    pub(crate) narrowing: f32,
}

impl Kernel {
    pub(crate) fn shape(self) -> Shape {
        // Least-squares fits of (1 - t^2)^2 (1 + p t^2 + q t^4 + r t^6), and of the second bump's width.
        let (wide, narrow, width) = match self {
            Self::Point | Self::Square => {
                return Shape { integrals: [[0.5, 0.0, 0.0, 0.0, 0.0, 0.0]; 2], narrowing: 1.0 };
            }
            Self::Gaussian => ([-2.22109, 5.21649, -3.91221], [-0.90371, 0.54436, -0.24883], 0.772_212),
            Self::WendlandC2 => ([-2.35266, 1.52195, -0.15691], [-1.95275, 1.97032, -0.64105], 0.685_984),
            Self::Cubic => ([-1.49211, -0.08443, 0.57854], [-1.76006, 1.13169, -0.05196], 0.723_741),
        };
        let integral = |[p, q, r]: [f64; 3]| {
            let bump = [1.0, p - 2.0, q - 2.0 * p + 1.0, r - 2.0 * q + p, q - 2.0 * r, r];
            let terms: [f64; 6] = std::array::from_fn(|power| bump[power] / (2 * power + 1) as f64);
            terms.map(|term| (0.5 * term / terms.iter().sum::<f64>()) as f32)
        };
        Shape { integrals: [integral(wide), integral(narrow)], narrowing: 1.0 / width }
    }

    /// Its profile, if it is round.
    pub(crate) fn profile(self) -> Option<Profile> {
        Some(Profile::new(match self {
            Self::Point | Self::Square => return None,
            Self::Gaussian => [
                0.0, 0.076279, 0.171069, 0.265229, 0.231985, 0.498961, -0.389212, 0.978963, -0.632161,
                0.307545,
            ],
            Self::WendlandC2 => {
                [0.0, 0.0, 0.0, 0.0, 0.061618, 2.853143, -8.20586, 19.42818, -21.04677, 9.127355]
            }
            Self::Cubic => {
                [0.0, 0.0, 0.0, 0.051041, 1.879291, -5.722059, 17.73601, -28.92372, 24.88403, -7.997759]
            }
        }))
    }
}

/// A round kernel of radius 1 and integral 1, as a polynomial in `s = 1 - r^2`.
///
/// It is fitted by its relative error, so the rim is as true as the middle: within 0.7% out to 95% of the radius.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    /// From the constant up.
    terms: [f32; Self::TERMS],
    laplacian: [f32; Self::TERMS],
}

impl Profile {
    pub(crate) const TERMS: usize = 10;

    fn new(terms: [f32; Self::TERMS]) -> Self {
        // The Laplacian of s^k is 4k (k - 1) s^(k - 2) - 4k^2 s^(k - 1).
        let term = |power: usize| terms.get(power).copied().unwrap_or(0.0);
        let laplacian = std::array::from_fn(|power| {
            let next = power as f32 + 1.0;
            4.0 * next * ((next + 1.0) * term(power + 2) - next * term(power + 1))
        });
        Self { terms, laplacian }
    }

    pub(crate) fn peak(&self) -> f64 {
        self.terms.iter().sum::<f32>().into()
    }

    /// The terms of its mean over a small square of this `area`.
    #[inline(always)]
    pub(crate) fn averaged(&self, area: f32) -> [f32; Self::TERMS] {
        let mut terms = self.terms;
        for (term, laplacian) in terms.iter_mut().zip(&self.laplacian) {
            *term += area * (1.0 / 24.0) * laplacian;
        }
        terms
    }
}
