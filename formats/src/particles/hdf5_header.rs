//! What the attributes of GADGET, AREPO and SWIFT say of the box, the time and the units.

use super::units::{Powers, System};
use super::{Snapshot, periodic_box};
use crate::attribute::Attributes;
use crate::hdf5::File;

/// The support of SWIFT's kernels in three dimensions, in smoothing lengths (Dehnen and Aly 2012).
const SUPPORTS: [(&str, f64); 6] = [
    ("C2", 1.936492),
    ("C4", 2.207940),
    ("C6", 2.449490),
    ("M4", 1.825742),
    ("M5", 2.018932),
    ("M6", 2.195775),
];

/// What codes call the power of h in a dataset's unit.
const H_POWERS: [&str; 3] = ["h-scale exponent", "h_scaling", "h-scale-exponent"];

pub(super) struct Header {
    /// Those of the groups `Header`, `Parameters`, `Units`, `Cosmology` and their like, where the first has the say.
    pub(super) settings: Attributes,
    /// The options that GADGET-4 or AREPO was built with.
    config: Attributes,
    is_swift: bool,
    /// The units that the datasets of positions and masses state, for a header that has none.
    pub(super) datasets_system: Option<System>,
}

impl Header {
    pub(super) fn read(file: &File) -> Self {
        let mut settings = Attributes::default();
        for group in ["HydroScheme", "RuntimePars", "Cosmology", "Units", "Parameters", "Header"] {
            settings.0.extend(file.attributes(group).0);
        }
        let is_swift = settings.text("Code") == Some("SWIFT") || settings.has("Unit length in cgs (U_L)");
        Self { settings, config: file.attributes("Config"), is_swift, datasets_system: None }
    }

    fn any(&self, names: &[&str]) -> Option<f64> {
        names.iter().find_map(|name| self.settings.number(name))
    }

    fn is_periodic(&self) -> bool {
        match self.any(&["InitialConditions:periodic", "PeriodicBoundariesOn"]) {
            Some(flag) => flag != 0.0,
            // Only GADGET-4 has this option, and it is periodic only if it was built so.
            None => !self.config.has("NSOFTCLASSES") || self.config.has("PERIODIC"),
        }
    }

    fn is_comoving(&self) -> bool {
        let is_scale_factor = |(time, redshift): (f64, f64)| (time * (1.0 + redshift) - 1.0).abs() < 1e-3;
        match self.any(&["Cosmological run", "ComovingIntegrationOn"]) {
            Some(flag) => flag != 0.0,
            None if self.is_swift => self.settings.has("Scale-factor"),
            None => {
                self.any(&["Time"]).zip(self.any(&["Redshift"])).is_some_and(is_scale_factor)
                    && self.any(&["Omega0", "Omega_Matter"]) != Some(0.0)
            }
        }
    }

    /// Whether lengths and masses are in units that are divided by h.
    fn has_h(&self) -> bool {
        !self.is_swift && self.any(&["HubbleParam"]).is_some_and(|h| h > 0.0 && h != 1.0)
    }

    fn sides(&self) -> [f64; 3] {
        let stated = self.settings.numbers("BoxSize");
        [0, 1, 2].map(|axis| {
            let letter = ["X", "Y", "Z"][axis];
            let stretch = self.config.number(&format!("LONG_{letter}")).unwrap_or(1.0);
            let halvings = self.config.number(&format!("LONG_{letter}_BITS")).unwrap_or(0.0);
            stated.get(axis).or(stated.first()).map_or(0.0, |side| side * stretch / halvings.exp2())
        })
    }

    /// The sides of the box, if the options that the code was compiled with change them.
    pub(super) fn stretched_sides(&self) -> Option<[f64; 3]> {
        let stated = self.settings.numbers("BoxSize");
        Some(self.sides()).filter(|sides| stated.len() == 1 && *sides != [stated[0]; 3])
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let space = periodic_box([0.0; 3], self.sides());
        let kernel = self.settings.text("Kernel function").unwrap_or_default();
        let named_support =
            SUPPORTS.iter().find(|(name, _)| kernel.contains(name)).map(|(_, support)| *support);
        let scale_factor = self.any(&["Scale-factor"]).filter(|_| self.is_comoving());
        let baryons = self.any(&["OmegaBaryon", "Omega_Baryon", "Omega_b"]).filter(|&baryons| baryons > 0.0);
        let matter = self
            .any(&["Omega0", "Omega_Matter", "Omega_m"])
            .or(self.any(&["Omega_cdm"]).map(|dark| dark + baryons.unwrap_or(0.0)));
        let matter = matter.filter(|&matter| matter > 0.0 && self.is_comoving());
        let hubble = self.hubble().filter(|&h| h.is_normal() && h > 0.0);
        let h_in_units = hubble.filter(|_| self.has_h()).unwrap_or(1.0);
        Snapshot {
            periodic_box: space.filter(|_| self.is_periodic()),
            open_box: space.filter(|_| !self.is_periodic()),
            time: scale_factor.or(self.any(&["Time"])),
            age: scale_factor.and(self.any(&["Time"])),
            redshift: self.any(&["Redshift"]),
            support: self.any(&["Kernel gamma"]).or(named_support),
            likely_support: self.is_swift.then_some(SUPPORTS[0].1),
            mean_density: matter.zip(self.critical_density()).map(|(matter, critical)| matter * critical),
            baryon_fraction: baryons.zip(matter).map(|(baryons, matter)| baryons / matter),
            hubble,
            matter,
            dark_energy: matter.and(self.any(&["OmegaLambda", "Omega_Lambda", "Omega_lambda"])),
            gigayears: self.system().map(|system| system.gigayears() / h_in_units),
            velocity_power: (self.is_comoving() && !self.is_swift).then_some(0.5),
            adiabatic_index: self.any(&["Adiabatic index"]),
            hydrogen_fraction: self.any(&["Hydrogen mass fraction"]),
            other_stars: Vec::new(),
        }
    }

