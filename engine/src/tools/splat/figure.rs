//! From the mass in each pixel to a figure with units.

use std::sync::Arc;

use myria_formats::Table;
use myria_grid::View;
use myria_plot::{Colour, ColourMap, Levels, Scale};
use myria_splat::{Camera, Grid, Kernel, Rgba};
use myria_units::Unit;
use ndarray::Zip;

use super::columns::{Columns, kernel};
use super::scene::Scene;
use super::value::{ValueUnit, squared, unit_of_mean};
use crate::data::particles::units::{unit_of, unit_of_length};
use crate::data::picture::{Content, Panel};
use crate::data::table::with_unit;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{Method, Per, SplatSpec, Style};

const TINT: Colour = Colour::rgb(60, 240, 255);

/// The pixels of one frame.
pub(super) enum Pixels {
    Mass {
        mass: Grid,
        /// The share of each pixel's mass that is tinted.
        tinted: Option<Arc<Grid>>,
    },
    Mean {
        mean: Grid,
        /// How opaque each pixel is, if some have so little mass that they fade.
        opacity: Option<Arc<Grid>>,
    },
    Discs {
        image: Rgba,
        /// The values at the ends of the colours.
        range: [f64; 2],
    },
}

/// How the frames of a scene are shown. They all have the colour scale of the first.
pub(super) struct Presentation<'a> {
    spec: &'a SplatSpec,
    length: Option<Unit>,
    mass: Option<Unit>,
    /// What is added up.
    quantity: &'a str,
    mean_unit: Option<String>,
    /// The unit that is asked for a picture of mass, and what its numbers are multiplied by for that.
    value: Option<ValueUnit>,
    value_scale: f64,
    pub(super) title: Option<String>,
    is_filled: bool,
    levels: Option<Arc<Levels>>,
}

pub(super) fn at_redshift(redshift: f64) -> String {
    format!("z = {:.2}", (100.0 * redshift).round() / 100.0 + 0.0)
}

fn pixel_area(grid: &Grid) -> f64 {
    grid.view().x().span() / grid.width() as f64 * (grid.view().y().span() / grid.height() as f64)
}

fn rescaled(grid: &Grid, factor: f64, view: View) -> Grid {
    Grid::new(grid.values().mapv(|value| value * factor), view)
        .with_tally(grid.tally())
        .with_kernel_peak(grid.kernel_peak() * factor)
}

/// The mass that has this `share` of each pixel.
fn part_of(mass: &Grid, share: &Grid) -> Grid {
    let both = Zip::from(mass.values()).and(share.values());
    let part = both.map_collect(|&mass, &share| if share > 0.0 { mass * share } else { -0.0 });
    Grid::new(part, mass.view()).with_tally(mass.tally()).with_kernel_peak(mass.kernel_peak())
}

/// An opacity that falls to nothing below the least value that has a colour of its own.
fn fading_below(values: &Grid, low: f64) -> Grid {
    let opacity = |value: f64| if value >= low { 1.0 } else { (value / low).max(0.0) };
    Grid::new(values.values().mapv(opacity), values.view())
}

/// The means that are plain to see, which alone set the colours.
fn without_faint(means: &Grid, opacity: &Grid) -> Grid {
    let plain = Zip::from(means.values()).and(opacity.values());
    Grid::new(plain.map_collect(|&mean, &opacity| if opacity < 0.5 { f64::NAN } else { mean }), means.view())
}

impl<'a> Presentation<'a> {
    pub(super) fn new(
        job: &Job<'_>,
        table: &Table,
        spec: &'a SplatSpec,
        scene: &'a Scene,
        is_filled: bool,
    ) -> Result<Self> {
        let redshift = table
            .snapshot()
            .filter(|snapshot| snapshot.is_cosmological())
            .and_then(|snapshot| snapshot.redshift);
        let columns = Columns::choose(job, table, spec)?;
        let value = ValueUnit::new(table, spec, &columns)?;
        let mean_unit =
            value.as_ref().map(|value| value.wanted.clone()).or(unit_of_mean(table, &columns.carried));
        let mass = scene.mass_column.as_ref().and_then(|name| unit_of(table, name));
        let is_count = mass.is_none() && scene.mass == scene.count as f64;
        let mut presentation = Self {
            spec,
            length: unit_of_length(table, &scene.position_columns),
            mass,
            quantity: scene.mass_column.as_deref().filter(|_| !is_count).unwrap_or("particles"),
            mean_unit: mean_unit.map(|unit| unit.to_string()),
            // What a mean is taken of has been converted already.
            value: value.filter(|_| spec.mean.is_none()),
            value_scale: 1.0,
            title: redshift.map(at_redshift),
            is_filled,
            levels: None,
        };
        presentation.convert_at(None)?;
        Ok(presentation)
    }

