//! A picture's values as FITS, with the scale of its axes and its unit.

use std::path::Path;

use myria_formats::{FitsValue, write_fits};
use myria_grid::AxisKind;
use myria_units::Unit;
use ndarray::ArrayViewD;

use super::picture::{Content, Numbers, Picture};
use crate::spec::error::Result;
use crate::spec::report::Report;

/// What the standard writes in place of each usual word or sign.
const SPELLINGS: [(&str, &str); 9] = [
    ("Msun", "solMass"),
    ("Msol", "solMass"),
    ("M☉", "solMass"),
    ("⁻¹", "^-1"),
    ("⁻²", "^-2"),
    ("⁻³", "^-3"),
    ("²", "^2"),
    ("³", "^3"),
    ("°", "deg"),
];

impl Picture {
    /// Whether [`Self::save_values`] writes FITS to a file of this name.
    #[doc(hidden)]
    pub fn is_fits(path: &Path) -> bool {
        let is_known = |ending: &std::ffi::OsStr| {
            ["fits", "fit", "fts"].iter().any(|it| ending.eq_ignore_ascii_case(it))
        };
        path.extension().is_some_and(is_known)
    }
}

/// A unit of the report in the standard's words, and what numbers are multiplied by to be in that.
///
/// The standard has no words for h, or for what is comoving.
fn unit(report: &Report, key: &str) -> (Option<FitsValue>, f64) {
    let Some(text) = report.get(key).as_str() else { return (None, 1.0) };
    let parsed = Unit::new(text);
    let factor = if parsed.check().is_ok() { parsed.factor() } else { 1.0 };
    let text = if factor == 1.0 { text.into() } else { parsed.without_factor().to_string() };
    let spelled = SPELLINGS.into_iter().fold(text, |text: String, (usual, own)| text.replace(usual, own));
    (Some(FitsValue::Text(spelled)), factor)
}

/// What a picture of particles is of.
fn subject(report: &Report) -> Vec<(String, FitsValue)> {
    let mut keywords = Vec::new();
    keywords
        .extend(report.get("quantity").as_str().map(|name| ("BTYPE".into(), FitsValue::Text(name.into()))));
    for (keyword, key) in [("REDSHIFT", "redshift"), ("HUBBLE", "h")] {
        keywords.extend(report.get(key).as_f64().map(|number| (keyword.into(), FitsValue::Real(number))));
    }
    for (stem, key, factor) in [("CENTRE", "centre", unit(report, "length_unit").1), ("SPIN", "spin", 1.0)] {
        let parts = report.value::<[f64; 3]>(key).into_iter().flatten().zip(['X', 'Y', 'Z']);
        keywords.extend(parts.map(|(part, axis)| (format!("{stem}{axis}"), FitsValue::Real(part * factor))));
    }
    keywords
}

/// The scale of each axis that is linear. FITS counts pixels from 1, at their centres.
fn scales(picture: &Picture, content: &Content, pixels: [usize; 2]) -> Vec<(String, FitsValue)> {
    let view = content.view();
    let report = &picture.report;
    let Some(edges) = report.view() else { return Vec::new() };
    let mut keywords = Vec::new();
    for (axis, kind) in [view.x().kind(), view.y().kind()].into_iter().enumerate() {
        if kind != AxisKind::Linear {
            continue;
        }
        let (unit, factor) = unit(report, "length_unit");
        let [first, last] = [edges[2 * axis], edges[2 * axis + 1]].map(|edge| edge * factor);
        let count = pixels[axis] as f64;
        let mut add = |stem: &str, value: FitsValue| keywords.push((format!("{stem}{}", axis + 1), value));
        add("CTYPE", FitsValue::Text("LINEAR".into()));
        add("CRPIX", FitsValue::Real((count + 1.0) / 2.0));
        add("CRVAL", FitsValue::Real(first.midpoint(last)));
        add("CDELT", FitsValue::Real((last - first) / count));
        unit.into_iter().for_each(|unit| add("CUNIT", unit));
    }
    keywords
}

pub(super) fn save(picture: &Picture, values: ArrayViewD<'_, f64>, path: &Path) -> Result<()> {
    let report = &picture.report;
    let mut keywords = vec![("ORIGIN".to_owned(), FitsValue::Text("Myria".into()))];
    let (unit, factor) = unit(report, "unit");
    keywords.extend(unit.map(|unit| ("BUNIT".into(), unit)));
    keywords.extend(subject(report));
    let scaled = (factor != 1.0).then(|| &values * factor);
    let values = scaled.as_ref().map_or(values.view(), |scaled| scaled.view());
    let Some(Numbers::Pixels(content)) = &picture.numbers else {
        return Ok(write_fits(path, values, None, &keywords)?);
    };
    // The planes of a cube come first, as categories do already.
    let values =
        if let Content::Coloured(_) = content { values.permuted_axes(vec![2, 0, 1]) } else { values };
    let rows = values.ndim() - 2;
    keywords.extend(scales(picture, content, [values.shape()[rows + 1], values.shape()[rows]]));
    Ok(write_fits(path, values, Some(rows), &keywords)?)
}