    fn hubble(&self) -> Option<f64> {
        let stated = self.any(if self.is_swift { &["h"] } else { &["HubbleParam"] })?;
        let in_own_units = self.system().and_then(|system| self.hubble_in(system));
        // GADGET-4 can leave h out of its units by setting it to 1, and giving the whole constant.
        Some(in_own_units.filter(|_| stated == 1.0 && self.is_comoving()).unwrap_or(stated))
    }

    /// In units of 100 km/s/Mpc, the Hubble constant that GADGET-4 gives in its own.
    fn hubble_in(&self, system: System) -> Option<f64> {
        self.any(&["Hubble"]).map(|hubble| system.as_h(hubble))
    }

    fn critical_density(&self) -> Option<f64> {
        let system = self.system().or(self.datasets_system)?;
        let h = match self.hubble_in(system) {
            Some(h) => h,
            None if self.is_swift => self.any(&["h"])?,
            None => 1.0,
        };
        Some(system.critical_density(h))
    }

    fn system(&self) -> Option<System> {
        // GIZMO's own units are physical: they are GADGET's, already divided by h.
        let h = self.any(&["HubbleParam"]).filter(|&h| h > 0.0).unwrap_or(1.0);
        let gizmos = |name: &str| Some(self.settings.number(name)? * h);
        let length =
            self.any(&["Unit length in cgs (U_L)", "UnitLength_in_cm"]).or(gizmos("UnitLength_In_CGS"))?;
        let mass = self.any(&["Unit mass in cgs (U_M)", "UnitMass_in_g"]).or(gizmos("UnitMass_In_CGS"))?;
        let velocity = self.any(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"]);
        System::new(
            length,
            mass,
            velocity.or(self.any(&["Unit time in cgs (U_t)"]).map(|time| length / time))?,
        )
    }

    /// The unit of a column, from its dataset's own attributes or else from the header's system.
    ///
    /// `length` is what the positions' attributes give for their unit, for files that have no system.
    pub(super) fn unit(&self, column: &str, own: &Attributes, length: Option<f64>) -> Option<String> {
        let any = |names: &[&str]| names.iter().find_map(|name| own.number(name));
        if any(&["U_T exponent"]).is_some_and(|power| power != 0.0)
            || any(&["U_I exponent"]).is_some_and(|power| power != 0.0)
        {
            let is_kelvin = any(&["U_T exponent"]) == Some(1.0)
                && in_cgs(own) == Some(1.0)
                && any(&["U_L exponent"]) == Some(0.0);
            return is_kelvin.then(|| "K".into());
        }
        if column == "Temperature" && in_cgs(own).is_none_or(|factor| factor == 1.0) {
            return Some("K".into());
        }
        let usual = Powers::usual(column);
        let mut powers = match (any(&["U_L exponent"]), any(&["length_scaling"])) {
            (Some(length), _) => {
                let time = any(&["U_t exponent"])?;
                Powers {
                    length: length + time,
                    mass: any(&["U_M exponent"])?,
                    velocity: 0.0 - time,
                    ..Powers::default()
                }
            }
            (_, Some(length)) => Powers {
                length,
                mass: any(&["mass_scaling"])?,
                velocity: any(&["velocity_scaling"])?,
                ..Powers::default()
            },
            _ => usual?,
        };
        // SWIFT's velocities are peculiar ones, and its energies are comoving in a way that only their attributes say.
        let usual_a = match column {
            "v" if self.is_swift => Some(0.0),
            "internal_energy" if self.is_swift && self.is_comoving() => None,
            _ => Some(powers.a),
        };
        powers.a = if self.is_comoving() {
            any(&["a-scale exponent", "a_scaling", "aexp-scale-exponent"]).or(usual_a)?
        } else {
            0.0
        };
        let own_h = any(&H_POWERS).filter(|_| self.any(&["HubbleParam"]) != Some(1.0));
        powers.h = own_h.unwrap_or(if self.has_h() { powers.h } else { 0.0 });
        let stated = in_cgs(own);
        // Without a system of its own, a file's factors are named in astronomers' units.
        let system = self.system().or_else(|| System::new(stated.and(length)?, super::units::SUN, 1e5))?;
        system.name(powers, stated.unwrap_or(system.in_cgs(powers)))
    }
}

/// The system that the attributes of the `positions` and the `masses` give, if both are in units divided by h.
pub(super) fn system_of_datasets(positions: &Attributes, masses: &Attributes) -> Option<System> {
    let unit =
        |own: &Attributes| in_cgs(own).filter(|_| H_POWERS.iter().any(|name| own.number(name) == Some(-1.0)));
    System::new(unit(positions)?, unit(masses)?, 1e5)
}

/// What a dataset's attributes give for its unit in cgs.
pub(super) fn in_cgs(own: &Attributes) -> Option<f64> {
    let names = [
        "Conversion factor to CGS (not including cosmological corrections)",
        "to_cgs",
        "CGSConversionFactor",
    ];
    names.iter().find_map(|name| own.number(name)).filter(|&factor| factor > 0.0)
}
