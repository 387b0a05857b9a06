//! From the body of a request to a spec and its data. A page can name no file of its own.

use myria_engine::explore::Sources;
use myria_engine::spec::Setting;
use myria_engine::{Dataset, Error, Result, Spec};
use serde_json::{Map, Value};

/// The most pixels in a frame.
const MOST_PIXELS: f64 = 4096.0 * 4096.0;
const MOST_BINS: u64 = 1024;

/// The fields that a page may set. None of them reads or writes a file, or takes memory without a limit.
const ALLOWED: &str = "x y size text_size background colours colour_range scale view weight statistic category geo log_x \
    log_y kernel sigma brush axes range log flip bins context group member member_brush priority shade alpha type mean \
    method opacity halo select centre orbit magnify perspective plot tree all linear heavy_birth mass_gap disruption var \
    slice render iso at reduce metric block steps square per axis \
    lasso curves line_by";

pub(super) fn refusal(text: impl Into<String>) -> Error {
    Error::Spec(text.into().into())
}

/// What a page asks to have drawn.
pub(super) struct Order {
    pub(super) spec: Spec,
    pub(super) data: Dataset<'static>,
    /// The indices of a grid that are to be read.
    pub(super) slices: Vec<Setting>,
}

fn fields(_: &str, body: &Value) -> Result<Map<String, Value>> {
    Ok(body["spec"].as_object().cloned().unwrap_or_default())
}

fn check(fields: &Map<String, Value>) -> Result<()> {
    for (field, value) in fields {
        let pixels = || value.as_array().into_iter().flatten().filter_map(Value::as_f64).product::<f64>();
        match field.as_str() {
            _ if !ALLOWED.split_whitespace().any(|allowed| allowed == field) => {
                return Err(refusal(format!("the viewer does not take {field:?}")));
            }
            "size" if pixels() > MOST_PIXELS => {
                return Err(refusal(format!("a frame has 1 to {MOST_PIXELS} pixels")));
            }
            "bins" if value.as_u64() > Some(MOST_BINS) => {
                return Err(refusal(format!("the viewer has at most {MOST_BINS} bins on an axis")));
            }
            "steps" if value != 1 => return Err(refusal("the viewer draws one step at a time")),
            _ => {}
        }
    }
    Ok(())
}

impl Order {
    pub(super) fn of(body: &Value, sources: &Sources) -> Result<Self> {
        let tool = body["command"].as_str().unwrap_or_default();
        let chosen = |all: &[Dataset<'static>]| all.get(body["file"].as_u64()? as usize).cloned();
        let data = match tool {
            "heatmap" | "pcp" if body["file"].is_u64() => chosen(&sources.snapshots),
            "heatmap" | "pcp" => sources.table.clone(),
            "splat" => chosen(&sources.snapshots),
            "trees" => sources.catalogue.clone(),
            "field" | "score" | "insitu" => chosen(&sources.fields),
            _ => return Err(refusal(format!("the viewer has no view {tool:?}"))),
        };
        let mut fields = fields(tool, body)?;
        check(&fields)?;
        let data = data.ok_or_else(|| refusal(format!("none of the files suits {tool}")))?;
        let slices = fields
            .shift_remove("slice")
            .map_or(Ok(Vec::new()), serde_json::from_value)
            .map_err(|cause| refusal(format!("⟦slice⟧: {cause}")))?;

        let first_file = |data: Option<&Dataset<'_>>| data?.files().first().cloned();
        let paths = [
            (
                "catalogue",
                first_file(sources.catalogue.as_ref())
                    .filter(|_| tool == "splat" && fields.contains_key("halo")),
            ),
            (
                "snapshot",
                first_file(chosen(&sources.snapshots).as_ref())
                    .filter(|_| fields.get("plot").is_some_and(|plot| plot == "speed")),
            ),
            ("compare", sources.compare.clone().filter(|_| tool == "trees" && body["compare"] == true)),
        ];
        fields.extend(
            paths
                .into_iter()
                .filter_map(|(field, path)| Some((field.into(), path?.to_string_lossy().into()))),
        );
        if tool == "insitu" {
            fields.insert("steps".into(), 1.into());
        }
        Ok(Self { spec: Spec::from_fields(tool, fields)?, data, slices })
    }
}
