//! The temperature of gas, and its density of hydrogen.

use myria_expression::quote_name;
use myria_units::Unit;

use super::{Formula, Lack, literal};
use crate::Table;

/// In kilograms.
const PROTON_MASS: f64 = 1.672_621_925_95e-27;
/// In joules for each kelvin.
const BOLTZMANN: f64 = 1.380_649e-23;
/// The adiabatic index of a gas of single atoms.
const GAMMA: f64 = 5.0 / 3.0;
/// The share of hydrogen in the mass of primordial gas.
const PRIMORDIAL_HYDROGEN: f64 = 0.76;
/// The kelvins at which gas is taken to be ionised, if the file does not say whether it is.
const IONISING: f64 = 1e4;

/// The user's name for the share of hydrogen, and then those of IllustrisTNG, EAGLE and SWIFT.
const HYDROGEN: [&str; 4] = ["X_H", "GFM_Metals[0]", "ElementAbundance/Hydrogen", "ElementMassFractions[0]"];

/// The share of hydrogen as an expression, and in words.
fn hydrogen(table: &Table) -> (String, String) {
    let stated = table.header().hydrogen_fraction.filter(|&share| share > 0.0 && share <= 1.0);
    match (table.ingredient(&HYDROGEN), stated) {
        (Some(field), _) => (quote_name(field.name()), format!("the share of hydrogen in {}", field.name())),
        (None, Some(share)) => (literal(share), format!("the file's share of hydrogen X_H = {share:.4}")),
        (None, None) => {
            (literal(PRIMORDIAL_HYDROGEN), format!("a share of hydrogen X_H = {PRIMORDIAL_HYDROGEN}"))
        }
    }
}

/// The adiabatic index as an expression, and in words.
fn adiabatic_index(table: &Table) -> (String, String) {
    // Files have 5/3 to the digits of a float.
    let stated = table.header().adiabatic_index.filter(|&index| index > 1.0 && (index - GAMMA).abs() > 1e-4);
    match (table.ingredient(&["gamma"]), stated) {
        (Some(field), _) => (quote_name(field.name()), format!("the adiabatic index in {}", field.name())),
        (None, Some(index)) => (literal(index), format!("the file's adiabatic index gamma = {index:.4}")),
        (None, None) => (literal(GAMMA), "an adiabatic index gamma = 5/3".into()),
    }
}

pub(super) fn temperature(table: &Table) -> Result<Formula, Lack> {
    let kelvin = Some(Unit::new("K"));
    if let Some(stored) = table.ingredient(&["Temperatures"]) {
        let text = table.in_unit(stored, "K", "K").unwrap_or_else(|_| quote_name(stored.name()));
        return Ok(Formula::new(text, kelvin));
    }
    let energy = table.ingredient(&["internal_energy"]).ok_or_else(|| {
        Lack::of(
            "it has no temperature or internal energy of gas",
            "temperature=EXPR makes it of other columns",
        )
    })?;
    let energy = table.in_unit(energy, "m^2/s^2", "(km/s)^2")?;
    let (index, index_in_words) = adiabatic_index(table);
    let over_weight = format!("({energy} * ({index} - 1) * {})", literal(PROTON_MASS / BOLTZMANN));
    let (share, share_in_words) = hydrogen(table);
    let with_electrons = |electrons: &str| format!("4 / (1 + 3 * {share} + 4 * {electrons}) * {over_weight}");
    let (text, weight) = match (table.ingredient(&["mu"]), table.ingredient(&["electron_abundance"])) {
        (Some(weight), _) => (
            format!("{} * {over_weight}", quote_name(weight.name())),
            format!("the mean molecular weight in {}", weight.name()),
        ),
        (None, Some(electrons)) => (
            with_electrons(&format!("{share} * {}", quote_name(electrons.name()))),
            format!("the mean molecular weight mu that {} and {share_in_words} give", electrons.name()),
        ),
        (None, None) => {
            // Hydrogen gives one electron for each proton mass, and helium a half.
            let ionised = with_electrons(&format!("(1 + {share}) / 2"));
            let neutral = with_electrons("0");
            (
                format!("max({ionised}, min({neutral}, {}))", literal(IONISING)),
                format!(
                    "the mean molecular weight mu of gas that is ionised above {IONISING} K and neutral below, with \
                     {share_in_words}"
                ),
            )
        }
    };
    let assumption = format!("comes from internal_energy, for {index_in_words} and {weight}");
    Ok(Formula { takes_definitions: true, ..Formula::new(text, kelvin).assuming(assumption) })
}

pub(super) fn hydrogen_density(table: &Table) -> Result<Formula, Lack> {
    let density = table.ingredient(&["density"]);
    let density =
        density.ok_or_else(|| Lack::of("it has no density of gas", "n_H=EXPR makes it of other columns"))?;
    let density = table.in_unit(density, "kg/cm^3", "1e10 Msun h^2/ckpc^3")?;
    let (share, share_in_words) = hydrogen(table);
    let text = format!("{share} * {density} / {}", literal(PROTON_MASS));
    let assumption = format!("counts neutral and ionised atoms in a physical volume, for {share_in_words}");
    Ok(Formula {
        takes_definitions: true,
        ..Formula::new(text, Some(Unit::new("cm^-3"))).assuming(assumption)
    })
}
