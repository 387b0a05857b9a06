//! Single requests to a web server or an object store. Each blocks its thread, and is tried once.

#[cfg(any(feature = "s3", feature = "gcs"))]
mod bridge;
#[cfg(feature = "http")]
mod client;
#[cfg(feature = "gcs")]
mod gcs;
#[cfg(feature = "s3")]
mod s3;
#[cfg(feature = "http")]
mod web;

use std::ops::Range;
use std::sync::Arc;

use super::access::{Access, Meter};
use super::address::Address;
use super::failure::Failure;
use crate::part::Part;

/// A file or a folder in a folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub(crate) name: std::ffi::OsString,
    pub(crate) is_folder: bool,
}

/// What a server says to tell one state of an object from another.
#[derive(Clone, Default)]
pub(super) struct Version {
    tag: Option<String>,
    modified: Option<String>,
}

impl Version {
    fn has_other_time(&self, other: &Self) -> bool {
        self.modified.as_ref().zip(other.modified.as_ref()).is_some_and(|(own, other)| own != other)
    }

    /// Copies of one object may have other times, so those count only where there is no tag.
    pub(super) fn differs_from(&self, other: &Self) -> bool {
        let tags = self.tag.as_ref().zip(other.tag.as_ref());
        tags.or(self.modified.as_ref().zip(other.modified.as_ref())).is_some_and(|(own, other)| own != other)
    }
}

/// Reads some of an answer's body, and gives 0 at its end.
type Body = Box<dyn FnMut(&mut [u8]) -> Result<usize, Failure>>;

pub(super) struct Answer {
    /// Which bytes it has and the length of the object, unless it is the whole object.
    pub(super) part: Option<(Range<u64>, u64)>,
    /// The bytes of its body, if the server says.
    pub(super) len: Option<u64>,
    pub(super) version: Version,
    /// Whether only the closing of its connection marks its end.
    pub(super) is_open_ended: bool,
    body: Body,
}

impl Answer {
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        (self.body)(buffer)
    }
}

/// How one kind of address is asked.
trait Service: Send + Sync {
    /// With no `part`, only the headers are asked for. `None` if the server says that there is no such object.
    fn get(&self, key: &str, part: Option<&Part>) -> Result<Option<Answer>, Failure>;

    /// Whether it is an object store, whose keys are plain text and can be listed.
    fn is_store(&self) -> bool {
        true
    }

    fn list(&self, _folder: &str) -> Result<Vec<Entry>, Failure> {
        Ok(Vec::new())
    }
}

pub(super) struct Transport {
    service: Box<dyn Service>,
    pub(super) meter: Arc<Meter>,
}

impl Transport {
    /// Or why the address cannot be reached.
    #[cfg_attr(
        not(feature = "http"),
        allow(unused_variables, unreachable_code, reason = "nothing can be reached")
    )]
    pub(super) fn new(address: Address, access: &Access, meter: Arc<Meter>) -> Result<Self, String> {
        let service: Box<dyn Service> = match address.scheme.as_str() {
            #[cfg(feature = "http")]
            "http" | "https" => Box::new(web::Web::new(address, access, &meter)?),
            #[cfg(feature = "s3")]
            "s3" => Box::new(s3::S3::new(address, access, &meter)?),
            #[cfg(feature = "gcs")]
            "gs" => Box::new(gcs::Gcs::new(address, access, &meter)?),
            scheme => return Err(unreachable_scheme(scheme)),
        };
        Ok(Self { service, meter })
    }

    pub(super) fn get(&self, key: &str, part: &Part) -> Result<Option<Answer>, Failure> {
        let Some(answer) = self.service.get(key, Some(part))? else { return Ok(None) };
        self.check_whole(key, part, &answer)?;
        Ok(Some(answer))
    }

    /// An answer of just the length that was asked for may be that part alone, though it claims to be the whole.
    fn check_whole(&self, key: &str, asked: &Part, answer: &Answer) -> Result<(), Failure> {
        let asked = asked.within(u64::MAX);
        if answer.part.is_some() || answer.len != Some(asked.end - asked.start) {
            return Ok(());
        }
        match self.service.get(key, None) {
            Ok(Some(whole)) if whole.len.is_some_and(|len| Some(len) > answer.len) => {
                Err(Failure::lasting("the server sends a part of it as if it were the whole"))
            }
            Ok(_) | Err(Failure::Refused(_) | Failure::Lasting(_)) => Ok(()),
            Err(failure) => Err(failure),
        }
    }

    /// Fails unless an object is still in this version, as far as its server will say.
    pub(super) fn compare(&self, key: &str, version: &Version) -> Result<(), Failure> {
        match self.service.get(key, None) {
            // A store that is written again may have the same metadata as before, with a later time.
            Ok(Some(answer))
                if !answer.version.differs_from(version) && !answer.version.has_other_time(version) =>
            {
                Ok(())
            }
            Ok(_) => Err(Failure::Changed),
            // Some servers, and all signed addresses, allow no request for headers alone.
            Err(Failure::Refused(_) | Failure::Lasting(_)) => Ok(()),
            Err(failure) => Err(failure),
        }
    }

    pub(super) fn can_list(&self) -> bool {
        self.service.is_store()
    }

    /// `None` if nothing is in the folder, as an object store has no empty ones.
    pub(super) fn list(&self, folder: &str) -> Result<Option<Vec<Entry>>, Failure> {
        Ok(Some(self.service.list(folder)?).filter(|entries| !entries.is_empty()))
    }

    /// A key as it stands in an address.
    pub(super) fn spelled(&self, key: &str) -> String {
        if self.service.is_store() { key.into() } else { key.replace('%', "%25").replace('?', "%3F") }
    }
}

fn unreachable_scheme(scheme: &str) -> String {
    let feature = match scheme {
        "http" | "https" => "http",
        "s3" => "s3",
        "gs" => "gcs",
        _ => return "an address must start with https://, http://, s3:// or gs://".into(),
    };
    format!("this address needs the feature `{feature}` of myria-formats")
}
