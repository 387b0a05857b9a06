//! Addresses, and keeping their keys out of sight.
//!
//! A password or a query may be a key. Each is replaced by a mark as soon as an address comes in, and is kept here for
//! the life of the process. Whatever names the source later, in a message or a file, has only the mark.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::lock;

const MARK: &str = "***";

/// Each part that was hidden, with the start of the address that it belongs to.
static HIDDEN: Mutex<Vec<Hidden>> = Mutex::new(Vec::new());

#[derive(PartialEq)]
struct Hidden {
    origin: String,
    secret: String,
}

#[derive(Clone)]
pub(super) struct Address {
    /// In lower case.
    pub(super) scheme: String,
    /// `name:password`
    pub(super) user: Option<String>,
    /// With any port. For an object store it is the bucket.
    pub(super) host: String,
    /// Without its first slash.
    pub(super) path: String,
    pub(super) query: Option<String>,
}

/// Whether a path is an address such as `https://host/file` or `s3://bucket/key`.
pub fn is_address(path: &Path) -> bool {
    Address::parse(path).is_some()
}

/// A path as it may be shown or saved. An address has a mark in place of any password or query, and still opens in
/// this process.
pub fn concealed(path: &Path) -> PathBuf {
    let Some(mut address) = Address::parse(path) else { return path.into() };
    let origin = address.origin();
    for part in [&mut address.user, &mut address.query].into_iter().flatten() {
        if number_of_mark(part).is_none() {
            *part = mark_for(Hidden { origin: origin.clone(), secret: std::mem::take(part) });
        }
    }
    address.spelled()
}

/// The first secret of a host has the bare mark, and any later one a number after it.
fn mark_for(new: Hidden) -> String {
    let mut hidden = lock(&HIDDEN);
    let of_host = Vec::from_iter(hidden.iter().filter(|own| own.origin == new.origin));
    let place = of_host.iter().position(|&own| *own == new);
    let number = place.unwrap_or(of_host.len()) + 1;
    if place.is_none() {
        hidden.push(new);
    }
    if number == 1 { MARK.into() } else { format!("{MARK}{number}") }
}

fn number_of_mark(text: &str) -> Option<usize> {
    let digits = text.strip_prefix(MARK)?;
    if digits.is_empty() { Some(1) } else { digits.parse().ok() }
}

impl Address {
    pub(super) fn parse(path: &Path) -> Option<Self> {
        let (scheme, rest) = path.to_str()?.split_once(":/")?;
        let scheme = scheme.to_ascii_lowercase();
        // A type for paths may have made one slash of two.
        let is_known = matches!(scheme.as_str(), "http" | "https" | "s3" | "gs");
        let rest = rest.strip_prefix('/').or(is_known.then_some(rest))?;
        let is_scheme =
            scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'+');
        let (user, rest) = split_user(rest);
        let (rest, query) = rest.split_once('?').map_or((rest, None), |(rest, query)| (rest, Some(query)));
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        is_scheme.then(|| Self {
            scheme,
            user: user.map(Into::into),
            host: host.into(),
            path: path.into(),
            query: query.map(Into::into),
        })
    }

    pub(super) fn has_sound_port(&self) -> bool {
        is_host(&self.host)
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}", self.scheme, self.host)
    }

    pub(super) fn spelled(&self) -> PathBuf {
        let user = self.user.as_ref().map_or(String::new(), |user| format!("{user}@"));
        let query = self.query.as_ref().map_or(String::new(), |query| format!("?{query}"));
        format!("{}://{user}{}/{}{query}", self.scheme, self.host, self.path).into()
    }

    /// With what its marks stand for. `None` if they were made by another process.
    pub(super) fn revealed(&self) -> Option<Self> {
        let mut address = self.clone();
        let origin = self.origin();
        let hidden = lock(&HIDDEN);
        for part in [&mut address.user, &mut address.query].into_iter().flatten() {
            let mut of_host = hidden.iter().filter(|own| own.origin == origin);
            part.clone_from(&of_host.nth(number_of_mark(part)?.checked_sub(1)?)?.secret);
        }
        Some(address)
    }

    /// The path of a key under it. The empty key is the address itself.
    pub(super) fn path_of(&self, key: &str) -> String {
        match self.path.trim_end_matches('/') {
            _ if key.is_empty() => self.path.clone(),
            "" => key.into(),
            folder => format!("{folder}/{key}"),
        }
    }
}

/// Whether it has no port, or one that is a number.
fn is_host(text: &str) -> bool {
    let after_name = text.rsplit(']').next().unwrap_or(text);
    after_name.split_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok())
}

/// Any user and password, and the rest. A password may hold a slash or a question mark.
fn split_user(text: &str) -> (Option<&str>, &str) {
    let first = text.split(['/', '?']).next().unwrap_or(text);
    match first.rfind('@').or_else(|| text.find('@').filter(|_| !is_host(first))) {
        Some(at) => (Some(&text[..at]), &text[at + 1..]),
        None => (None, text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_and_queries_are_hidden_and_found_again() {
        for (given, shown) in [
            ("https://a.test/x@y/t.csv", "https://a.test/x@y/t.csv"),
            ("https://a.test:80/x@y", "https://a.test:80/x@y"),
            ("https://b.test/t.csv?sig=1/2@3", "https://b.test/t.csv?***"),
            ("https://b.test/t.csv?sig=4", "https://b.test/t.csv?***2"),
            ("https://me:p@ss@c.test/t.csv?k", "https://***@c.test/t.csv?***2"),
            ("https://me:p?ss@e.test/t.csv", "https://***@e.test/t.csv"),
            ("https://[::1]:80/t?a@b", "https://[::1]:80/t?***"),
            ("s3://id:se/cr+et@bucket/key", "s3://***@bucket/key"),
        ] {
            let hidden = concealed(given.as_ref());
            assert_eq!([hidden.to_str(), concealed(&hidden).to_str()], [Some(shown); 2]);
            assert_eq!(Address::parse(&hidden).unwrap().revealed().unwrap().spelled().to_str(), Some(given));
        }
        assert!(Address::parse("https://d.test/t.csv?***".as_ref()).unwrap().revealed().is_none());
    }

    #[test]
    fn a_path_is_no_address() {
        for path in ["t.csv", "./https://a.test/t.csv", "C://data/t.csv", "run:/t.csv", "/tmp/s3://t"] {
            assert!(!is_address(path.as_ref()), "{path}");
        }
        assert_eq!(concealed("S3:/bucket/key".as_ref()).to_str(), Some("s3://bucket/key"));
    }
}
