use std::path::PathBuf;

use myria_plot::Colour;

use crate::options::parse::setting;
use crate::options::{Input, Packing, Picture, parse};

const EXAMPLES: &str = "Examples:
  myria pcp mpg.csv -o cars.png
  myria pcp mpg.csv --axes weight,horsepower,mpg,origin --brush mpg=30:50 --context --export thrifty.csv
  myria pcp forecast.nc --group member --member 3:#d62728 --member 7:#1f77b4
  myria pcp forecast.nc --slice height=0 --priority temperature=290";

/// A column, and what was said of it after `=`.
pub(crate) type Setting = (String, String);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Shade {
    /// Translucent lines of one colour
    Blend,
    /// Solid lines that turn grey where they are many
    Saturation,
    /// Solid lines coloured by their number
    Density,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A table or a NetCDF grid, or - for standard input; several are one table
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// The columns, from left to right [default: up to 16 that are numbers, times or a few categories]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) axes: Vec<String>,
    /// The ends of an axis; times may have .. between them [default: those of its values]
    #[arg(long, value_name = "COL=LO:HI", value_parser = setting, allow_hyphen_values = true)]
    pub(crate) range: Vec<Setting>,
    /// Make these axes logarithmic
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) log: Vec<String>,
    /// Turn these axes upside down
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) flip: Vec<String>,
    /// The bins along each axis [default: the height in pixels]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) bins: Option<u32>,
    #[command(flatten)]
    pub(crate) packing: Packing,

    /// Keep the rows in this range, ends included, or with this value; repeat for more
    #[arg(long, value_name = "COL=LO:HI", value_parser = setting, allow_hyphen_values = true, help_heading = "Selection")]
    pub(crate) brush: Vec<Setting>,
    /// Show the rows that the brushes leave out, in grey
    #[arg(long, requires = "brush", help_heading = "Selection")]
    pub(crate) context: bool,
    /// Draw the rows of each value of this column in a colour of their own; `file` is the file of each row
    #[arg(long, value_name = "COL", allow_hyphen_values = true, help_heading = "Selection")]
    pub(crate) group: Option<String>,
    /// Draw only these groups, the last on top [default: the first 12]
    #[arg(
        long,
        value_name = "NAME[:COLOUR[:ALPHA]]",
        requires = "group",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    pub(crate) member: Vec<String>,
    /// A brush for one group alone
    #[arg(long, value_name = "NAME:COL=LO:HI", requires = "group", value_parser = setting, allow_hyphen_values = true, help_heading = "Selection")]
    pub(crate) member_brush: Vec<Setting>,
    /// Put the lines nearest to this value on top, coloured by their distance
    #[arg(long, value_name = "COL=VALUE", value_parser = setting, conflicts_with_all = ["group", "shade"], allow_hyphen_values = true, help_heading = "Selection")]
    pub(crate) priority: Option<Setting>,

    /// How lines become colours
    #[arg(long, value_enum, default_value = "blend", help_heading = "Lines")]
    pub(crate) shade: Shade,
    /// The opacity of one line [default: fitted to the picture]
    #[arg(long, value_name = "A", value_parser = parse::fraction, allow_hyphen_values = true, help_heading = "Lines")]
    pub(crate) alpha: Option<f64>,
    /// The colour of the lines
    #[arg(long, alias = "color", value_name = "COLOUR", help_heading = "Lines")]
    pub(crate) colour: Option<Colour>,
    /// Draw the lines that fewer than N rows share in grey behind; 0 for none [default: all, if one line is too faint to see]
    #[arg(long, value_name = "N", help_heading = "Lines")]
    pub(crate) rare: Option<u64>,

    /// Save the counts of the selected rows, as uint64 [pair, left bin, right bin]
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    pub(crate) counts: Option<PathBuf>,
    /// Save the selected rows, as .csv, .tsv or .parquet
    #[arg(long, value_name = "ROWS.csv", help_heading = "Output")]
    pub(crate) export: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) picture: Picture,
    #[command(flatten)]
    pub(crate) input: Input,
}
