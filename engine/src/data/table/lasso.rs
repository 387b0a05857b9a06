//! Lassos as they are written: `X,Y=X0,Y0,X1,Y1,...`.

use myria_pcp_binning::Lasso;

use super::UsedColumn;
use crate::spec::Setting;
use crate::spec::error::{Error, Result};
use crate::spec::lists::columns_in;

const MOST_CORNERS: usize = 10_000;

fn refusal() -> Error {
    Error::spec(format!("⟦lasso⟧ takes two columns and 3 to {MOST_CORNERS} corners, such as x,y=0,0,1,0,0,1"))
}

/// The names of its two columns.
pub(crate) fn lasso_columns(setting: &Setting) -> Result<[&str; 2]> {
    match columns_in(setting.column())[..] {
        [x, y] => Ok([x, y]),
        _ => setting.column().split_once(',').map(Into::into).ok_or_else(refusal),
    }
}

/// The lasso over the columns at these `places` among the `used`.
pub(crate) fn lasso(setting: &Setting, places: [usize; 2], used: &[UsedColumn]) -> Result<Lasso> {
    let number = |(text, place): (&str, &usize)| match used[*place].survey.kind {
        myria_formats::Kind::Time => {
            super::time(text.trim(), used[*place].zone.as_deref()).map(|time| time as f64)
        }
        _ => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
    };
    let numbers: Vec<f64> = setting
        .value()
        .split(',')
        .zip(places.iter().cycle())
        .map(number)
        .collect::<Option<_>>()
        .ok_or_else(refusal)?;
    match numbers.as_chunks() {
        (corners, []) if (3..=MOST_CORNERS).contains(&corners.len()) => Ok(Lasso::new(places, corners)),
        _ => Err(refusal()),
    }
}
