//! GeoJSON's points, as records of their place and their properties.

use std::collections::HashMap;
use std::io::Read;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::blocks::TextFile;
use super::json::Json;
use crate::crs::is_geographic;
use crate::reader::Reader;
use crate::{Error, Note, Options};

const MOST_BYTES: u64 = 2_000_000_000;

/// An object whose members are not parsed until they are needed.
type Members<'a> = HashMap<String, &'a RawValue>;

/// Whether JSON starts as a collection of features, or as features one after another.
pub(super) fn is_geojson(sample: &[u8]) -> bool {
    let start: Vec<u8> =
        sample.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(1 << 16).collect();
    let has = |text: &str| memchr::memmem::find(&start, text.as_bytes()).is_some();
    has(r#""type":"FeatureCollection""#) || has(r#""type":"Feature""#) && has(r#""geometry":"#)
}

pub(super) fn open(source: &TextFile, options: &Options) -> Result<Box<dyn Reader>, Error> {
    let input = &source.input;
    let (stream, consumed) = input.stream()?;
    let mut bytes = Vec::new();
    stream.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| input.failed(cause, &consumed))?;
    if bytes.len() as u64 > MOST_BYTES {
        let reason = "GeoJSON is read whole, and this is over 2 GB; save it as GeoParquet, which streams";
        return Err(Error::unsupported(&input.name, reason));
    }
    // A sequence of features may have a record separator before each.
    bytes.retain(|&byte| byte != 0x1e);
    let text = super::decode(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes));
    let damaged = |cause: serde_json::Error| match cause.is_data() {
        true => input.damaged("its GeoJSON", "\"features\" must be a list, and each feature an object"),
        false => input.damaged("its JSON", cause),
    };

    let mut converter = Converter { names: ["longitude", "latitude", "altitude"], others: 0 };
    let records = input.converted(|out| {
        for value in serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>() {
            for feature in converter.features(value.map_err(damaged)?).map_err(damaged)? {
                let record = converter.record(serde_json::from_str(feature.get()).map_err(damaged)?);
                writeln!(out, "{record}").map_err(Error::write(&std::env::temp_dir()))?;
            }
        }
        Ok(())
    })?;
    let mut reader = Json::open(TextFile::plain(records), options)?;
    reader.format = "geojson";
    if converter.others > 0 {
        let text = format!(
            "{} features are not single points, and have no coordinates; save their centroids to draw them",
            converter.others
        );
        reader.notes.add([Note::new(&input.name, text, None)]);
    }
    Ok(Box::new(reader))
}

struct Converter {
    /// Of the coordinates.
    names: [&'static str; 3],
    /// The features that are lines, polygons or several points.
    others: u64,
}

impl Converter {
    /// The features in a collection, in a list, or in one feature.
    fn features<'a>(&mut self, value: &'a RawValue) -> serde_json::Result<Vec<&'a RawValue>> {
        if value.get().starts_with('[') {
            return serde_json::from_str(value.get());
        }
        let members: Members<'a> = serde_json::from_str(value.get())?;
        // Older files may name a system whose coordinates are not degrees.
        let system: Value =
            members.get("crs").map_or(Ok(Value::Null), |system| serde_json::from_str(system.get()))?;
        // A link to a system can only be judged by its address.
        let link = &system["properties"]["href"];
        let is_linked =
            link.as_str().is_some_and(|link| link.split('/').any(|part| is_geographic(&part.into())));
        if !system.is_null() && !is_geographic(&system) && !is_linked {
            self.names = ["x", "y", "z"];
        }
        members.get("features").map_or(Ok(vec![value]), |features| serde_json::from_str(features.get()))
    }

    fn record(&mut self, mut feature: Map<String, Value>) -> Value {
        let geometry = feature.remove("geometry").unwrap_or_default();
        let coordinates = &geometry["coordinates"];
        let point = match geometry["type"].as_str() {
            Some("Point") => coordinates,
            Some("MultiPoint") if coordinates.as_array().is_some_and(|points| points.len() == 1) => {
                &coordinates[0]
            }
            other => {
                self.others += u64::from(other.is_some());
                &Value::Null
            }
        };
        let axes = if point[2].is_null() { 2 } else { 3 };
        let mut record: Map<String, Value> =
            (0..axes).map(|axis| (self.names[axis].into(), point[axis].clone())).collect();
        if let Some(Value::Object(properties)) = feature.remove("properties") {
            for (name, value) in properties {
                let is_taken = self.names[..axes].contains(&name.as_str());
                record.insert(if is_taken { format!("{name}.1") } else { name }, value);
            }
        }
        if let Some(id) = feature.remove("id") {
            record.entry("id").or_insert(id);
        }
        Value::Object(record)
    }
}
