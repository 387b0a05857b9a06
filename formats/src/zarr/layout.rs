//! How an array is cut up and encoded, from the metadata of either version.

use serde_json::Value;
use zarrs_metadata::v2::{ArrayMetadataV2, ArrayMetadataV2Order, DataTypeMetadataV2};
use zarrs_metadata::v3::{ArrayMetadataV3, MetadataV3};
use zarrs_metadata::{ChunkKeySeparator, Configuration};

use super::codecs::{Codec, Pipeline};
use super::data_type::{DataType, NumPyType};
use crate::boxes::{cells, whole};

/// The most that a chunk may unpack to, which is Blosc's own limit.
const MOST_CHUNK_BYTES: u64 = if cfg!(fuzzing) { 16 << 20 } else { 2 << 30 };
const MOST_CHUNKS_IN_A_SHARD: u64 = 1 << 23;

/// Why an array cannot be read, in words that follow "as".
pub(super) type Refusal = String;

pub(super) struct Layout {
    pub(super) shape: Vec<u64>,
    /// The shape of what is unpacked together.
    pub(super) chunk: Vec<u64>,
    pub(super) data_type: DataType,
    pub(super) fill_bits: u64,
    pub(super) fill_text: String,
    pub(super) keys: Keys,
    pub(super) pipeline: Pipeline,
    pub(super) shards: Option<Shards>,
}

/// How the place of a chunk or a shard is spelled.
pub(super) struct Keys {
    /// Whether it starts with `c`.
    has_prefix: bool,
    separator: &'static str,
}

/// Several chunks under one key, with an index of where each lies.
pub(super) struct Shards {
    /// How many chunks a shard has along each axis.
    pub(super) chunks: Vec<u64>,
    pub(super) is_index_first: bool,
    pub(super) index_pipeline: Pipeline,
}

impl Keys {
    pub(super) fn of(&self, place: &[u64]) -> String {
        let prefix = self.has_prefix.then(|| "c".to_owned());
        let parts = Vec::from_iter(prefix.into_iter().chain(place.iter().map(u64::to_string)));
        if parts.is_empty() { "0".into() } else { parts.join(self.separator) }
    }
}

fn unsound(cause: impl std::fmt::Display) -> Refusal {
    format!("its metadata is unsound: {cause}")
}

fn settings(configuration: Option<&Configuration>) -> Value {
    serde_json::to_value(configuration).unwrap_or_default()
}

fn chunk_shape(settings: &Value) -> Result<Vec<u64>, Refusal> {
    serde_json::from_value(settings["chunk_shape"].clone()).map_err(unsound)
}

fn named_codecs(codecs: &[MetadataV3]) -> Vec<(&str, Value)> {
    codecs.iter().map(|codec| (codec.name(), settings(codec.configuration()))).collect()
}

impl Layout {
    pub(super) fn of(document: &Value) -> Result<Self, Refusal> {
        let mut layout = match document["zarr_format"].as_u64() {
            Some(2) => Self::of_version_2(serde_json::from_value(document.clone()).map_err(unsound)?)?,
            _ => Self::of_version_3(serde_json::from_value(document.clone()).map_err(unsound)?)?,
        };
        let fill = &document["fill_value"];
        let bits = layout.data_type.fill_bits(fill);
        layout.fill_bits = bits.ok_or_else(|| format!("its fill value {fill} is not of its type"))?;
        layout.fill_text = layout.data_type.fill_text(fill);
        layout.check()?;
        Ok(layout)
    }

    fn new(shape: Vec<u64>, chunk: Vec<u64>, data_type: DataType, keys: Keys, pipeline: Pipeline) -> Self {
        Self { shape, chunk, data_type, fill_bits: 0, fill_text: String::new(), keys, pipeline, shards: None }
    }

    fn of_version_2(metadata: ArrayMetadataV2) -> Result<Self, Refusal> {
        let DataTypeMetadataV2::Simple(name) = &metadata.dtype else {
            return Err("it holds records".into());
        };
        let stored = NumPyType::parse(name).ok_or_else(|| format!("it holds values of the type {name}"))?;
        let mut pipeline = Pipeline::new(&stored.data_type);
        if metadata.order == ArrayMetadataV2Order::F {
            pipeline.axes = Some((0..metadata.shape.len()).rev().collect());
        }
        if stored.is_big_endian {
            pipeline.codecs.push(Codec::Swap(stored.data_type.word_size()));
        }
        for codec in metadata.filters.iter().flatten().chain(&metadata.compressor) {
            pipeline.add(codec.id(), &settings(Some(codec.configuration())))?;
        }
        let separator = if metadata.dimension_separator == ChunkKeySeparator::Slash { "/" } else { "." };
        let chunk = metadata.chunks.iter().map(|side| side.get()).collect();
        Ok(Self::new(
            metadata.shape,
            chunk,
            stored.data_type,
            Keys { has_prefix: false, separator },
            pipeline,
        ))
    }

