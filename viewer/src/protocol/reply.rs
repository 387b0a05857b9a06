//! What the program answers.

use std::collections::BTreeMap;

use myria_engine::explore::{Bar, Clause, Description, Facts, Halo, Histograms, Particle, Rows, Summary};
use myria_engine::spec::options::Named;
use schemars::JsonSchema;
use serde::Serialize;

/// The JSON object of a reply, apart from the `panel` and the `serial` of its request.
#[derive(Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Reply {
    Failure(Failure),
    Progress(Progress),
    Welcome(Welcome),
    Description(Box<Description>),
    Frame(Box<Frame>),
    Download(Download),
    Probe(Probe),
    Particle(Particle),
    Histograms(Histograms),
    Rows(Rows),
    Halo(Halo),
    Summary(Summary),
    Clause(Clause),
    /// An answer that has nothing to say besides any bytes.
    Done {},
}

impl Reply {
    pub(crate) fn failure(error: impl Into<String>) -> Self {
        Self::Failure(Failure { error: error.into() })
    }

    pub(crate) fn progress(stage: &str, fraction: f64) -> Self {
        Self::Progress(Progress { progress: fraction, label: stage.into() })
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("the keys of a reply are text")
    }
}

/// Why a request has no answer.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Failure {
    error: String,
}

/// How far a stage of the work has come. The answer is still to come.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Progress {
    /// From 0 to 1.
    progress: f64,
    /// The stage, such as `reading`.
    label: String,
}

/// What the program offers, whatever the files.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Welcome {
    /// There are none if files were named.
    pub(crate) samples: Vec<SampleOffer>,
    /// The red, green and blue at even steps along each colour map.
    pub(crate) colours: BTreeMap<String, Vec<[u8; 3]>>,
    /// By their tools, and then by the names of their options.
    pub(crate) controls: BTreeMap<&'static str, BTreeMap<String, Control>>,
    /// The colours of categories, from the first.
    pub(crate) palette: Vec<String>,
    pub(crate) ranks: usize,
    pub(crate) backend: &'static str,
}

/// What a page shows of the option that a control sets.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Control {
    pub(crate) label: String,
    pub(crate) help: String,
    /// The choice that holds until another is made, unless that depends on the data.
    pub(crate) default: Option<String>,
    /// What a menu offers, unless that depends on the data.
    pub(crate) choices: Vec<Named>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct SampleOffer {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
}

/// A picture, whose PNG follows as the reply's bytes.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Frame {
    /// Whether it is the last frame for its request, which the `command` draws too.
    pub(crate) exact: bool,
    /// The lengths of the PNGs of a rough frame, which comes in strips from the top.
    pub(crate) strips: Option<Vec<usize>>,
    /// The left, top, width and height of the data in the image, or in its first panel, in pixels.
    pub(crate) area: Option<[usize; 4]>,
    /// How many panels stand side by side.
    pub(crate) panels: usize,
    /// The image's pixels for each of the page's.
    pub(crate) ratio: f64,
    /// Whether its selected rows are those of a sample.
    pub(crate) estimated: bool,
    /// That of an exact frame.
    pub(crate) bar: Option<Bar>,
    /// What the user should know of it.
    pub(crate) notes: Vec<String>,
    /// The number by which a probe asks for the values of an exact frame.
    pub(crate) grid: u64,
    /// The name of those values, if there are any.
    pub(crate) label: Option<String>,
    /// The command line that draws it.
    pub(crate) command: String,
    /// The time since the program took up the request.
    pub(crate) seconds: f64,
    pub(crate) facts: Facts,
}

/// A file that is ready.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Download {
    /// Where the page can fetch it once, from its own address.
    pub(crate) download: String,
}

/// What is at a place in a picture.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Probe {
    /// A blank pixel has none.
    pub(crate) value: Option<f64>,
}
