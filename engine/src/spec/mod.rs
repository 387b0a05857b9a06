//! What to draw, as plain data. A field's name is the program's long option, with underscores.
//!
//! A field that is `None` or empty is settled from the data, and [`Picture::spec`](crate::Picture::spec) has the result.
//! Each field has a setter of its name, and so have those of a spec's [`Style`].
//!
//! ```
//! use myria_engine::{HeatmapSpec, Spec};
//!
//! let spec = HeatmapSpec::default().weight("fare").size([800, 600]);
//! assert_eq!(Spec::from_json(r#"{"tool": "heatmap", "weight": "fare", "size": [800, 600]}"#)?, spec.into());
//! # Ok::<(), myria_engine::Error>(())
//! ```

mod checks;
mod companions;
pub(crate) mod error;
mod fields;
pub(crate) mod file;
mod halos;
mod heatmap;
mod idle;
pub(crate) mod levels;
pub(crate) mod lists;
pub(crate) mod message;
#[doc(hidden)]
pub mod options;
pub(crate) mod particles;
mod pcp;
pub(crate) mod projection;
mod reading;
pub(crate) mod report;
mod schema;
mod splat;
mod storage;
mod style;
mod values;

use std::path::PathBuf;

use serde_json::{Map, Value};

pub use self::fields::{
    Balance, Controller, FieldSpec, HealpixOrder, InsituSpec, Metric, Reduction, Render, ScoreSpec, TreatAs,
    VectorAxes,
};
pub use self::file::{SpecFile, from_fields, to_fields};
pub use self::halos::{HalosSpec, Plot, TreesSpec};
pub use self::heatmap::{Bandwidth, HeatmapContour, HeatmapKernel, HeatmapSpec, Rule, Statistic, Trend};
pub use self::levels::Levels;
pub use self::particles::Object;
pub use self::pcp::{PcpSpec, Shade};
#[doc(hidden)]
pub use self::projection::ProjectionName;
pub use self::reading::{DateOrder, Decimal, Reading};
pub use self::splat::{Direction, Method, Per, SplatKernel, SplatSpec};
pub use self::storage::{ConvertSpec, Sample, SampleSpec, Storage};
pub use self::style::Style;
#[doc(hidden)]
pub use self::values::Choice;
pub use self::values::{Backend, End, Setting, Sides};
use crate::{Error, Result};
#[doc(hidden)]
pub use myria_formats::remote::{concealed, is_address};

macro_rules! tools {
    ($($(#[$doc:meta])* $variant:ident($spec:ident) = $name:literal $(in $inner:ident)?,)*) => {
        /// The spec of any tool that draws a picture.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Spec {
            $($(#[$doc])* $variant(Box<$spec>),)*
        }

        impl Spec {
            const TOOLS: &[&str] = &[$($name),*];

            /// The name of its tool, such as `heatmap`.
            pub fn tool(&self) -> &'static str {
                match self { $(Self::$variant(_) => $name,)* }
            }

            /// The spec of the tool with this name, from its fields as JSON. Those left out have their defaults.
            ///
            /// # Errors
            /// If there is no such tool, or a field is unknown or has a wrong value. The message names it.
            pub fn from_fields(tool: &str, fields: Map<String, Value>) -> Result<Self> {
                let spec = match tool {
                    $($name => Self::$variant(Box::new(from_fields(fields)?)),)*
                    _ => return Err(Error::spec(format!("there is no tool {tool:?}, but {}", Self::TOOLS.join(", ")))),
                };
                spec.check()?;
                Ok(spec)
            }

            /// Its fields as JSON, without those that have their defaults.
            pub fn fields(&self) -> Map<String, Value> {
                match self { $(Self::$variant(spec) => to_fields(&**spec),)* }
            }

            /// Its colours and labels.
            pub fn style_mut(&mut self) -> &mut Style {
                match self { $(Self::$variant(spec) => &mut spec$(.$inner)?.style,)* }
            }

            /// Refuses values that no data could make right. Drawing does so too, but only once the data is open.
            ///
            /// # Errors
            /// If a field is out of its range, or two do not go together.
            pub fn check(&self) -> Result<()> {
                match self { $(Self::$variant(spec) => spec.check(),)* }
            }
        }

        $(
            impl From<$spec> for Spec {
                fn from(spec: $spec) -> Self {
                    Self::$variant(Box::new(spec))
                }
            }

            impl From<&$spec> for Spec {
                fn from(spec: &$spec) -> Self {
                    spec.clone().into()
                }
            }
        )*
    };
}

tools! {
    /// The density of points.
    Heatmap(HeatmapSpec) = "heatmap",
    /// The mass of particles.
    Splat(SplatSpec) = "splat",
    /// Parallel coordinates.
    Pcp(PcpSpec) = "pcp",
    /// The scores of a field's blocks.
    Score(ScoreSpec) = "score",
    /// A map, a section, surfaces or a volume of a field.
    Field(FieldSpec) = "field",
    /// The steps of a field, within a budget.
    Insitu(InsituSpec) = "insitu" in field,
    /// Merger trees.
    Trees(TreesSpec) = "trees",
}

impl From<&Self> for Spec {
    fn from(spec: &Self) -> Self {
        spec.clone()
    }
}

impl Spec {
    /// Reads a JSON object of a `tool` and its fields.
    ///
    /// # Errors
    /// If it is not such an object, or as [`Self::from_fields`].
    pub fn from_json(text: &str) -> Result<Self> {
        Self::with_tool(file::object(text.as_bytes())?)
    }

    fn with_tool(mut fields: Map<String, Value>) -> Result<Self> {
        match fields.shift_remove("tool") {
            Some(Value::String(tool)) => Self::from_fields(&tool, fields),
            _ => Err(Error::spec("a spec needs a \"tool\", such as \"heatmap\"")),
        }
    }

    /// The files that it names, which are read besides the data.
    #[doc(hidden)]
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        file::change_paths(self.tool(), &mut self.fields(), |path| paths.push(path.clone()));
        paths
    }
}