    fn of_version_3(metadata: ArrayMetadataV3) -> Result<Self, Refusal> {
        let extensions = metadata.additional_fields.iter().filter(|(_, field)| field.must_understand());
        let transformers = metadata.storage_transformers.iter().map(MetadataV3::name);
        let grid = Some(metadata.chunk_grid.name()).filter(|&name| name != "regular");
        if let Some(name) = extensions.map(|(name, _)| name.as_str()).chain(transformers).chain(grid).next() {
            return Err(format!("it needs the extension {name:?}"));
        }
        let name = metadata.data_type.name();
        let data_type = DataType::of_version_3(name, &settings(metadata.data_type.configuration()));
        let data_type = data_type.ok_or_else(|| format!("it holds values of the type {name}"))?;
        let keys = keys(&metadata.chunk_key_encoding)?;
        let outer = chunk_shape(&settings(metadata.chunk_grid.configuration()))?;
        let codecs = named_codecs(&metadata.codecs);
        let [("sharding_indexed", sharding)] = &codecs[..] else {
            let pipeline = Pipeline::of(&data_type, &codecs)?;
            return Ok(Self::new(metadata.shape, outer, data_type, keys, pipeline));
        };
        let chunk = chunk_shape(sharding)?;
        let shards = Shards::new(&outer, &chunk, sharding)?;
        let pipeline = pipeline_in(&sharding["codecs"], &data_type)?;
        Ok(Self { shards: Some(shards), ..Self::new(metadata.shape, chunk, data_type, keys, pipeline) })
    }

    fn check(&self) -> Result<(), Refusal> {
        let mut axes = self.pipeline.axes.clone().unwrap_or_else(|| (0..self.shape.len()).collect());
        axes.sort_unstable();
        let bytes = cells(&whole(&self.chunk)).saturating_mul(self.data_type.size() as u64);
        if self.chunk.len() != self.shape.len() || self.chunk.contains(&0) {
            Err(unsound("its chunks do not fit its shape"))
        } else if !axes.into_iter().eq(0..self.shape.len()) {
            Err(unsound("its order of axes does not fit its shape"))
        } else if self.pipeline.has_words != (self.data_type == DataType::Words) {
            Err("its codecs do not suit its type".into())
        } else if bytes > MOST_CHUNK_BYTES {
            Err(format!("each of its chunks has {bytes} bytes; save it with smaller ones"))
        } else {
            Ok(())
        }
    }
}

fn pipeline_in(codecs: &Value, data_type: &DataType) -> Result<Pipeline, Refusal> {
    let codecs: Vec<MetadataV3> = serde_json::from_value(codecs.clone()).map_err(unsound)?;
    Pipeline::of(data_type, &named_codecs(&codecs))
}

fn keys(encoding: &MetadataV3) -> Result<Keys, Refusal> {
    let has_prefix = match encoding.name() {
        "default" => true,
        "v2" => false,
        other => return Err(format!("it needs the extension {other:?}")),
    };
    let separator = match settings(encoding.configuration())["separator"].as_str() {
        Some("/") => "/",
        Some(".") => ".",
        Some(other) => return Err(unsound(format!("{other:?} is no separator"))),
        None if has_prefix => "/",
        None => ".",
    };
    Ok(Keys { has_prefix, separator })
}

impl Shards {
    fn new(shard: &[u64], chunk: &[u64], settings: &Value) -> Result<Self, Refusal> {
        let fits = |(&outer, &inner): (&u64, &u64)| outer > 0 && outer.is_multiple_of(inner);
        if shard.len() != chunk.len() || !shard.iter().zip(chunk).all(fits) {
            return Err(unsound("its chunks do not fit its shards"));
        }
        let chunks = Vec::from_iter(shard.iter().zip(chunk).map(|(outer, inner)| outer / inner));
        if cells(&whole(&chunks)) > MOST_CHUNKS_IN_A_SHARD {
            return Err(format!("its shards have more than {MOST_CHUNKS_IN_A_SHARD} chunks"));
        }
        let index_type = DataType::Number(crate::binary::Class::Unsigned, 8);
        let index_pipeline = pipeline_in(&settings["index_codecs"], &index_type)?;
        if index_pipeline.added_bytes().is_none() {
            return Err(unsound("the index of its shards has no fixed size"));
        }
        Ok(Self { chunks, is_index_first: settings["index_location"] == "start", index_pipeline })
    }
}
