//! From a page's order to a spec and its data. A page can name no file of its own.

use std::path::Path;

use myria_engine::explore::{Asked, Sources};
use myria_engine::spec::from_fields;
use myria_engine::{Dataset, Error, Reading, Result, Spec, SplatSpec, TreesSpec};
use serde_json::{Map, Value};

use super::controls::settable;
use super::files::Files;
use super::{Exchange, refusal};
use crate::protocol::{Order, Scope, Tool};

/// The most pixels in a frame.
const MOST_PIXELS: f64 = 4096.0 * 4096.0;
const MOST_BINS: u64 = 1024;

/// A spec, and the data to draw with it.
pub(super) struct Drawing {
    pub(super) spec: Spec,
    pub(super) data: Dataset<'static>,
}

/// What a page asks of some files.
pub(super) fn asked<'a>(sources: &'a Sources, scope: &'a Scope) -> Asked<'a> {
    Asked { sources, inquiry: &scope.inquiry, file: scope.file }
}

impl Drawing {
    pub(super) fn of(exchange: &Exchange<'_>, files: &mut Files, order: Order) -> Result<Self> {
        let tool = order.command.name();
        let mut fields = fields_of(&order)?;
        let sources = files.sources(exchange, order.scope.set)?;
        if let Some((field, path)) = other_file(&order, &fields, sources) {
            fields.insert(field.into(), path.to_string_lossy().into());
        }
        if order.command == Tool::Insitu {
            fields.insert("steps".into(), 1.into());
        }
        let reading: Reading = from_fields(fields.shift_remove_entry("slice").into_iter().collect())?;
        // A share needs a selection, which the spec does not have yet.
        let share = fields.shift_remove("share").is_some_and(|share| share == true);
        let mut spec = Spec::from_fields(tool, fields)?;
        if let Spec::Heatmap(heatmap) = &mut spec {
            heatmap.share = share;
        }
        let (data, spec) = asked(sources, &order.scope).drawing(exchange.context, spec)?;
        Ok(Self { spec, data: files.slice(exchange.context, data, reading.slice)? })
    }

    pub(super) fn splat(&self) -> Result<&SplatSpec> {
        let Spec::Splat(spec) = &self.spec else { return Err(self.is_not(Tool::Splat)) };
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

/// The fields that an order sets, as a spec file has them.
fn fields_of(order: &Order) -> Result<Map<String, Value>> {
    let mut fields = Map::new();
    for (name, given) in &order.spec {
        let option = settable(order.command).find(|option| option.name == *name);
        let option = option.ok_or_else(|| refusal(format!("the viewer does not take {name:?}")))?;
        let value = match given {
            Value::Null => continue,
            Value::String(text) => option.parse(text)?,
            other => other.clone(),
        };
        fields.insert(name.clone(), value);
    }
    check_limits(&fields)?;
    Ok(fields)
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
    Ok(())
}

/// The second file that an order needs, if any, with the field that names it.
fn other_file<'a>(
    order: &Order,
    fields: &Map<String, Value>,
    sources: &'a Sources,
) -> Option<(&'static str, &'a Path)> {
    let plots_speeds = fields.get("plot").is_some_and(|plot| plot == "speed");
    let (field, path) = match order.command {
        Tool::Trees if plots_speeds => {
            ("snapshot", sources.snapshots.get(order.scope.file?)?.files().first()?)
        }
        Tool::Trees if order.compare => ("compare", sources.compare.as_ref()?),
        Tool::Splat if order.circles => ("circles", sources.catalogue.as_ref()?.files().first()?),
        _ => return None,
    };
    Some((field, path))
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::json;

    use super::*;

    fn read(tool: &str, spec: Value) -> Result<Value, String> {
        let order = Order::deserialize(json!({"command": tool, "spec": spec})).unwrap();
        fields_of(&order).map(Value::Object).map_err(|error| error.to_string())
    }

    #[test]
    fn a_page_can_name_no_file_and_ask_for_no_huge_frame() {
        for tool in Tool::ALL.map(Tool::name) {
            for name in "trace highlight catalogue lattice path circles compare snapshot ids files".split(' ')
            {
                let refusal = format!("the viewer does not take {name:?}");
                assert_eq!(read(tool, json!({name: "other.csv"})), Err(refusal));
            }
            assert_eq!(read(tool, json!({"size": "4096x4096"})), Ok(json!({"size": [4096, 4096]})));
            for size in [json!("5000x5000"), json!([5000, 5000])] {
                assert!(read(tool, json!({"size": size})).unwrap_err().contains("pixels"));
            }
        }
        for bins in [json!("2e3"), json!(2000)] {
            assert!(read("pcp", json!({"bins": bins})).unwrap_err().contains("1024 bins"));
        }
    }

    #[test]
    fn a_page_cannot_set_what_multiplies_the_work_or_reads_the_files_otherwise() {
        for (tool, names) in [
            ("heatmap", "cell_size delimiter"),
            ("splat", "cells neighbours radius radius_column box frame_count"),
            ("field", "antialias mesh"),
            ("insitu", "steps n"),
        ] {
            for name in names.split(' ') {
                assert!(read(tool, json!({name: "2"})).unwrap_err().contains("does not take"), "{name}");
            }
        }
    }

    #[test]
    fn text_is_read_as_the_program_reads_it() {
        let given = json!({"block": "8", "iso": "-1,2.5", "slice": "time=3", "unlit": true, "at": null});
        let fields = json!({"block": [8, 8, 8], "iso": [-1.0, 2.5], "slice": ["time=3"], "unlit": true});
        assert_eq!(read("insitu", given), Ok(fields));
        let refusal = "`sigma` cannot be \"wide\": expected a finite number";
        assert_eq!(read("heatmap", json!({"sigma": "wide"})), Err(refusal.into()));
    }
}
