//! What a page asks.

use myria_engine::explore::{Inquiry, Listing, Sight, Subject};
use myria_engine::{Error, Result};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

/// A request, apart from the `panel` and the `serial` that the server pairs its replies by.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(tag = "ask", rename_all = "lowercase")]
pub(crate) enum Question {
    /// Nothing. It makes the panel's earlier request stale.
    Cancel,
    /// What the program offers, whatever the files.
    Welcome,
    /// What a set of files holds.
    Describe(Scope),
    /// The selection in words and numbers. It fails if a clause has a mistake.
    Summary {
        #[serde(flatten)]
        scope: Scope,
        /// Whose rows are counted.
        #[serde(default)]
        subjects: Vec<Subject>,
        /// Whether the page holds to this selection, and is not just trying it.
        #[serde(default)]
        adopted: bool,
    },
    /// The clause for a range that was typed for a column of the table.
    Range {
        #[serde(flatten)]
        scope: Scope,
        column: String,
        text: String,
    },
    /// Nothing, unless the options are wrong.
    Check(Order),
    /// A picture. Rough frames may come before the exact one.
    Draw {
        #[serde(flatten)]
        order: Order,
        /// Whether the pointer is moving the view, so that a rough frame will do.
        #[serde(default)]
        moving: bool,
        /// The frame's pixels for each of the page's, which the frame gives back.
        #[serde(default)]
        ratio: Option<f64>,
    },
    /// The numbers of a picture, as the bytes of a .npy file.
    Export(Order),
    /// The halos that a picture of trees shows, or the cells of a field, as a CSV file to fetch.
    Download(Order),
    /// The selected rows, as a CSV file to fetch.
    Selected {
        #[serde(flatten)]
        scope: Scope,
        subject: Subject,
    },
    /// The value at a place in a picture, or the halo that is nearest to it.
    Probe {
        #[serde(flatten)]
        order: Order,
        /// The fractions across and up the data.
        at: [f64; 2],
        /// The `grid` of the frame that the value is looked up in.
        of: Option<u64>,
        /// Whether the place is among the trees of the second catalogue.
        #[serde(default)]
        second: bool,
    },
    /// The particle on a line of sight.
    Pick {
        #[serde(flatten)]
        order: Order,
        sight: Sight,
    },
    /// A histogram of each of some columns of the table.
    Histograms {
        #[serde(flatten)]
        scope: Scope,
        columns: Vec<String>,
        /// Those whose axes are logarithmic.
        #[serde(default)]
        log: Vec<String>,
    },
    /// The selected rows of the table, in some columns.
    Rows {
        #[serde(flatten)]
        scope: Scope,
        columns: Vec<String>,
        #[serde(default)]
        listing: Listing,
    },
    /// The first halo that the spec names.
    Halo(Order),
}

/// A tool that the viewer has a view for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tool {
    Heatmap,
    Pcp,
    Splat,
    Trees,
    Field,
    Score,
    Insitu,
}

impl Tool {
    pub(crate) const ALL: [Self; 7] =
        [Self::Heatmap, Self::Pcp, Self::Splat, Self::Trees, Self::Field, Self::Score, Self::Insitu];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Heatmap => "heatmap",
            Self::Pcp => "pcp",
            Self::Splat => "splat",
            Self::Trees => "trees",
            Self::Field => "field",
            Self::Score => "score",
            Self::Insitu => "insitu",
        }
    }
}

/// The data that a question is about. It names that by number, and never by path.
#[derive(Debug, Deserialize, JsonSchema)]
pub(crate) struct Scope {
    /// The number of a sample, or 0 for the files that were named.
    #[serde(default)]
    pub(crate) set: usize,
    /// The number of a snapshot, or of a file of fields.
    pub(crate) file: Option<usize>,
    #[serde(default)]
    pub(crate) inquiry: Inquiry,
    /// Whether the selection is being dragged, so that a sample of the rows will do.
    #[serde(default)]
    pub(crate) dragging: bool,
}

/// The picture that a question is about.
#[derive(Debug, Deserialize, JsonSchema)]
pub(crate) struct Order {
    #[serde(flatten)]
    pub(crate) scope: Scope,
    pub(crate) command: Tool,
    /// Whether trees are drawn beside those of the second catalogue.
    #[serde(default)]
    pub(crate) compare: bool,
    /// Whether the halos of the catalogue are drawn as circles over particles.
    #[serde(default)]
    pub(crate) circles: bool,
    /// The tool's options by name. Text is read as the program reads it, and any other value is as in a spec file.
    #[serde(default)]
    pub(crate) spec: Map<String, Value>,
}

impl Question {
    /// Reads the body of a request. An error names the key that is wrong, in place of serde's words for it.
    pub(crate) fn read(body: &Value) -> Result<Self> {
        Self::deserialize(body).map_err(|cause| {
            let wrong = wrong_entry::<Self>(body)
                .or_else(|| wrong_entry::<Order>(body))
                .or_else(|| wrong_entry::<Scope>(body));
            let text = match (wrong, missing_key(&cause)) {
                (Some((key, value)), _) => format!("a request cannot have {value} as its {key:?}"),
                (None, Some(key)) => format!("this request needs its {key:?}"),
                (None, None) => "a request is a JSON object with an \"ask\"".to_owned(),
            };
            Error::Spec(text.into())
        })
    }
}

/// The key whose absence is the cause of an error, if that is the cause.
fn missing_key(cause: &serde_json::Error) -> Option<String> {
    Some(cause.to_string().strip_prefix("missing field ")?.trim_matches('`').to_owned())
}

/// The first entry of `body` that a `T` cannot have. Serde does not say which it failed at, so each is tried alone.
fn wrong_entry<T: DeserializeOwned>(body: &Value) -> Option<(&String, &Value)> {
    let is_wrong = |alone: Value| T::deserialize(alone).is_err_and(|cause| missing_key(&cause).is_none());
    let entries = body.as_object()?;
    let (tag, ask) = entries.get_key_value("ask")?;
    if is_wrong(json!({tag: ask})) {
        return Some((tag, ask));
    }
    entries.iter().find(|&(key, value)| is_wrong(json!({tag: ask, key: value})))
}
