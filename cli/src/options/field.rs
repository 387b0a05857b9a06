//! What is drawn of a field.

use myria_engine::spec::{Render, TreatAs};
use serde::Serialize;

use super::parse;

#[derive(Debug, Serialize, clap::Args)]
#[command(next_help_heading = "Picture")]
pub(crate) struct FieldPicture {
    /// The variable [default: the largest that is data]
    #[arg(long, value_name = "NAME")]
    var: Option<String>,
    /// The variable or dimension that places the points across [default: by the CF conventions]
    #[arg(short, value_name = "NAME")]
    x: Option<String>,
    /// The one that places them up a map
    #[arg(short, value_name = "NAME")]
    y: Option<String>,
    /// What is drawn [default: isosurfaces, or a slice of what is flat; `field` slices a geographic one too]
    #[arg(long, value_parser = parse::choice::<Render>())]
    render: Option<String>,
    /// The axis that a slice is across: x, y, z or a coordinate's name [default: z]
    #[arg(long, value_name = "NAME")]
    axis: Option<String>,
    /// The place of the slice along that, in its coordinates [default: the middle]
    #[arg(long, value_name = "PLACE", value_parser = parse::finite, allow_hyphen_values = true)]
    at: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    overrides: GridOverrides,
    /// Leave the coastlines off a map
    #[arg(long)]
    no_coastlines: bool,
    /// The levels of the isosurfaces [default: from the values]
    #[arg(long, value_name = "A,B,C", value_parser = parse::finite, value_delimiter = ',', allow_hyphen_values = true)]
    iso: Vec<f64>,
    /// Colour the isosurfaces by another variable
    #[arg(long, alias = "color-by", value_name = "NAME")]
    colour_by: Option<String>,
    /// The opacity of each isosurface, or of a volume at even steps over its colours [default: from the values]
    #[arg(long, value_name = "A,B,C", value_parser = parse::finite, value_delimiter = ',', allow_hyphen_values = true)]
    opacity: Vec<f64>,
    /// Leave a volume unshaded, so that its colours are those of the bar
    #[arg(long)]
    unlit: bool,
    /// The samples along each side of a pixel [default: 2 for isosurfaces with no budget, or else 1]
    #[arg(long, value_name = "N")]
    antialias: Option<u8>,
    /// Move the camera around the field by these degrees
    #[arg(long, value_name = "RIGHT,UP", value_parser = parse::numbers::<2>, allow_hyphen_values = true)]
    orbit: Option<[f64; 2]>,
    /// Zoom in by this factor
    #[arg(long, value_name = "FACTOR", value_parser = parse::finite, allow_hyphen_values = true)]
    magnify: Option<f64>,
}

/// What overrides the guesses about a grid's coordinates and values.
#[derive(Debug, Serialize, clap::Args)]
pub(crate) struct GridOverrides {
    /// A log axis across a slice; --log-x=false gives an even one [default: log for even decades]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    log_x: Option<bool>,
    /// The same up a slice
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    log_y: Option<bool>,
    /// Interpolate over gaps in a coordinate, which are otherwise blank
    #[arg(long)]
    bridge_gaps: bool,
    /// What the values stand for [default: by the variable's attributes, name and values]
    #[arg(long, value_name = "KIND", value_parser = parse::choice::<TreatAs>())]
    treat_as: Option<String>,
}
