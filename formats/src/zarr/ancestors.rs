//! The groups above an array or a group that is named by itself. They may hold its coordinates and its metadata.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::hierarchy::{self, Node};
use super::storage::Storage;
use crate::Error;
use crate::folder::joined;

const MOST_LEVELS: usize = 32;
/// The attributes that name other variables.
const REFERENCES: [&str; 4] = ["coordinates", "bounds", "grid_mapping", "cell_measures"];

struct Ancestor {
    storage: Arc<Storage>,
    /// Of what was named, under it.
    path_of_named: String,
}

pub(super) struct Ancestors {
    /// From the nearest.
    groups: Vec<Ancestor>,
    /// The arrays of the furthest that has consolidated metadata, with its place among them.
    consolidated: Option<(usize, Vec<Node>)>,
}

impl Ancestors {
    pub(super) fn of(named: &Storage) -> Result<Self, Error> {
        let mut groups: Vec<Ancestor> = Vec::new();
        let mut consolidated = None;
        while groups.len() < MOST_LEVELS {
            let child = groups.last();
            let Some((parent, name)) = child.map_or(named, |child| &child.storage).parent() else { break };
            let path_of_named = child.map_or(name.clone(), |child| joined(&name, &child.path_of_named));
            let storage = Arc::new(parent);
            if let Some(nodes) = hierarchy::consolidated(&storage)? {
                consolidated = Some((groups.len(), nodes));
            }
            groups.push(Ancestor { storage, path_of_named });
        }
        Ok(Self { groups, consolidated })
    }

    /// The arrays of the group that was named, as far as consolidated metadata above it tells them.
    pub(super) fn members(&self) -> Vec<Node> {
        let Some((level, nodes)) = &self.consolidated else { return Vec::new() };
        let prefix = joined(&self.groups[*level].path_of_named, "");
        nodes.iter().filter_map(|node| Some(node.called(node.key.strip_prefix(&prefix)?))).collect()
    }

    /// The array of this name in the nearest group that has one.
    fn nearest(&self, name: &str) -> Result<Option<Node>, Error> {
        if let Some((level, nodes)) = &self.consolidated {
            let named = &self.groups[*level].path_of_named;
            let groups = named.rmatch_indices('/').map(|(slash, _)| &named[..slash]).chain([""]);
            let with_key = |key: String| nodes.iter().find(|node| node.key == key);
            return Ok(groups
                .map(|group| joined(group, name))
                .find_map(with_key)
                .map(|node| node.called(name)));
        }
        for group in &self.groups {
            if let Some(node) = hierarchy::array_at(&group.storage, name)? {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    /// Adds the coordinates that `nodes` lack, and then what those refer to.
    pub(super) fn complete(&self, nodes: &mut Vec<Node>) -> Result<(), Error> {
        if self.groups.is_empty() {
            return Ok(());
        }
        let mut tried = BTreeSet::new();
        while let Some(name) = lacking(nodes).into_iter().find(|name| !tried.contains(name)) {
            let found = self.nearest(&name)?.filter(|node| fits(node, nodes));
            nodes.extend(found);
            tried.insert(name);
        }
        Ok(())
    }
}

/// The names of dimensions and of other variables that some arrays refer to, and that none of them has.
pub(super) fn lacking(nodes: &[Node]) -> BTreeSet<String> {
    let own = BTreeSet::from_iter(nodes.iter().filter_map(|node| node.path.rsplit('/').next()));
    let mut names = BTreeSet::new();
    for node in nodes {
        let texts = REFERENCES.iter().filter_map(|key| node.attributes.get(*key)?.as_str());
        let words = texts.flat_map(str::split_whitespace).map(|word| word.trim_end_matches(':'));
        names.extend(node.dimension_names().into_iter().flatten().chain(words));
    }
    let is_name = |name: &&str| !own.contains(name) && !name.contains('/') && hierarchy::is_plain_name(name);
    names.into_iter().filter(is_name).map(Into::into).collect()
}

/// Whether the dimensions of an array have the lengths that they have in the others.
fn fits(node: &Node, others: &[Node]) -> bool {
    fn dimensions(node: &Node) -> impl Iterator<Item = (&str, u64)> {
        node.dimension_names().into_iter().zip(node.shape()).filter_map(|(name, len)| Some((name?, len)))
    }
    let lengths = BTreeMap::from_iter(others.iter().flat_map(dimensions));
    dimensions(node).all(|(name, len)| lengths.get(name).is_none_or(|&known| known == len))
}
