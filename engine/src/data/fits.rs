//! A picture's values as FITS, with the scale of its axes and its unit.

use std::path::Path;

use myria_formats::{FitsValue, write_fits};
use myria_grid::AxisKind;
use ndarray::ArrayViewD;

use super::picture::{Content, Numbers, Picture};
use crate::spec::error::Result;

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

/// A unit in the words of the standard, as far as that has any. It has none for h, or for what is comoving.
fn unit(text: &str) -> FitsValue {
    FitsValue::Text(text.replace("Msun", "solMass").replace('²', "^2").replace('³', "^3").replace('°', "deg"))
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
        let [first, last] = [edges[2 * axis], edges[2 * axis + 1]];
        let count = pixels[axis] as f64;
        let mut add = |stem: &str, value: FitsValue| keywords.push((format!("{stem}{}", axis + 1), value));
        add("CTYPE", FitsValue::Text("LINEAR".into()));
        add("CRPIX", FitsValue::Real((count + 1.0) / 2.0));
        add("CRVAL", FitsValue::Real(first.midpoint(last)));
        add("CDELT", FitsValue::Real((last - first) / count));
        report.get("length_unit").as_str().into_iter().for_each(|text| add("CUNIT", unit(text)));
    }
    keywords
}

pub(super) fn save(picture: &Picture, values: ArrayViewD<'_, f64>, path: &Path) -> Result<()> {
    let report = &picture.report;
    let mut keywords = vec![("ORIGIN".to_owned(), FitsValue::Text("Myria".into()))];
    keywords.extend(report.get("unit").as_str().map(|text| ("BUNIT".into(), unit(text))));
    keywords.extend(
        report.get("redshift").as_f64().map(|redshift| ("REDSHIFT".into(), FitsValue::Real(redshift))),
    );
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
