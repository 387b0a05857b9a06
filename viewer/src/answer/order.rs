//! From a page's order to a spec and its data. A page can name no file of its own.

use std::path::Path;

use myria_engine::explore::Sources;
use myria_engine::spec::from_fields;
use myria_engine::{Dataset, Error, PcpSpec, Reading, Result, Spec, SplatSpec, TreesSpec};
use serde_json::{Map, Value};

use super::files::Files;
use super::{Exchange, refusal};
use crate::protocol::{Order, Tool};

/// The most pixels in a frame.
const MOST_PIXELS: f64 = 4096.0 * 4096.0;
const MOST_BINS: u64 = 1024;

/// The fields that a page may set. None of them reads or writes a file, or takes memory without a limit.
const ALLOWED: &str = "x y size text_size background colours colour_range scale view weight statistic category geo log_x \
    log_y kernel sigma brush axes range log flip bins context group member member_brush priority shade alpha type mean \
    method opacity halo select centre orbit magnify perspective plot tree all linear heavy_birth mass_gap disruption var \
    slice render iso at reduce metric block steps square per axis \
    lasso curves line_by";

/// A spec, and the data to draw with it.
pub(super) struct Drawing {
    pub(super) spec: Spec,
    pub(super) data: Dataset<'static>,
}

impl Drawing {
    pub(super) fn of(exchange: &Exchange<'_>, files: &mut Files, order: Order) -> Result<Self> {
        let tool = order.command.name();
        let mut fields = order.spec.clone();
        if let Some(field) =
            fields.keys().find(|field| !ALLOWED.split_whitespace().any(|name| name == *field))
        {
            return Err(refusal(format!("the viewer does not take {field:?}")));
        }
        check_limits(&fields)?;
        let sources = files.sources(exchange, order.set)?;
        let data =
            data_for(&order, sources).ok_or_else(|| refusal(format!("none of the files suits {tool}")))?;
        if let Some((field, path)) = other_file(&order, &fields, sources) {
            fields.insert(field.into(), path.to_string_lossy().into());
        }
        if order.command == Tool::Insitu {
            fields.insert("steps".into(), 1.into());
        }
        let reading: Reading = from_fields(fields.shift_remove_entry("slice").into_iter().collect())?;
        let spec = Spec::from_fields(tool, fields)?;
        let data = data.clone();
        Ok(Self { spec, data: files.slice(exchange.context, data, reading.slice)? })
    }

    pub(super) fn splat(&self) -> Result<&SplatSpec> {
        let Spec::Splat(spec) = &self.spec else { return Err(self.is_not(Tool::Splat)) };
        Ok(spec)
    }

    pub(super) fn pcp(&self) -> Result<&PcpSpec> {
        let Spec::Pcp(spec) = &self.spec else { return Err(self.is_not(Tool::Pcp)) };
        Ok(spec)
    }

    pub(super) fn trees(&self) -> Result<&TreesSpec> {
        let Spec::Trees(spec) = &self.spec else { return Err(self.is_not(Tool::Trees)) };
        Ok(spec)
    }

    fn is_not(&self, wanted: Tool) -> Error {
        refusal(format!("the viewer answers that for {}, and not for {}", wanted.name(), self.spec.tool()))
    }
}

/// Refuses what would take the viewer too much memory or time.
fn check_limits(fields: &Map<String, Value>) -> Result<()> {
    if let Some(Value::Array(sides)) = fields.get("size")
        && sides.iter().filter_map(Value::as_f64).product::<f64>() > MOST_PIXELS
    {
        return Err(refusal(format!("a frame has 1 to {MOST_PIXELS} pixels")));
    }
    if fields.get("bins").and_then(Value::as_u64).is_some_and(|bins| bins > MOST_BINS) {
        return Err(refusal(format!("the viewer has at most {MOST_BINS} bins on an axis")));
    }
    if fields.get("steps").is_some_and(|steps| steps != 1) {
        return Err(refusal("the viewer draws one step at a time"));
    }
    Ok(())
}

fn data_for<'a>(order: &Order, sources: &'a Sources) -> Option<&'a Dataset<'static>> {
    match order.command {
        Tool::Heatmap | Tool::Pcp if order.file.is_none() => sources.table.as_ref(),
        Tool::Heatmap | Tool::Pcp | Tool::Splat => sources.snapshots.get(order.file?),
        Tool::Trees => sources.catalogue.as_ref(),
        Tool::Field | Tool::Score | Tool::Insitu => sources.fields.get(order.file?),
    }
}

/// The second file that an order needs, if any, with the field that names it.
fn other_file<'a>(
    order: &Order,
    fields: &Map<String, Value>,
    sources: &'a Sources,
) -> Option<(&'static str, &'a Path)> {
    let plots_speeds = fields.get("plot").is_some_and(|plot| plot == "speed");
    let (field, path) = match order.command {
        Tool::Splat if fields.contains_key("halo") => {
            ("catalogue", sources.catalogue.as_ref()?.files().first()?)
        }
        Tool::Trees if plots_speeds => ("snapshot", sources.snapshots.get(order.file?)?.files().first()?),
        Tool::Trees if order.compare => ("compare", sources.compare.as_ref()?),
        _ => return None,
    };
    Some((field, path))
}
