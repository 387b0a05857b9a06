//! The names of a simulation's units, such as `ckpc/h` and `1e10 Msun/h`.

/// In grams.
pub(super) const SUN: f64 = 1e3 * myria_units::SOLAR_MASS;
/// In centimetres.
pub(super) const KILOPARSEC: f64 = 1e5 * myria_units::PARSEC;
/// In cgs.
pub(super) const GRAVITY: f64 = 6.6743e-8;
const KILOMETRE: f64 = 1e5;

/// Named lengths in centimetres, from the longest.
const LENGTHS: [(&str, f64); 7] = [
    ("Mpc", 1e3 * KILOPARSEC),
    ("kpc", KILOPARSEC),
    ("pc", 1e-3 * KILOPARSEC),
    ("AU", 100.0 * myria_units::ASTRONOMICAL_UNIT),
    ("km", KILOMETRE),
    ("m", 100.0),
    ("cm", 1.0),
];

/// A code's own units of length, mass and velocity, in centimetres, grams and seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct System {
    pub(super) length: f64,
    pub(super) mass: f64,
    pub(super) velocity: f64,
}

/// The powers in a quantity's unit. A stored number times `a` and `h` to theirs is the physical value.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Powers {
    pub(super) length: f64,
    pub(super) mass: f64,
    pub(super) velocity: f64,
    pub(super) a: f64,
    pub(super) h: f64,
}

impl Powers {
    /// Those of the usual columns in GADGET's convention: comoving, and with factors of h.
    pub(super) fn usual(column: &str) -> Option<Self> {
        let none = Self::default();
        Some(match column {
            "" | "smoothing_length" | "softening" => Self { length: 1.0, a: 1.0, h: -1.0, ..none },
            "v" => Self { velocity: 1.0, a: 0.5, ..none },
            "mass" => Self { mass: 1.0, h: -1.0, ..none },
            "density" => Self { length: -3.0, mass: 1.0, a: -3.0, h: 2.0, ..none },
            "internal_energy" => Self { velocity: 2.0, ..none },
            "potential" => Self { velocity: 2.0, a: -1.0, ..none },
            _ => return None,
        })
    }
}

impl System {
    pub(super) fn new(length: f64, mass: f64, velocity: f64) -> Option<Self> {
        [length, mass, velocity].iter().all(|unit| unit.is_normal() && *unit > 0.0).then_some(Self {
            length,
            mass,
            velocity,
        })
    }

    /// What one of a quantity's own units is in cgs.
    pub(super) fn in_cgs(self, powers: Powers) -> f64 {
        self.length.powf(powers.length) * self.mass.powf(powers.mass) * self.velocity.powf(powers.velocity)
    }

    /// The name of the unit that is `in_cgs`, unless the quantity has no dimension.
    pub(super) fn name(self, powers: Powers, in_cgs: f64) -> Option<String> {
        let (length_name, length) =
            LENGTHS.into_iter().find(|(_, length)| self.length > 0.999 * length).unwrap_or(("cm", 1.0));
        let (mass_name, mass) = if self.mass > 1e-3 * SUN { ("Msun", SUN) } else { ("g", 1.0) };
        let (velocity_name, velocity) =
            if self.velocity > 0.1 * KILOMETRE { ("km/s", KILOMETRE) } else { ("cm/s", 1.0) };
        let factor = in_cgs / Self { length, mass, velocity }.in_cgs(powers);
        if !factor.is_normal() || [powers.length, powers.mass, powers.velocity] == [0.0; 3] {
            return None;
        }
        // A comoving metre would be taken for a centimetre.
        let is_comoving = powers.a != 0.0 && powers.a == powers.length && length_name != "m";
        let length_name = if is_comoving { format!("c{length_name}") } else { length_name.into() };
        let is_alone =
            powers.velocity == 1.0 && powers.length == 0.0 && powers.mass == 0.0 && powers.h == 0.0;
        let velocity_name = if is_alone { velocity_name.into() } else { format!("({velocity_name})") };
        let parts = [
            (mass_name, powers.mass),
            (&velocity_name, powers.velocity),
            (&length_name, powers.length),
            ("h", powers.h),
        ];
        let raised =
            |name: &str, power: f64| if power == 1.0 { name.to_owned() } else { format!("{name}^{power}") };
        let above = parts.iter().filter(|(_, power)| *power > 0.0).map(|(name, power)| raised(name, *power));
        let mut name = rounded(factor).into_iter().chain(above).collect::<Vec<_>>().join(" ");
        if name.is_empty() {
            name.push('1');
        }
        for (part, power) in parts.iter().filter(|(_, power)| *power < 0.0) {
            name += &format!("/{}", raised(part, -power));
        }
        Some(if powers.a == 0.0 || is_comoving { name } else { format!("{name} {}", raised("a", powers.a)) })
    }

    /// Its unit of time, in Gyr.
    pub(super) fn gigayears(self) -> f64 {
        const GIGAYEAR: f64 = 1e9 * 365.25 * 86_400.0;
        self.length / self.velocity / GIGAYEAR
    }

    /// A Hubble constant that is in these units, in those of 100 km/s/Mpc.
    pub(super) fn as_h(self, hubble: f64) -> f64 {
        hubble * self.velocity / self.length * 10.0 * KILOPARSEC / KILOMETRE
    }

    /// The critical density in these units, for a Hubble constant of 100 km/s/Mpc times `h`.
    #[cfg(feature = "hdf5")]
    pub(super) fn critical_density(self, h: f64) -> f64 {
        critical_density(h) * self.length.powi(3) / self.mass
    }
}

/// The critical density in cgs, for a Hubble constant of 100 km/s/Mpc times `h`.
pub(super) fn critical_density(h: f64) -> f64 {
    let hubble = h * 100.0 * KILOMETRE / (1e3 * KILOPARSEC);
    3.0 * hubble * hubble / (8.0 * std::f64::consts::PI * GRAVITY)
}

/// A factor as text, unless it is 1. Codes differ in the last digits of the Sun's mass, so a power of ten is taken as meant.
fn rounded(factor: f64) -> Option<String> {
    let power = factor.log10().round();
    let factor = if (factor / 10_f64.powf(power) - 1.0).abs() < 2e-3 {
        format!("1e{power}")
    } else {
        format!("{factor:.5e}")
    };
    match factor.parse::<f64>().ok()? {
        1.0 => None,
        plain @ 1e-2..1e4 => Some(plain.to_string()),
        far => Some(format!("{far:e}")),
    }
}

#[test]
fn units_are_named_as_astronomers_do() {
    let gadget = System::new(3.085678e21, 1.989e43, 1e5).unwrap();
    let name = |column: &str| {
        Powers::usual(column).and_then(|powers| gadget.name(powers, gadget.in_cgs(powers))).unwrap()
    };
    assert_eq!(["", "mass", "v"].map(name), ["ckpc/h", "1e10 Msun/h", "km/s a^0.5"]);
    assert_eq!(["density", "internal_energy"].map(name), ["1e10 Msun h^2/ckpc^3", "(km/s)^2"]);
}
