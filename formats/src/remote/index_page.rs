//! The page of links that a web server makes for a folder.

use std::collections::BTreeSet;

use super::transport::Entry;
use crate::encoding::unescaped;

/// The key of a folder's page.
pub(super) fn key(folder: &str) -> String {
    format!("{folder}/")
}

/// Whether a file that starts so is HTML.
pub(super) fn is_page(head: &[u8]) -> bool {
    let head = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head).trim_ascii_start().to_ascii_lowercase();
    ["<!doctype html", "<html", "<head", "<pre>", "<!--", "<?xml"]
        .iter()
        .any(|start| head.starts_with(start.as_bytes()))
}

/// The files and folders that a page links to by their names alone. No link can lead out of its folder.
pub(super) fn entries(page: &[u8]) -> Option<Vec<Entry>> {
    let text = String::from_utf8_lossy(page);
    let links = text.split("href=").skip(1).filter_map(|rest| {
        let quote = rest.chars().next().filter(|quote| ['"', '\''].contains(quote))?;
        rest[1..].split(quote).next()
    });
    let entry = |link: &str| {
        let link = link.strip_prefix("./").unwrap_or(link).replace("&amp;", "&").replace("&#43;", "+");
        let name = unescaped(link.strip_suffix('/').unwrap_or(&link));
        let is_child =
            !link.contains(['?', '#']) && !name.contains(['/', '\\']) && !["", ".", ".."].contains(&&*name);
        is_child.then(|| Entry { is_folder: link.ends_with('/'), name: name.into() })
    };
    is_page(&page[..page.len().min(256)])
        .then(|| BTreeSet::from_iter(links.filter_map(entry)).into_iter().collect())
}

#[test]
fn only_links_into_the_folder_count() {
    let page = br#"<html><a href="../">up</a> <a href="?C=N">sort</a> <a href='./a%3D1/'>a</a> <a href="b.parquet">b</a>
        <a href="b.parquet">again</a> <a href="/other">c</a> <a href="http://elsewhere.test/">d</a> <a href="%2E%2E/">"#;
    let found = entries(page).unwrap().into_iter().map(|entry| (entry.name, entry.is_folder));
    assert_eq!(Vec::from_iter(found), [("a=1".into(), true), ("b.parquet".into(), false)]);
    assert!(entries(b"x,y\n1,2\n").is_none());
}
