//! The names of the dimensions of a store's arrays.

use std::collections::HashMap;

use super::hierarchy::Node;

/// Names dimensions so that one name has one length, and is that of its coordinates if it has any.
pub(super) struct Dimensions {
    /// The length of each name so far. It starts with the paths of the arrays that may be coordinates.
    lengths: HashMap<String, u64>,
}

impl Dimensions {
    pub(super) fn new(nodes: &[Node]) -> Self {
        let coordinates = nodes.iter().filter_map(|node| match node.shape()[..] {
            [len] if node.is_coordinate() => Some((node.path.clone(), len)),
            _ => None,
        });
        Self { lengths: coordinates.collect() }
    }

    pub(super) fn of(&mut self, node: &Node) -> Vec<(String, u64)> {
        let stated = node.dimension_names();
        let mut dimensions: Vec<(String, u64)> = Vec::new();
        for (axis, len) in node.shape().into_iter().enumerate() {
            let name = match stated.get(axis).copied().flatten() {
                Some(name) => self.resolved(&node.path, name, len),
                None => match dimensions.iter().filter(|(_, other)| *other == len).count() {
                    0 => format!("dim_{len}"),
                    repeats => format!("dim_{len}_{}", repeats + 1),
                },
            };
            dimensions.push((name, len));
        }
        dimensions
    }

    /// What the array at `path` means by `name`: the dimension of its own group, or of the nearest above it.
    fn resolved(&mut self, path: &str, name: &str, len: u64) -> String {
        let in_groups = path.rmatch_indices('/').map(|(slash, _)| format!("{}/{name}", &path[..slash]));
        let nearest_first = Vec::from_iter(in_groups.chain([name.to_owned()]));
        let known = nearest_first.iter().find(|name| self.lengths.get(*name) == Some(&len));
        let free = || nearest_first.iter().rfind(|name| !self.lengths.contains_key(*name));
        let name = known.or_else(free).cloned().unwrap_or_else(|| format!("{name}_{len}"));
        self.lengths.insert(name.clone(), len);
        name
    }
}
