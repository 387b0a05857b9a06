//! No top-level module of a library may use one that uses it, however indirectly.
//!
//! A use is any path that leads to the crate's root, in an import, in code or in a macro. A call of a method names no
//! path, and is not seen. Modules of unit tests may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};

const CRATES: [&str; 18] = [
    "base",
    "camera",
    "columns",
    "composite",
    "expression",
    "formats",
    "gpu",
    "grid",
    "halos",
    "lod",
    "map",
    "mesh",
    "morton",
    "pcp-binning",
    "plot",
    "samples",
    "scoring",
    "units",
];

/// A file's path within `src`, and its text.
type SourceFile = (PathBuf, String);
/// For each top-level module, the others that it uses.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn tokens_of(text: &str) -> Vec<TokenTree> {
    text.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

/// What follows `word::`, if the tokens start with that.
fn after<'a>(word: &str, tokens: &'a [TokenTree]) -> Option<&'a [TokenTree]> {
    let ([first, one, two], rest) = tokens.split_first_chunk()?;
    (is(first, word) && is(one, ":") && is(two, ":")).then_some(rest)
}

/// The first name of each path in a tree: `a` of `a::b`, or `a` and `c` of `{a::b, c}`.
fn first_names(tree: &[TokenTree]) -> Vec<String> {
    match tree.first() {
        Some(TokenTree::Group(group)) => {
            let inside = Vec::from_iter(group.stream());
            inside.split(|token| is(token, ",")).flat_map(first_names).collect()
        }
        first => first.map(TokenTree::to_string).into_iter().collect(),
    }
}

/// Every name in a tree, at any depth.
fn all_names(tree: &[TokenTree]) -> Vec<String> {
    let names = |token: &TokenTree| match token {
        TokenTree::Group(group) => all_names(&Vec::from_iter(group.stream())),
        TokenTree::Ident(name) => vec![name.to_string()],
        _ => Vec::new(),
    };
    tree.iter().flat_map(names).collect()
}

/// The names in the crate's root that some code uses. The code is in a module `depth` steps below the root.
fn used_in_root(tokens: &[TokenTree], depth: usize) -> Vec<String> {
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && is(&tokens[at - 2], "mod");
            if !(is_module && is(&tokens[at - 1], "tests")) {
                names.extend(used_in_root(&Vec::from_iter(group.stream()), depth + usize::from(is_module)));
            }
        }
        let from_here = &tokens[at..];
        let by_climbing = || (0..depth).try_fold(from_here, |rest, _| after("super", rest));
        if let Some(tree) = after("crate", from_here).or_else(by_climbing) {
            names.extend(first_names(tree));
        }
    }
    names
}

/// The module behind each name of the root: the module itself, or the one that `lib.rs` takes the name from.
fn owners(root: &str, modules: &BTreeSet<String>) -> BTreeMap<String, String> {
    let mut owners = BTreeMap::new();
    for statement in tokens_of(root).split(|token| is(token, ";")) {
        let Some(keyword) = statement.iter().position(|token| is(token, "use")) else { continue };
        let path = &statement[keyword + 1..];
        let path = after("self", path).or(after("crate", path)).unwrap_or(path);
        let module = path[0].to_string();
        let is_plain = matches!(path[0], TokenTree::Ident(_)) && !path.iter().any(|token| is(token, "*"));
        assert!(is_plain, "lib.rs must name what it exports, from one module to a statement");
        if modules.contains(&module) {
            owners.extend(all_names(path).into_iter().map(|name| (name, module.clone())));
        }
    }
    owners.extend(modules.iter().map(|module| (module.clone(), module.clone())));
    owners
}

fn top_module(path: &Path) -> String {
    path.with_extension("").iter().next().unwrap().to_str().unwrap().into()
}

fn graph(files: &[SourceFile]) -> Graph {
    let (roots, others): (Vec<_>, Vec<_>) = files.iter().partition(|(path, _)| path == "lib.rs");
    let modules = others.iter().map(|(path, _)| top_module(path)).collect();
    let owners = owners(&roots[0].1, &modules);
    let mut graph = Graph::new();
    for (path, text) in others {
        let module = top_module(path);
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        let names = used_in_root(&tokens_of(text), depth);
        assert!(!names.contains(&"*".into()), "{path:?} must name what it takes from the root");
        let used = names.iter().filter_map(|name| owners.get(name)).filter(|&owner| *owner != module);
        graph.entry(module.clone()).or_default().extend(used.cloned());
    }
    graph
}

/// One circle, such as `a -> b -> a`, if there is any.
fn circle(mut graph: Graph) -> Option<String> {
    // A module that uses none of those that are left is on no circle.
    let is_leaf = |graph: &Graph, module: &String| !graph[module].iter().any(|used| graph.contains_key(used));
    while let Some(leaf) = graph.keys().find(|module| is_leaf(&graph, module)).cloned() {
        graph.remove(&leaf);
    }
    // Each of the rest uses another of them, so a walk comes back on itself.
    let mut walk = vec![graph.keys().next()?.as_str()];
    loop {
        let next = graph[*walk.last()?].iter().find(|used| graph.contains_key(*used))?;
        let earlier = walk.iter().position(|module| module == next);
        walk.push(next);
        if let Some(start) = earlier {
            return Some(walk[start..].join(" -> "));
        }
    }
}

fn sources(src: &Path, folder: &Path) -> Vec<SourceFile> {
    let mut files = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(sources(src, &path));
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            files.push((path.strip_prefix(src).unwrap().into(), std::fs::read_to_string(&path).unwrap()));
        }
    }
    files
}

#[test]
fn the_modules_of_a_library_form_no_circle() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut circles = Vec::new();
    for name in CRATES {
        let src = workspace.join(name).join("src");
        let graph = graph(&sources(&src, &src));
        assert!(graph.values().any(|used| !used.is_empty()), "no use was seen in {name}");
        circles.extend(circle(graph).map(|circle| format!("{name}: {circle}")));
    }
    assert!(circles.is_empty(), "{circles:#?}");
}

/// The circle in a crate whose `top` uses `middle`, which uses `low`, once `low` has this file.
fn circle_with(path: &str, text: &str) -> Option<String> {
    let files = [
        ("lib.rs", "mod low; mod middle; mod top; pub use top::{Table, inner::Scan as Query};"),
        ("top.rs", "use crate::middle::Reader;"),
        ("middle.rs", "use crate::low;"),
        (path, text),
    ];
    circle(graph(&files.map(|(path, text)| (path.into(), text.into()))))
}

#[test]
fn a_circle_is_found_however_it_is_spelled() {
    let spellings = [
        ("low.rs", "use crate::top::Table;"),
        ("low.rs", "use crate::Table;"),
        ("low.rs", "use crate::{Other, Query};"),
        ("low.rs", "fn size() -> usize { dbg!(crate::Table::SIZE) }"),
        ("low/mod.rs", "use super::Table;"),
        ("low/deep.rs", "use super::super::top;"),
        ("low.rs", "mod deep { use super::super::Table; }"),
    ];
    for (path, text) in spellings {
        assert_eq!(circle_with(path, text).as_deref(), Some("low -> top -> middle -> low"), "{text}");
    }
}

#[test]
fn links_words_tests_and_a_modules_own_names_are_no_uses() {
    let harmless = [
        ("low.rs", "/// See [`crate::Table`].\nconst NAME: &str = \"crate::Table\";"),
        ("low.rs", "#[cfg(test)] mod tests { use crate::Table; }"),
        ("low/deep.rs", "use super::Table;"),
    ];
    for (path, text) in harmless {
        assert_eq!(circle_with(path, text), None, "{text}");
    }
}
