//! From the mass in each pixel to a figure with units.

use std::sync::Arc;

use myria_grid::View;
use myria_plot::{Colour, ColourMap, Layer, Levels, Scale};
use myria_splat::{Camera, Grid, Kernel, Rgba};
use myria_units::Unit;
use ndarray::Zip;

use super::anchor::Anchored;
use super::circles::{self, Circles, Seen};
use super::columns::{Columns, kernel};
use super::discs;
use super::labels::{self, labelled};
use super::scene::Scene;
use super::value::{ValueUnit, raised, unit_of_mean};
use crate::data::figures::layers::Captioned;
use crate::data::particles::units::{unit_of, unit_of_length};
use crate::data::particles::{at_redshift, redshift_of};
use crate::data::picture::{Content, Panel};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::report::Report;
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

impl Pixels {
    pub(super) fn mass(&self) -> Option<&Grid> {
        if let Self::Mass { mass, .. } = self { Some(mass) } else { None }
    }
}

/// How the frames of a scene are shown. They all have the colour scale of the first.
pub(super) struct Presentation<'a> {
    spec: &'a SplatSpec,
    length: Option<Unit>,
    mass: Option<Unit>,
    /// The unit of mass that the figure has, and what masses are multiplied by for that.
    shown_mass: Option<(Unit, f64)>,
    /// What is added up.
    quantity: &'a str,
    mean_unit: Option<Unit>,
    /// The unit that is asked for a picture of mass, and what its numbers are multiplied by for that.
    value: Option<ValueUnit>,
    value_scale: f64,
    pub(super) title: Option<String>,
    pub(super) redshift: Option<f64>,
    hubble: Option<f64>,
    pub(super) circles: Circles,
    /// What the frames are anchored to.
    anchor: Report,
    /// The columns that could be derived, for the viewer's menu.
    pub(super) derivable: Vec<&'static str>,
    is_filled: bool,
    /// Whether the first picture has a width, and next to no open space in it.
    is_frame_covered: Option<bool>,
    levels: Option<Arc<Levels>>,
}

fn pixel_area(grid: &Grid) -> f64 {
    grid.view().x().span() / grid.width() as f64 * (grid.view().y().span() / grid.height() as f64)
}

