//! `myria draw`.

use std::path::PathBuf;

use myria_engine::spec::options::{Count, Form, Kind};
use myria_engine::spec::{SpecFile, Style};
use myria_engine::{Error, Result, Spec};
use serde_json::Value;

use super::drawing::Order;
use crate::options::{Options, Output, check_outputs};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria splat snapshot_004.hdf5 --slab 0:5000 --save-spec slab.json
  myria draw slab.json -o again.png
  myria draw slab.json snapshot_002.hdf5 --colours magma -o earlier.png";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Draw {
    /// The spec file
    #[arg(value_name = "SPEC.json")]
    spec: PathBuf,
    /// The data to draw [default: the files that the spec names]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Follow the addresses that the spec names, with any keys that the environment has
    #[arg(long)]
    allow_addresses: bool,
    /// Save each frame of a trace, a flight or a field's steps in this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    frames: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    /// The size of the data area, as the spec's tool takes it
    #[arg(long, value_name = "WxH", value_parser = size, help_heading = "Look")]
    size: Option<Value>,
    #[command(flatten)]
    style: Options<Style>,
}

fn size(text: &str) -> Result<Value, String> {
    let kind = Kind::Whole { least: 0, most: u64::MAX };
    Form { kind, count: Count::Fixed { length: 2, separator: 'x' } }.parse(text)
}

impl Draw {
    /// The spec file, without its own data if other is given.
    fn spec_file(&self) -> Result<SpecFile> {
        let mut saved = SpecFile::open_with_addresses(&self.spec)?;
        if !self.files.is_empty() {
            saved.files.clear();
        }
        let servers = saved.servers();
        if servers.is_empty() || self.allow_addresses {
            return Ok(saved);
        }
        let text = format!(
            "{} leads to {}; if you trust it, ⟦allow_addresses⟧ follows it there",
            self.spec.display(),
            servers.join(" and ")
        );
        Err(Error::Spec(text.into()))
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let Output { figure, raw, .. } = &self.output;
        check_outputs(figure.iter().chain(raw), std::slice::from_ref(&self.spec))?;
        let saved = self.spec_file()?;
        let mut fields = saved.spec.fields();
        fields.extend(self.style.fields.clone());
        fields.extend(self.size.clone().map(|size| ("size".into(), size)));
        let mut spec = Spec::from_fields(saved.spec.tool(), fields)?;
        if let Spec::Trees(trees) = &mut spec {
            trees.density |= raw.is_some();
        }
        let files = if self.files.is_empty() { &saved.files } else { &self.files };
        if files.is_empty() && !matches!(spec, Spec::Insitu(_)) {
            let text = format!("{} names no files; give the data after it", self.spec.display());
            return Err(Error::Spec(text.into()));
        }
        let order = Order {
            folder: self.frames.as_deref(),
            ..Order::new(files, saved.reading.clone(), spec, &self.output)
        };
        let drawing = order.open(session)?;
        drawing.finish(&drawing.draw()?, |_| Ok(()))
    }
}
