//! Contours of a heatmap: of its values, or around shares of its rows.

use myria_grid::Grid;
use myria_map::Map;
use myria_plot::{Contours, Layer};
use ndarray::Array2;
use rayon::prelude::*;

use super::Plot;
use crate::data::figures::layers::{Captioned, blurred, usual_levels};
use crate::spec::Statistic;
use crate::spec::report::Report;

const USUAL_SHARES: [f64; 3] = [50.0, 90.0, 99.0];

/// Half the width by Scott's rule of the rows in some bins, in those, across and down. That rule blurs too much.
fn sigmas(bins: &Grid) -> [f64; 2] {
    let rows = bins.tally().drawn.max(1) as f64;
    [0, 1].map(|along| {
        let lanes = Vec::from_iter(
            bins.values()
                .lanes(ndarray::Axis(along))
                .into_iter()
                .map(|lane| lane.iter().filter(|it| it.is_finite()).map(|it| it.abs()).sum::<f64>()),
        );
        let total: f64 = lanes.iter().sum();
        let sums = Vec::from_iter(lanes.iter().scan(0.0, |sum, lane| {
            *sum += lane;
            Some(*sum)
        }));
        let below = |share: f64| sums.partition_point(|&sum| sum < share * total);
        (0.5 * (below(0.84) - below(0.16)) as f64 / 2.0 * rows.powf(-1.0 / 6.0)).max(1.5)
    })
}

/// For some percentages, the least density of the densest pixels that together hold so much of the `mass`.
fn enclosing(densities: &Array2<f64>, mass: &Grid, percentages: &[f64]) -> Vec<f64> {
    let mut pixels: Vec<(f64, f64)> = densities
        .iter()
        .copied()
        .zip(mass.values().iter().copied())
        .filter(|(density, mass)| density.is_finite() && *mass > 0.0)
        .collect();
    pixels.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut sum = 0.0;
    for (_, mass) in &mut pixels {
        sum += *mass;
        *mass = sum;
    }
    let level = |percent: &f64| {
        pixels
            .get(pixels.partition_point(|&(_, held)| held < percent / 100.0 * sum))
            .map_or(f64::NAN, |&(density, _)| density)
    };
    percentages.iter().map(level).collect()
}

impl Plot<'_> {
    /// The contours of each panel, if any are asked for. `shown` are the panels' values, and `sums` those for each bin.
    pub(super) fn contours(&self, shown: &[&Grid], sums: &[Grid], report: &mut Report) -> Vec<Captioned> {
        let layers = self.traced(shown, sums, report);
        if layers.iter().all(|it| matches!(&*it.layer, Layer::Contours(contours) if contours.is_empty())) {
            self.job.note(
                "there is no contour, as no level lies between four neighbouring pixels that have values; \
                 ⟦contour_levels⟧ chooses the levels, and ⟦size⟧ the pixels",
            );
        }
        layers
    }

    fn traced(&self, shown: &[&Grid], sums: &[Grid], report: &mut Report) -> Vec<Captioned> {
        let spec = &self.spec;
        let is_summed = matches!(self.statistic(), Statistic::Count | Statistic::Sum);
        // The usual kernel shows single rows, whose contours would be specks.
        let is_rough = is_summed && spec.bandwidth.is_none() && spec.sigma.is_none_or(|sigma| sigma <= 8.0);
        let on_pixels = |(map, grid): (&Map, &&Grid)| map.resized([grid.width(), grid.height()]).mask();
        let mask = self.map.as_ref().zip(shown.first()).map(on_pixels).unwrap_or_default();
        let smooth = |(grid, sums): (&&Grid, &Grid)| {
            let mut values = grid.values().to_owned();
            values
                .iter_mut()
                .zip(&mask)
                .filter(|(_, is_on_map)| !**is_on_map)
                .for_each(|(value, _)| *value = f64::NAN);
            if is_rough { blurred(values.view(), sigmas(sums)) } else { values }
        };
        let fields: Vec<Array2<f64>> = shown.iter().zip(sums).map(smooth).collect();
        let given = spec.contour_levels.as_ref().map(|levels| levels.numbers());
        if !spec.has_contours_of_shares() {
            let levels = given.unwrap_or_else(|| {
                usual_levels(fields.iter().flatten().copied())
                    .into_iter()
                    .filter(|&level| level != 0.0)
                    .collect()
            });
            report.set("contour_levels", levels.clone());
            return fields.iter().map(|field| Captioned::contours(field.view(), &levels, "")).collect();
        }
        let percentages = given.unwrap_or(USUAL_SHARES.into());
        let levels: Vec<Vec<f64>> =
            fields.iter().zip(sums).map(|(field, sums)| enclosing(field, sums, &percentages)).collect();
        report.set("contour_shares", percentages.clone());
        report.set(
            "contour_levels",
            if spec.facet.is_some() { serde_json::json!(levels) } else { serde_json::json!(levels[0]) },
        );
        let caption = format!(
            "encloses that share of the {}",
            if self.statistic() == Statistic::Count { "points" } else { "weight" }
        );
        let layer = |(field, levels): (&Array2<f64>, &Vec<f64>)| {
            let labelled = levels
                .iter()
                .zip(&percentages)
                .rev()
                .filter(|(level, _)| level.is_finite())
                .map(|(&level, percent)| (level, format!("{percent}%")));
            Captioned::new(Layer::Contours(Contours::new(field.view(), &Vec::from_iter(labelled))), &caption)
        };
        fields.iter().zip(&levels).map(layer).collect()
    }
}
