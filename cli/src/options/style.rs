//! How a figure looks.

use myria_engine::{Colour, ColourMap, Scale};
use serde::Serialize;

use super::parse;

#[derive(Debug, Serialize, clap::Args)]
#[command(next_help_heading = "Look")]
pub(crate) struct Style {
    /// The size of the data area, in pixels
    #[arg(long, value_name = "WxH", value_parser = parse::size)]
    size: Option<[usize; 2]>,
    /// Draw the pixels alone, with no axes or legend
    #[arg(long)]
    bare: bool,
    /// The colour scale: auto, linear, log, sqrt, power:EXPONENT, asinh or equalised
    #[arg(long, value_parser = parse::text_of::<Scale>)]
    scale: Option<String>,
    /// viridis, inferno, magma, plasma, cividis, turbo, greys, blues, blue-red, brown-green or cyclic; MAP-r is one reversed
    #[arg(long, alias = "colors", alias = "cmap", value_name = "MAP", value_parser = parse::text_of::<ColourMap>)]
    colours: Option<String>,
    /// The values at the ends of the colour bar
    #[arg(long, alias = "color-range", value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true)]
    colour_range: Option<[f64; 2]>,
    /// white, black, transparent or #rrggbb
    #[arg(long, value_name = "COLOUR", value_parser = parse::text_of::<Colour>)]
    background: Option<String>,
    /// The height of a line of text [default: grows with the picture]
    #[arg(long, value_name = "PX")]
    text_size: Option<u8>,
    /// The text above the picture
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// The name of the horizontal axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    x_label: Option<String>,
    /// The name of the vertical axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    y_label: Option<String>,
    /// The name of the colour bar
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    value_label: Option<String>,
}
