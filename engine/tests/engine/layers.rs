//! The engine's folders are its layers: no module uses one above it, and no tool uses another.

use std::collections::HashMap;
use std::path::Path;

/// From the lowest to the highest.
const LAYERS: [&str; 5] = ["spec", "runtime", "data", "tools", "calls"];

/// The names along a path, from the root of the crate.
type ModulePath = Vec<String>;

struct SourceFile {
    /// Its path within `src`.
    name: String,
    text: String,
}

/// A layer, or one of the tools.
#[derive(Clone, Debug, PartialEq)]
struct Part {
    layer: usize,
    tool: Option<String>,
}

impl Part {
    fn of(path: &[String]) -> Option<Self> {
        let first = path.first()?;
        let layer = LAYERS.iter().position(|layer| layer == first)?;
        let tool = path.get(1).filter(|_| first == "tools").cloned();
        Some(Self { layer, tool })
    }

    fn may_use(&self, other: &Self) -> bool {
        other.layer < self.layer || other == self
    }
}

impl SourceFile {
    fn module(&self) -> ModulePath {
        let path = self.name.trim_end_matches(".rs").trim_end_matches("/mod");
        path.split('/').map(String::from).collect()
    }

    /// The code of each module in the file, without comments. rustfmt's indentation shows where an inner one ends.
    fn modules(&self) -> Vec<(ModulePath, String)> {
        let mut modules = vec![(self.module(), String::new())];
        let mut open: Vec<(usize, String)> = Vec::new();
        for line in self.text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            open.pop_if(|(_, last_line)| last_line == line);
            let current = open.last().map_or(0, |(module, _)| *module);
            modules[current].1 += &format!("{line}\n");
            if let [.., "mod", name, "{"] = line.split_whitespace().collect::<Vec<_>>()[..] {
                let indent = &line[..line.len() - line.trim_start().len()];
                let path = [&modules[current].0[..], &[name.to_owned()]].concat();
                open.push((modules.len(), format!("{indent}}}")));
                modules.push((path, String::new()));
            }
        }
        modules
    }
}

/// Words, `::`, and every other sign by itself.
fn tokens(code: &str) -> Vec<&str> {
    let is_in_word = |sign: char| sign.is_alphanumeric() || sign == '_';
    let mut tokens = Vec::new();
    let mut rest = code.trim_start();
    while let Some(first) = rest.chars().next() {
        let len = match first {
            _ if is_in_word(first) => rest.find(|sign| !is_in_word(sign)).unwrap_or(rest.len()),
            _ if rest.starts_with("::") => 2,
            _ => first.len_utf8(),
        };
        tokens.push(&rest[..len]);
        rest = rest[len..].trim_start();
    }
    tokens
}

/// Adds each path of a tree such as `crate::a::{b, c::d}` to `found`, and gives the tokens after the tree.
fn read_tree<'a>(tokens: &'a [&'a str], mut path: ModulePath, found: &mut Vec<ModulePath>) -> &'a [&'a str] {
    let Some((&first, mut rest)) = tokens.split_first() else { return tokens };
    match first {
        "{" => {
            while rest[0] != "}" {
                rest = read_tree(rest, path.clone(), found);
                // What is passed over is `as` and a new name.
                rest = &rest[rest.iter().position(|token| [",", "}"].contains(token)).unwrap()..];
                rest = rest.strip_prefix(&[","]).unwrap_or(rest);
            }
            return &rest[1..];
        }
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        name => path.push(name.into()),
    }
    if let Some(deeper) = rest.strip_prefix(&["::"]) {
        return read_tree(deeper, path, found);
    }
    found.push(path);
    rest
}

/// Every path in a module's code that can lead out of it, in an import or anywhere else.
fn paths_in(module: &ModulePath, code: &str) -> Vec<ModulePath> {
    let tokens = tokens(code);
    let mut rest = &tokens[..];
    let mut found = Vec::new();
    loop {
        rest = match rest {
            ["crate" | "super", "::" | "as", ..] | ["self", "::", ..] => {
                read_tree(rest, module.clone(), &mut found)
            }
            [_, after @ ..] => after,
            [] => return found,
        };
    }
}

/// The real path of each name that the root exports. Those of other crates begin with their crate's name.
fn exports(root: &str) -> HashMap<String, ModulePath> {
    let mut found = Vec::new();
    for statement in root.split("pub use ").skip(1) {
        read_tree(&tokens(statement), Vec::new(), &mut found);
    }
    found.into_iter().map(|path| (path[path.len() - 1].clone(), path)).collect()
}

fn wrong_paths(file: &SourceFile, exports: &HashMap<String, ModulePath>) -> Vec<String> {
    let mut faults = Vec::new();
    for (module, code) in file.modules() {
        let Some(own) = Part::of(&module) else { return vec![format!("{} is in no layer", file.name)] };
        for path in paths_in(&module, &code) {
            let exported = path.first().and_then(|first| exports.get(first));
            let real = exported.unwrap_or(&path);
            // Any other path that is in no layer is the root or all its names, and so would reach every layer.
            let is_allowed = Part::of(real).map_or(exported.is_some(), |other| own.may_use(&other));
            if !is_allowed {
                faults.push(format!("{} uses crate::{}", file.name, real.join("::")));
            }
        }
    }
    faults
}

/// The names of the structs and enums that a file defines.
fn types(file: &SourceFile) -> Vec<&str> {
    let lines = file.text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words: Vec<&str> = lines.flat_map(tokens).collect();
    words.windows(2).filter(|pair| ["struct", "enum"].contains(&pair[0])).map(|pair| pair[1]).collect()
}

/// The type that a line such as `impl<'a> Job<'a> {` adds methods to, unless it implements a trait.
fn extended_type(line: &str) -> Option<&str> {
    let words = tokens(line.strip_prefix("impl")?);
    if words.contains(&"for") {
        return None;
    }
    let start = if words[0] == "<" { words.iter().position(|&word| word == ">")? + 1 } else { 0 };
    words[start..].iter().copied().take_while(|word| !["<", "{"].contains(word)).last()
}

/// A method needs no import, so one that is added to a lower layer's type could be called from below unseen.
/// Only the crate's public calls may be added so.
fn hidden_methods(file: &SourceFile, owners: &[(&str, Part)]) -> Vec<String> {
    let own = Part::of(&file.module());
    let is_foreign = |name: &&str| {
        let mut parts = owners.iter().filter(|(other, _)| other == name).map(|(_, part)| part).peekable();
        parts.peek().is_some() && parts.all(|part| Some(part) != own.as_ref())
    };
    let mut faults = Vec::new();
    let mut foreign_type = None;
    for line in file.text.lines() {
        if line.starts_with("impl") || line == "}" {
            foreign_type = extended_type(line).filter(is_foreign);
        } else if let Some(name) = foreign_type.filter(|_| line.starts_with("    pub(crate) ")) {
            faults.push(format!("{} adds a hidden method to {name}", file.name));
        }
    }
    faults
}

fn faults(root: &str, files: &[SourceFile]) -> Vec<String> {
    let exports = exports(root);
    let mut owners = Vec::new();
    for file in files {
        let Some(part) = Part::of(&file.module()) else { continue };
        owners.extend(types(file).into_iter().map(|name| (name, part.clone())));
    }
    files
        .iter()
        .flat_map(|file| [wrong_paths(file, &exports), hidden_methods(file, &owners)].concat())
        .collect()
}

/// The root's text, and every other file.
fn engine() -> (String, Vec<SourceFile>) {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Vec::new();
    let mut folders = vec![src.clone()];
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                let name = path.strip_prefix(&src).unwrap().to_str().unwrap().replace('\\', "/");
                files.push(SourceFile { name, text: std::fs::read_to_string(&path).unwrap() });
            }
        }
    }
    let root = files.swap_remove(files.iter().position(|file| file.name == "lib.rs").unwrap());
    (root.text, files)
}

