//! The unit that a spec's lengths are in: their own, as in `60kpc`, or else the data's.

use myria_formats::Table;
use myria_units::Unit;

use crate::data::dataset::Dataset;
use crate::data::particles::units::{assumptions, unit_of};
use crate::data::table::positions;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::short;
use crate::spec::options::quoted;
use crate::spec::{Reading, Setting, SplatSpec};

const WIDTH: &str = "width";

/// The data in the unit of the width, unless another is chosen for it, and the spec with every length in the data's unit.
///
/// A width that has given its unit keeps it, so that the spec draws the same picture of the data as it was.
pub(crate) fn settle<'a>(
    job: &Job<'_>,
    data: &Dataset<'a>,
    spec: &SplatSpec,
) -> Result<(Dataset<'a>, SplatSpec)> {
    let Some(unit) = unit_to_adopt(job, data, spec)? else {
        tell_of_bare_numbers(job, data.table(), spec);
        return Ok((data.clone(), in_unit_of(job, data.table(), spec)?));
    };
    let data = data.asked_once(job, &Reading::default().unit([Setting::new("length", unit)]))?;
    data.report_opening(job);
    job.note(format!("all lengths are in {unit}, as ⟦width⟧ is; ⟦unit⟧ length chooses another"));
    let mut settled = in_unit_of(job, data.table(), spec)?;
    settled.length_units.insert(WIDTH.into(), unit.into());
    Ok((data, settled))
}

/// The spec with bare numbers for its lengths, in the unit that a table has.
pub(crate) fn in_unit_of(job: &Job<'_>, table: &Table, spec: &SplatSpec) -> Result<SplatSpec> {
    let mut bare = SplatSpec { length_units: Default::default(), ..spec.clone() };
    let lengths = [
        (WIDTH, bare.width.as_mut_slice()),
        ("plane", bare.plane.as_mut_slice()),
        ("frame_radius", bare.frame_radius.as_mut_slice()),
        ("radius", bare.radius.as_mut_slice()),
        ("pan", bare.pan.as_mut_slice().as_flattened_mut()),
        ("view", bare.view.as_mut_slice().as_flattened_mut()),
        ("slab", bare.slab.as_mut_slice().as_flattened_mut()),
    ];
    for (option, numbers) in lengths {
        let Some(unit) = spec.length_units.get(option).filter(|_| !numbers.is_empty()) else { continue };
        let wanted = unit_of_positions(job, table, option, unit)?;
        let conversion = Unit::new(unit).to_given(&wanted, table.cosmology()).map_err(|cause| {
            Error::spec(format!(
                "⟦{option}⟧ cannot be converted: {cause}; ⟦unit⟧ a=NUMBER and h=NUMBER give those"
            ))
        })?;
        let assumed = assumptions(&conversion);
        if !assumed.is_empty() {
            let which = if table.paths().count() > 1 { ", as the first file has them" } else { "" };
            job.note(format!("⟦{option}⟧ is converted from {unit} to {wanted}{assumed}{which}"));
        }
        numbers.iter_mut().for_each(|number| *number = conversion.apply(*number));
    }
    Ok(bare)
}

/// That of a table, which an `option` in some `unit` needs.
fn unit_of_positions(job: &Job<'_>, table: &Table, option: &str, unit: &str) -> Result<Unit> {
    let own = unit_of(table, &positions(job, table)?[0]).filter(|own| own.is_like(&Unit::new(unit)));
    own.ok_or_else(|| {
        Error::spec(format!(
            "⟦{option}⟧ is in {unit}, but the positions have no unit of length; ⟦unit⟧ length=UNIT:{unit} says which \
             they are in, as length=ckpc/h:{unit} does for GADGET's usual one"
        ))
    })
}

/// The unit of the width, if the data is in another that nobody chose.
fn unit_to_adopt<'s>(job: &Job<'_>, data: &Dataset<'_>, spec: &'s SplatSpec) -> Result<Option<&'s str>> {
    let Some(unit) = spec.length_units.get(WIDTH).filter(|_| spec.width.is_some()) else { return Ok(None) };
    let table = data.table();
    let own = unit_of_positions(job, table, WIDTH, unit)?;
    let x = &positions(job, table)?[0];
    let is_chosen =
        data.reading().unit.iter().any(|setting| ["length", x].contains(&setting.column().trim()));
    let is_same = own.to(&Unit::new(unit)).is_ok_and(|conversion| conversion.is_identity());
    // A column that is called length would be converted in place of the positions.
    if is_chosen || is_same || table.field("length").is_ok() {
        return Ok(None);
    }
    let has_box = spec.periodic_box.is_some_and(|sides| sides.each() != [0.0; 3]);
    let places = [("centre", spec.centre.is_some()), ("select", spec.select.is_some()), ("box", has_box)];
    match places.into_iter().find(|(_, is_given)| *is_given) {
        Some((option, _)) => Err(Error::spec(format!(
            "⟦{option}⟧ could be in the data's {own}, or in {unit} as ⟦width⟧ is; say which with ⟦unit⟧ \
             length={} or length={unit}",
            quoted(&own.to_string())
        ))),
        None => Ok(Some(unit)),
    }
}

/// Says so if bare lengths were given in the file's unit, and the axes are in another.
fn tell_of_bare_numbers(job: &Job<'_>, table: &Table, spec: &SplatSpec) {
    let Some(unit) = unit_of(table, "x").filter(|unit| unit.factor() != 1.0) else { return };
    let tell = |field: &str, numbers: &[f64], separator: &str| {
        if spec.length_units.contains_key(field) {
            return;
        }
        let meant = Vec::from_iter(numbers.iter().map(|number| short(number / unit.factor())));
        job.note(format!(
            "⟦{field}⟧ is in the file's unit, {}, and the axes are in {}; for its numbers to be in {1}, give {}",
            unit,
            unit.without_factor(),
            meant.join(separator)
        ));
    };
    let lengths = [("width", spec.width), ("plane", spec.plane), ("frame_radius", spec.frame_radius)];
    for (field, length) in lengths {
        length.filter(|&length| length != 0.0).into_iter().for_each(|length| tell(field, &[length], ""));
    }
    spec.view.iter().for_each(|view| tell("view", view, ","));
    spec.slab.iter().for_each(|slab| tell("slab", slab, ":"));
}