fn is_covered(mass: &Grid) -> bool {
    let blanks = mass.values().iter().filter(|&&mass| mass == 0.0).count();
    10 * blanks < mass.values().len()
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
pub(super) fn fading_below(values: &Grid, low: f64) -> Grid {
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
        snapshot: &Anchored<'_>,
        spec: &'a SplatSpec,
        scene: &'a Scene,
        is_filled: bool,
    ) -> Result<Self> {
        let table = snapshot.data.table();
        let redshift = redshift_of(table);
        let columns = Columns::choose(job, table, spec)?;
        let value = ValueUnit::new(table, spec, &columns)?;
        let mean_unit =
            value.as_ref().map(|value| value.wanted.clone()).or(unit_of_mean(table, &columns.carried));
        let mass = scene.mass_column.as_ref().and_then(|name| unit_of(table, name));
        let is_count = mass.is_none() && scene.mass == scene.count as f64;
        let length = unit_of_length(table, &scene.position_columns);
        let mut presentation = Self {
            spec,
            shown_mass: mass.as_ref().map(|mass| labels::unit_of_mass(&snapshot.data, mass, length.as_ref())),
            length,
            mass,
            quantity: scene.mass_column.as_deref().filter(|_| !is_count).unwrap_or("particles"),
            mean_unit,
            // What a mean is taken of has been converted already.
            value: value.filter(|_| spec.averaged().is_none()),
            value_scale: 1.0,
            title: redshift.map(at_redshift),
            redshift,
            hubble: table.cosmology().h(),
            circles: Circles::default(),
            anchor: Report::default(),
            derivable: if job.keeps() { table.derivable() } else { Vec::new() },
            is_filled,
            is_frame_covered: None,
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

    /// Gives the frames to come the anchor and the circles of a snapshot, which may be one of a series.
    pub(super) fn show(&mut self, job: &Job<'_>, snapshot: &Anchored<'_>, is_alone: bool) -> Result<()> {
        self.circles = Circles::of(job, snapshot, self.spec, is_alone)?;
        self.anchor = snapshot.report();
        Ok(())
    }

    /// Adds the units, and what a frame is of, to its report.
    pub(super) fn describe(&self, report: &mut Report) {
        // The picture's values may have been converted from the unit of the particles' masses.
        report.set("mass_unit", self.mass.as_ref().map(Unit::to_string));
        report.set("unit", self.unit());
        report.set("length_unit", self.length.as_ref().map(Unit::to_string));
        report.set("quantity", self.name_of_values());
        report.set("redshift", self.redshift);
        report.set("h", self.hubble);
        self.anchor.json().iter().for_each(|(key, value)| report.set(key, value.clone()));
    }

    /// What the picture's own values are.
    fn name_of_values(&self) -> String {
        let SplatSpec { std, mean, per, .. } = self.spec;
        match (std, mean) {
            _ if self.spec.method == Method::Discs => "premultiplied RGBA".into(),
            (Some(name), _) => format!("mass-weighted standard deviation of {name}"),
            (_, Some(name)) => format!("mass-weighted mean {name}"),
            _ if self.spec.streams => "streams".into(),
            _ if self.spec.is_slice() => format!("{} per volume", self.quantity),
            _ => format!("{} per {}", self.quantity, per.unwrap_or(Per::Pixel)),
        }
    }

    /// The unit of the picture's own values.
    fn unit(&self) -> Option<String> {
        let per =
            |power: &str| Some(format!("{} / {}", self.mass.as_ref()?, raised(self.length.as_ref()?, power)));
        match (self.spec.averaged(), &self.value, self.spec.per) {
            _ if self.spec.method == Method::Discs || self.spec.streams => None,
            (Some(_), ..) => self.mean_unit.as_ref().map(Unit::to_string),
            (None, Some(value), _) => Some(value.wanted.to_string()),
            (None, None, _) if self.spec.is_slice() => per("^3"),
            (None, None, Some(Per::Area)) => per("^2"),
            (None, None, _) => Some(self.mass.as_ref()?.to_string()),
        }
    }

    /// The picture's own values.
    pub(super) fn numbers(&self, pixels: Pixels) -> Content {
        match pixels {
            Pixels::Mass { mass, tinted: Some(share) } if !self.spec.selection.is_empty() => {
                self.numbers(Pixels::Mass { mass: part_of(&mass, &share), tinted: None })
            }
            Pixels::Mass { mass, .. } if self.spec.per == Some(Per::Area) && !self.spec.is_slice() => {
                rescaled(&mass, self.value_scale / pixel_area(&mass), mass.view()).into()
            }
            Pixels::Mass { mass, .. } if self.value.is_some() => {
                rescaled(&mass, self.value_scale, mass.view()).into()
            }
            Pixels::Mass { mass: grid, .. } | Pixels::Mean { mean: grid, .. } => grid.into(),
            Pixels::Discs { image, .. } => image.into(),
        }
    }

    /// What lengths are multiplied by, to be in the unit that the axes are labelled with.
    fn length_factor(&self) -> f64 {
        self.length.as_ref().map_or(1.0, Unit::factor)
    }

    fn shown_view(&self, view: View) -> Result<View> {
        let factor = self.length_factor();
        let [x, y] = [view.x(), view.y()].map(|axis| axis.low() * factor..=axis.high() * factor);
        Ok(View::linear(x, y)?)
    }

    /// What a pixel's mass is multiplied by in the figure, and the name of the result.
    fn mass_scale(&self, grid: &Grid) -> (f64, String) {
        // A range of colours that was chosen for the values of pixels keeps that meaning.
        let usual = if self.spec.style.colour_range.is_some() { Per::Pixel } else { Per::Area };
        let quantity = self.quantity;
        let asked = self.value.as_ref().map(|value| &value.wanted);
        if self.spec.streams {
            return (1.0, "streams".into());
        }
        let is_slice = self.spec.is_slice();
        let area = if is_slice { 1.0 } else { pixel_area(grid) };
        if !is_slice && (!area.is_normal() || self.spec.per.unwrap_or(usual) == Per::Pixel) {
            return (
                self.value_scale,
                labelled(&format!("{quantity} per pixel"), asked.or(self.mass.as_ref())),
            );
        }
        let (density, extent, power) =
            if is_slice { ("density in the plane", "volume", 3) } else { ("surface density", "area", 2) };
        let name = if quantity == "mass" { density.into() } else { format!("{quantity} per {extent}") };
        let measure = |length: &Unit| length.without_factor().pow(power.into());
        match (&self.shown_mass, &self.length) {
            _ if asked.is_some() => (self.value_scale / area, labelled(&name, asked)),
            (Some((mass, scale)), Some(length)) => (
                scale / (area * length.factor().powi(power)),
                labelled(&name, Some(&mass.over(&measure(length)))),
            ),
            (None, Some(length)) => (
                1.0 / (area * length.factor().powi(power)),
                format!("{quantity} per {}", measure(length).typeset()),
            ),
            (_, None) => (1.0 / area, labelled(&format!("{quantity} per unit {extent}"), self.mass.as_ref())),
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
            _ if self.spec.streams => return Some([1.0, most.max(3.0)]),
            Kernel::Point if self.spec.method != Method::Sheet => least / 4.0,
            // Most pixels of a selection are kernels' tails, which would hide the grey of the other particles.
            _ if !self.spec.selection.is_empty() => (levels.quantile(0.5)? / 3.0).max(most / 1000.0),
            _ if self.is_filled => levels.quantile(0.002)?.max(levels.quantile(0.5)? / 30.0),
            _ if self.is_frame_covered == Some(true) => levels.quantile(0.1)?.max(1e-6 * most),
            _ => levels.quantile(0.25)?,
        };
        Some([low.min(0.99 * most), most])
    }

    /// The usual look of a map of a mean or a dispersion, whose values have some `levels`.
    fn style_of_mean(&self, levels: &Levels, usual: Style) -> Style {
        let label = labelled(&labels::statistic(self.spec), self.mean_unit.as_ref());
        let usual = Style { value_label: Some(label), ..usual };
        let is_dispersion = matches!(self.spec.std.as_deref(), Some("vx" | "vy" | "vz" | "speed"));
        let is_velocity = self.spec.is_of_velocity() || is_dispersion;
        let is_positive = levels.range().is_some_and(|range| 0.0 < *range.start());
        let spans_decades =
            self.spec.style.colour_range.is_none_or(|[low, high]| low > 0.0 && high >= 30.0 * low);
        if matches!(self.spec.mean.as_deref(), Some("temperature" | "n_H")) && is_positive && spans_decades {
            return Style { scale: Some(Scale::Log), ..usual };
        }
        let ends = levels.quantile(0.002).zip(levels.quantile(0.998));
        let reach = ends.map(|(low, high)| high.max(-low)).filter(|&reach| reach > 0.0);
        let Some(reach) = reach.filter(|_| is_velocity && self.spec.style.scale != Some(Scale::Log)) else {
            return usual;
        };
        let linear = Style { scale: Some(Scale::Linear), ..usual };
        match ends {
            _ if self.spec.std.is_some() => Style { colour_range: Some([0.0, reach]), ..linear },
            // Towards the eye is blue, and away is red.
            Some((low, high)) if low < 0.0 && high > 0.0 => {
                Style { colours: Some(ColourMap::BLUE_RED), colour_range: Some([-reach, reach]), ..linear }
            }
            _ => linear,
        }
    }

    pub(super) fn panel(
        &mut self,
        pixels: &Pixels,
        behind: Option<&Pixels>,
        camera: &Camera,
        halos: &[Seen],
    ) -> Result<Panel> {
        let length = self.length.as_ref().map(Unit::without_factor);
        let [x, y] = labels::axes(self.spec, camera).map(|name| labelled(name, length.as_ref()));
        let mean = self.spec.averaged().map(|name| labelled(labels::in_words(name), self.mean_unit.as_ref()));
        let mut usual =
            Style { title: self.title.clone(), ..Style::labelled(x, y, mean.clone().unwrap_or_default()) };
        let mut highlight = None;
        let mut fading = None;
        let mut backdrop = behind.and_then(Pixels::mass).map(|mass| Arc::new(mass.clone()));
        let content: Content = match pixels {
            Pixels::Mass { mass, tinted } => {
                let (factor, label) = self.mass_scale(mass);
                let mut shown = rescaled(mass, factor, self.shown_view(mass.view())?);
                match tinted {
                    Some(share) if !self.spec.selection.is_empty() => {
                        let selected = part_of(&shown, share);
                        backdrop.get_or_insert(Arc::new(std::mem::replace(&mut shown, selected)));
                    }
                    _ => highlight = tinted.clone().map(|share| (share, TINT)),
                }
                let levels = self.levels(&shown);
                if self.spec.width.is_some() {
                    self.is_frame_covered.get_or_insert_with(|| is_covered(&shown));
                }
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
                let levels = match opacity {
                    Some(opacity) => self.levels(&without_faint(grid, opacity)),
                    None => self.levels(grid),
                };
                fading = opacity.clone();
                usual = self.style_of_mean(&levels, usual);
                rescaled(grid, 1.0, self.shown_view(grid.view())?).into()
            }
            Pixels::Discs { image, range } => {
                usual = Style {
                    colours: Some(discs::colours(self.spec)),
                    colour_range: mean.map(|_| *range),
                    ..usual
                };
                Rgba::new(image.pixels().to_owned(), self.shown_view(image.view())?).into()
            }
        };
        let mut style = self.spec.style.or(usual);
        if let Pixels::Discs { .. } = pixels {
            // The colours of discs are always evenly spaced.
            style.scale = Some(Scale::Linear);
        }
        let view = content.view();
        let scale_bar = self.spec.scale_bar.then(|| {
            Layer::ScaleBar(view.x().span(), length.as_ref().map(Unit::typeset).unwrap_or_default())
        });
        let circles = circles::layer(halos, self.length_factor(), view);
        Ok(Panel {
            layers: scale_bar.into_iter().chain(circles).map(|layer| Captioned::new(layer, "")).collect(),
            levels: self.levels.clone(),
            blank: Some(Colour::BLACK),
            highlight,
            opacity: fading,
            backdrop_floor: backdrop.as_deref().map_or(0.0, start_of_tails),
            backdrop,
            ..Panel::new(content, style)
        })
    }
}

/// The mass of a pixel below which it has only the tails of kernels, which would take up most of a few greys.
fn start_of_tails(mass: &Grid) -> f64 {
    let mut levels = Levels::new();
    levels.add(mass);
    levels.quantile(0.5).unwrap_or(0.0) / 3.0
}
