//! A page of a given width on paper, with text of a given size there.

use crate::canvas::Pen;
use crate::{Error, Page};

const MILLIMETRES_IN_INCH: f64 = 25.4;
const POINTS_IN_INCH: f64 = 72.0;

/// The height in pixels of a line of text of so many points, at so many pixels to the inch.
fn line_height(points: f64, pixels_per_inch: f64) -> f32 {
    (points / POINTS_IN_INCH * pixels_per_inch) as f32 / Pen::font_share()
}

impl Page {
    /// The page that `lay_out` gives for the height of a line of text, in pixels, at which its font has so many `points`.
    ///
    /// With a `width` in millimetres, it is that wide in every format. The data keeps its pixels.
    ///
    /// # Errors
    /// That of `lay_out`, or [`Error::Print`] if the text alone would fill the width.
    #[doc(hidden)]
    pub fn printed(
        width: Option<f64>,
        points: f64,
        lay_out: impl Fn(f32) -> Result<Self, Error>,
    ) -> Result<Self, Error> {
        let Some(millimetres) = width else { return lay_out(line_height(points, Self::USUAL_RESOLUTION)) };
        let inches = millimetres / MILLIMETRES_IN_INCH;
        let wanted = |page: &Self| line_height(points, f64::from(page.width) / inches);
        // The page widens about evenly with its text, so a few secants find the size.
        let mut height = 12.0;
        let mut page = lay_out(height)?;
        let mut growth = 0.0;
        for _ in 0..6 {
            let miss = wanted(&page) - height;
            if miss.abs() < 0.004 * height {
                break;
            }
            let next = height + miss / (1.0 - growth);
            if !(2.0..=800.0).contains(&next) {
                return Err(Error::Print { millimetres, points });
            }
            let before = wanted(&page);
            page = lay_out(next)?;
            growth = ((wanted(&page) - before) / (next - height)).clamp(0.0, 0.9);
            height = next;
        }
        if (wanted(&page) / height - 1.0).abs() > 0.08 {
            return Err(Error::Print { millimetres, points });
        }
        page.resolution = Some(f64::from(page.width) / inches);
        Ok(page)
    }
}
