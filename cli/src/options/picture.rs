//! Where a picture goes, and how it looks.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use myria_plot::{Colour, ColourMap, Figure, Scale};

use super::parse;
use crate::error::{Error, Result};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Picture {
    /// The figure [default: COMMAND.png, unless another output or --json is asked for]
    #[arg(short, long, value_name = "OUT.png")]
    pub(crate) output: Option<PathBuf>,
    /// The size of the data area, in pixels
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    pub(crate) size: Option<[usize; 2]>,
    /// Save the float64 grid before shading, with row 0 at the top
    #[arg(long, value_name = "OUT.npy")]
    pub(crate) raw: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) style: Style,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Look")]
pub(crate) struct Style {
    /// Draw the pixels alone, with no axes or legend
    #[arg(long)]
    pub(crate) bare: bool,
    /// The colour scale: auto, linear, log, sqrt, power:EXPONENT, asinh or equalised
    #[arg(long)]
    pub(crate) scale: Option<Scale>,
    /// viridis, inferno, magma, plasma, cividis, turbo, greys, blues, blue-red or brown-green; add -r to reverse
    #[arg(long, alias = "colors", alias = "cmap", value_name = "MAP")]
    pub(crate) colours: Option<ColourMap>,
    /// The values at the ends of the colour bar
    #[arg(long, alias = "color-range", value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true)]
    pub(crate) colour_range: Option<RangeInclusive<f64>>,
    /// white, black, transparent or #rrggbb
    #[arg(long, value_name = "COLOUR")]
    pub(crate) background: Option<Colour>,
    /// The height of a line of text [default: grows with the picture]
    #[arg(long, value_name = "PX", value_parser = clap::value_parser!(u8).range(6..=160))]
    pub(crate) text_size: Option<u8>,
    /// The text above the picture
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) title: Option<String>,
    /// The name of the horizontal axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) x_label: Option<String>,
    /// The name of the vertical axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) y_label: Option<String>,
    /// The name of the colour bar
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) value_label: Option<String>,
}

impl Picture {
    /// Where the figure goes, if anywhere. Checks first that the outputs can be written.
    pub(crate) fn figure_path(
        &self,
        command: &str,
        other_output: bool,
        inputs: &[PathBuf],
    ) -> Result<Option<PathBuf>> {
        let path = self
            .output
            .clone()
            .or_else(|| (!other_output && self.raw.is_none()).then(|| format!("{command}.png").into()));
        if let Some(path) = path
            .as_ref()
            .filter(|path| path.extension().is_some_and(|ending| !ending.eq_ignore_ascii_case("png")))
        {
            return Err(Error::usage(format!("figures are PNG, so {} should end in .png", path.display())));
        }
        check_outputs(path.iter().chain(&self.raw), inputs)?;
        Ok(path)
    }
}

impl Style {
    /// `figure` with what the user chose in place of its defaults.
    pub(crate) fn apply<'a>(&self, figure: Figure<'a>) -> Figure<'a> {
        fn with<'a, T: Clone>(
            figure: Figure<'a>,
            choice: &Option<T>,
            set: fn(Figure<'a>, T) -> Figure<'a>,
        ) -> Figure<'a> {
            choice.iter().cloned().fold(figure, set)
        }
        let figure = with(figure.bare(self.bare), &self.scale, Figure::scale);
        let figure = with(figure, &self.colours, Figure::colours);
        let figure = with(figure, &self.colour_range, Figure::range);
        let figure = with(figure, &self.background, Figure::background);
        let figure = with(figure, &self.text_size, Figure::text_size);
        let figure = with(figure, &self.title, Figure::title);
        let figure = with(figure, &self.x_label, Figure::x_label);
        let figure = with(figure, &self.y_label, Figure::y_label);
        with(figure, &self.value_label, Figure::value_label)
    }
}

/// Refuses, before any work is done, an output that has no folder or would replace an input or another output.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: &[PathBuf],
) -> Result<()> {
    let mut taken: Vec<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    for output in outputs {
        let failed = |reason: &str| Error::Failed(format!("cannot write {}: {reason}", output.display()));
        let folder =
            output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = folder.canonicalize().map_err(|_| failed("its folder does not exist"))?;
        let place =
            output.canonicalize().unwrap_or_else(|_| folder.join(output.file_name().unwrap_or_default()));
        if place.is_dir() {
            return Err(failed("it is a folder"));
        } else if taken.contains(&place) && (place.is_file() || !place.exists()) {
            return Err(Error::usage(format!(
                "{} would replace an input or another output",
                output.display()
            )));
        }
        taken.push(place);
    }
    Ok(())
}

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|cause| Error::Failed(format!("cannot create the folder {}: {cause}", folder.display())))
}

/// Saves premultiplied colours as float64, by row, column and channel.
pub(crate) fn write_rgba(path: &Path, image: &myria_grid::Rgba) -> Result<()> {
    let (height, width) = image.pixels().dim();
    Ok(myria_formats::write_npy(
        path,
        ndarray::Array3::from_shape_fn((height, width, 4), |(y, x, channel)| {
            f64::from(image.pixels()[[y, x]][channel])
        })
        .view(),
    )?)
}