    /// Converts the frames to come at this scale factor, or else at that of its own snapshot.
    pub(super) fn convert_at(&mut self, scale_factor: Option<f64>) -> Result<()> {
        if let Some(value) = &self.value {
            self.value_scale = value.conversion(scale_factor)?.scale();
        }
        Ok(())
    }

    /// The unit of the particles' masses, which the picture's values may have been converted from.
    pub(super) fn mass_unit(&self) -> Option<String> {
        self.mass.as_ref().map(Unit::to_string)
    }

    /// The unit of the picture's own values.
    pub(super) fn unit(&self) -> Option<String> {
        match (&self.spec.mean, &self.value, self.spec.per) {
            _ if self.spec.method == Method::Discs => None,
            (Some(_), ..) => self.mean_unit.clone(),
            (None, Some(value), _) => Some(value.wanted.to_string()),
            (None, None, Some(Per::Area)) => {
                Some(format!("{} / {}", self.mass.as_ref()?, squared(self.length.as_ref()?, "^2")))
            }
            (None, None, _) => Some(self.mass.as_ref()?.to_string()),
        }
    }

    /// The picture's own values.
    pub(super) fn numbers(&self, pixels: Pixels) -> Content {
        match pixels {
            Pixels::Mass { mass, .. } if self.spec.per == Some(Per::Area) => {
                rescaled(&mass, self.value_scale / pixel_area(&mass), mass.view()).into()
            }
            Pixels::Mass { mass, .. } if self.value.is_some() => {
                rescaled(&mass, self.value_scale, mass.view()).into()
            }
            Pixels::Mass { mass: grid, .. } | Pixels::Mean { mean: grid, .. } => grid.into(),
            Pixels::Discs { image, .. } => image.into(),
        }
    }

    /// A view in the unit that the axes are labelled with.
    fn shown_view(&self, view: View) -> Result<View> {
        let factor = self.length.as_ref().map_or(1.0, Unit::factor);
        let [x, y] = [view.x(), view.y()].map(|axis| axis.low() * factor..=axis.high() * factor);
        Ok(View::linear(x, y)?)
    }

    /// What a pixel's mass is multiplied by in the figure, and the name of the result.
    fn mass_scale(&self, grid: &Grid) -> (f64, String) {
        // A range of colours that was chosen for the values of pixels keeps that meaning.
        let usual = if self.spec.style.colour_range.is_some() { Per::Pixel } else { Per::Area };
        let quantity = self.quantity;
        let asked = self.value.as_ref().map(|value| &value.wanted);
        let labelled =
            |name: &str, unit: Option<&Unit>| with_unit(name, unit.map(Unit::to_string).as_deref());
        let area = pixel_area(grid);
        if !area.is_normal() || self.spec.per.unwrap_or(usual) == Per::Pixel {
            return (
                self.value_scale,
                labelled(&format!("{quantity} per pixel"), asked.or(self.mass.as_ref())),
            );
        }
        let name = if quantity == "mass" { "surface density".into() } else { format!("{quantity} per area") };
        let square = |length: &Unit| squared(&length.without_factor(), "²");
        match (&self.mass, &self.length) {
            _ if asked.is_some() => (self.value_scale / area, labelled(&name, asked)),
            (Some(mass), Some(length)) => (
                mass.factor() / (area * length.factor().powi(2)),
                format!("{name} [{} / {}]", mass.without_factor(), square(length)),
            ),
            (None, Some(length)) => {
                (1.0 / (area * length.factor().powi(2)), format!("{quantity} per {}", square(length)))
            }
            (mass, None) => (1.0 / area, labelled(&format!("{quantity} per unit area"), mass.as_ref())),
        }
    }