/// The faults of the engine as it would be with one more file.
fn faults_of(name: &str, text: &str) -> Vec<String> {
    let (root, mut files) = engine();
    files.retain(|file| file.name == "runtime/job.rs");
    files.push(SourceFile { name: name.into(), text: text.into() });
    faults(&root, &files)
}

#[test]
fn no_import_runs_upward_or_between_tools() {
    let (root, files) = engine();
    for layer in LAYERS {
        assert!(files.iter().any(|file| file.name.starts_with(layer)), "no file of {layer} was found");
    }
    let faults = faults(&root, &files);
    assert!(faults.is_empty(), "move what is shared down a layer:\n{}", faults.join("\n"));
}

#[test]
fn every_way_up_or_across_is_seen() {
    let cases = [
        ("spec/new.rs", "use crate::runtime::job::Job;", "uses crate::runtime::job::Job"),
        ("spec/new.rs", "use crate::{Error, Dataset as Data};", "uses crate::data::dataset::Dataset"),
        (
            "data/new.rs",
            "use crate::{\n    spec::{self, Spec},\n    tools::pcp,\n};",
            "uses crate::tools::pcp",
        ),
        ("data/new.rs", "fn f() { crate::explore::rows(); }", "uses crate::calls::explore"),
        ("data/new.rs", "macro_rules! m { () => { $crate::calls::draw } }", "uses crate::calls::draw"),
        ("data/new.rs", "use crate::*;", "uses crate::*"),
        ("data/new.rs", "use crate as root;", "uses crate::"),
        ("runtime/mod.rs", "use super::data::table;", "uses crate::data::table"),
        ("tools/pcp/mod.rs", "use super::splat::render;", "uses crate::tools::splat::render"),
        ("tools/pcp/new.rs", "type T = Vec<super::super::info::T>;", "uses crate::tools::info::T"),
        ("tools/pcp/new.rs", "use crate::Halos;", "uses crate::tools::halos::Halos"),
        ("tools/pcp/new.rs", "use crate::tools;", "uses crate::tools"),
        ("tools/new.rs", "mod tests {\n}\nuse super::info;", "uses crate::tools::info"),
        ("calls/new.rs", "impl<'a> Job<'a> {\n    pub(crate) fn f() {}\n}", "adds a hidden method to Job"),
        ("new.rs", "", "is in no layer"),
    ];
    for (name, text, fault) in cases {
        assert_eq!(faults_of(name, text), [format!("{name} {fault}")], "{text}");
    }
}

#[test]
fn the_ways_down_and_within_are_open() {
    let cases = [
        ("tools/pcp/new.rs", "use crate::{Dataset, Grid, tools::pcp::rows};\nuse super::design;"),
        ("tools/new.rs", "mod tests {\n    use super::*;\n}"),
        ("spec/new.rs", "/// See [`crate::Dataset`].\npub(crate) struct T;"),
        ("runtime/new.rs", "impl Job<'_> {\n    pub(crate) fn f() {}\n}"),
    ];
    for (name, text) in cases {
        assert_eq!(faults_of(name, text), [""; 0], "{text}");
    }
}
