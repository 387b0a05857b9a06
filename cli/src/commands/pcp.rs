//! `myria pcp`.

use std::path::PathBuf;

use myria_engine::spec::{Setting, Shade};
use myria_engine::{Colour, PcpSpec, Result};
use serde::Serialize;

use super::drawing::Order;
use crate::options::{Input, Output, Packing, Style, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria pcp mpg.csv -o cars.png
  myria pcp mpg.csv --axes weight,horsepower,mpg,origin --brush mpg=30:50 --context --export thrifty.csv
  myria pcp forecast.nc --group member --member 3:#d62728 --member 7:#1f77b4
  myria pcp forecast.nc --slice height=0 --priority temperature=290";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Pcp {
    /// A table or a NetCDF grid, or - for standard input; several are one table
    #[arg(required = true, value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// The columns, from left to right [default: up to 16 that are numbers, times or a few categories]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', allow_hyphen_values = true)]
    axes: Vec<String>,
    /// The ends of an axis; times may have .. between them [default: those of its values]
    #[arg(long, value_name = "COL=LO:HI", allow_hyphen_values = true)]
    range: Vec<Setting>,
    /// Make these axes logarithmic
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    log: Vec<String>,
    /// Turn these axes upside down
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    flip: Vec<String>,
    /// Draw smooth curves in place of straight segments
    #[arg(long)]
    curves: bool,
    /// The bins along each axis [default: the height in pixels]
    #[arg(long, value_name = "N")]
    bins: Option<u32>,
    #[command(flatten)]
    #[serde(flatten)]
    packing: Packing,

    /// Keep the rows in this range, ends included, or with this value; repeat for more
    #[arg(long, value_name = "COL=LO:HI", allow_hyphen_values = true, help_heading = "Selection")]
    brush: Vec<Setting>,
    /// Select only the rows inside this polygon over two columns; repeat for the rows in any
    #[arg(long, value_name = "X,Y=X0,Y0,X1,Y1,...", allow_hyphen_values = true, help_heading = "Selection")]
    lasso: Vec<Setting>,
    /// Show the rows that the brushes leave out, in grey
    #[arg(long, help_heading = "Selection")]
    context: bool,
    /// Draw the rows of each value of this column in a colour of their own; `file` is the file of each row
    #[arg(long, value_name = "COL", allow_hyphen_values = true, help_heading = "Selection")]
    group: Option<String>,
    /// Draw only these groups, the last on top [default: the first 12]
    #[arg(
        long,
        value_name = "NAME[:COLOUR[:ALPHA]]",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    member: Vec<String>,
    /// A brush for one group alone
    #[arg(long, value_name = "NAME:COL=LO:HI", allow_hyphen_values = true, help_heading = "Selection")]
    member_brush: Vec<Setting>,
    /// Put the lines nearest to this value on top, coloured by their distance
    #[arg(long, value_name = "COL=VALUE", allow_hyphen_values = true, help_heading = "Selection")]
    priority: Option<Setting>,

    /// How lines become colours [default: blend]
    #[arg(long, value_parser = parse::choice::<Shade>(), help_heading = "Lines")]
    shade: Option<String>,
    /// The opacity of one line [default: fitted to the picture]
    #[arg(long, value_name = "A", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Lines")]
    alpha: Option<f64>,
    /// The colour of the lines
    #[arg(long, alias = "color", value_name = "COLOUR", value_parser = parse::text_of::<Colour>, help_heading = "Lines")]
    colour: Option<String>,
    /// Draw the lines that fewer than N rows share in grey behind; 0 for none [default: all, if one line is too faint to see]
    #[arg(long, value_name = "N", help_heading = "Lines")]
    rare: Option<u64>,

    /// Save the counts of the selected rows, as uint64 [pair, left bin, right bin]
    #[arg(long, value_name = "OUT.npy", help_heading = "Output")]
    #[serde(skip)]
    counts: Option<PathBuf>,
    /// Save the selected rows, as .csv, .tsv or .parquet
    #[arg(long, value_name = "ROWS.csv", help_heading = "Output")]
    #[serde(skip)]
    export: Option<PathBuf>,
    #[command(flatten)]
    #[serde(skip)]
    output: Output,
    #[command(flatten)]
    #[serde(flatten)]
    style: Style,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) input: Input,
}

impl Pcp {
    pub(super) fn spec(&self) -> Result<PcpSpec> {
        spec_of(self)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let other_files = self.counts.iter().chain(&self.export).collect();
        let drawing = Order {
            other_files,
            ..Order::new(&self.files, self.input.reading()?, self.spec()?, &self.output)
        }
        .open(session)?;
        self.counts.iter().for_each(|path| drawing.context.warn_of_ending(path, "npy"));
        let picture = drawing.draw()?;
        drawing.finish(&picture, |outcome| {
            drawing.save(self.counts.as_ref(), outcome, |path| picture.save_counts(path))?;
            drawing.export(&picture, self.export.as_ref(), outcome)
        })
    }
}