    fn levels(&mut self, grid: &Grid) -> Arc<Levels> {
        Arc::clone(self.levels.get_or_insert_with(|| {
            let mut levels = Levels::new();
            levels.add(grid);
            Arc::new(levels)
        }))
    }

    /// From the faintest structure to the brightest. Around open space, the faintest pixels are kernels' tails.
    fn mass_range(&self, levels: &Levels) -> Option<[f64; 2]> {
        let (least, most) = levels.range()?.into_inner();
        let low = match kernel(self.spec) {
            Kernel::Point if self.spec.method != Method::Sheet => least / 4.0,
            // Most pixels of a selection are kernels' tails, which would hide the grey of the other particles.
            _ if !self.spec.selection.is_empty() => (levels.quantile(0.5)? / 3.0).max(most / 1000.0),
            _ if self.is_filled => levels.quantile(0.002)?.max(levels.quantile(0.5)? / 30.0),
            _ => levels.quantile(0.25)?,
        };
        Some([low.min(0.99 * most), most])
    }

    pub(super) fn panel(&mut self, pixels: &Pixels, camera: &Camera) -> Result<Panel> {
        let names = camera.direction().map_or(["right of centre", "above centre", ""], |direction| {
            direction.axes().map(|axis| ["x", "y", "z"][axis])
        });
        let length = self.length.as_ref().map(|unit| unit.without_factor().to_string());
        let [x, y, _] = names.map(|name| with_unit(name, length.as_deref()));
        let mean = self.spec.mean.as_ref().map(|name| with_unit(name, self.mean_unit.as_deref()));
        let mut usual =
            Style { title: self.title.clone(), ..Style::labelled(x, y, mean.clone().unwrap_or_default()) };
        let mut highlight = None;
        let mut fading = None;
        let mut backdrop = None;
        let content: Content = match pixels {
            Pixels::Mass { mass, tinted } => {
                let (factor, label) = self.mass_scale(mass);
                let mut shown = rescaled(mass, factor, self.shown_view(mass.view())?);
                match tinted {
                    Some(share) if !self.spec.selection.is_empty() => {
                        let selected = part_of(&shown, share);
                        backdrop = Some(Arc::new(std::mem::replace(&mut shown, selected)));
                    }
                    _ => highlight = tinted.clone().map(|share| (share, TINT)),
                }
                let levels = self.levels(&shown);
                let colour_range = self.mass_range(&levels);
                if let (Some(_), Some([low, _])) = (&backdrop, self.spec.style.colour_range.or(colour_range))
                {
                    fading = Some(Arc::new(fading_below(&shown, low)));
                }
                usual = Style {
                    value_label: Some(label),
                    scale: Some(Scale::Log),
                    colours: Some(ColourMap::INFERNO),
                    colour_range,
                    ..usual
                };
                shown.into()
            }
            Pixels::Mean { mean: grid, opacity } => {
                match opacity {
                    Some(opacity) => self.levels(&without_faint(grid, opacity)),
                    None => self.levels(grid),
                };
                fading = opacity.clone();
                usual.value_label = mean.map(|name| format!("mass-weighted mean {name}"));
                rescaled(grid, 1.0, self.shown_view(grid.view())?).into()
            }
            Pixels::Discs { image, range } => {
                usual =
                    Style { colours: Some(ColourMap::PLASMA), colour_range: mean.map(|_| *range), ..usual };
                Rgba::new(image.pixels().to_owned(), self.shown_view(image.view())?).into()
            }
        };
        let mut style = self.spec.style.or(usual);
        if let Pixels::Discs { .. } = pixels {
            // The colours of discs are always evenly spaced.
            style.scale = Some(Scale::Linear);
        }
        Ok(Panel {
            levels: self.levels.clone(),
            blank: Some(Colour::BLACK),
            highlight,
            opacity: fading,
            backdrop,
            ..Panel::new(content, style)
        })
    }
}
