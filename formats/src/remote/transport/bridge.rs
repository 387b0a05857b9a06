//! What S3 and Google's store share. `object_store` finds their keys, signs and lists; its requests go through Myria's
//! client, on the thread that waits for them, so it needs no runtime.

use std::cell::Cell;
use std::io::Read;
use std::sync::atomic::Ordering;

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::path::Path;
use object_store::{ClientOptions, ObjectStore, RetryConfig};

use super::Entry;
use super::client::Client;
use crate::remote::address::Address;
use crate::remote::failure::Failure;

const MOST_BODY_BYTES: u64 = 64 << 20;

thread_local! {
    /// Why this thread's latest request failed. The library's own messages may quote a key, and are never shown.
    static FAILURE: Cell<Option<Failure>> = const { Cell::new(None) };
}

#[derive(Clone, Debug)]
pub(super) struct Bridge {
    pub(super) client: Client,
    /// A host that must not be asked.
    pub(super) barred_host: Option<&'static str>,
}

impl HttpConnector for Bridge {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Bridge {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let failed = || HttpError::new(HttpErrorKind::Unknown, std::io::Error::other("the request failed"));
        if self.barred_host.is_some() && request.uri().host() == self.barred_host {
            return Err(failed());
        }
        self.exchange(request).map_err(|failure| {
            FAILURE.set(Some(failure));
            failed()
        })
    }
}

impl Bridge {
    fn exchange(&self, request: HttpRequest) -> Result<HttpResponse, Failure> {
        let response = match request.method().as_str() {
            "GET" => self.client.send(request.map(drop), true)?,
            _ => self
                .client
                .send(request.map(|body| body.as_bytes().map_or(Vec::new(), |bytes| bytes.to_vec())), true)?,
        };
        if !response.status().is_success() {
            return Err(self.client.refusal(response).1);
        }
        let (head, body) = response.into_parts();
        let mut bytes = Vec::new();
        let read = body.into_reader().take(MOST_BODY_BYTES).read_to_end(&mut bytes);
        let len = read.map_err(|cause| self.client.failure(cause.into()))?;
        self.client.meter.bytes.fetch_add(len as u64, Ordering::Relaxed);
        Ok(HttpResponse::from_parts(head, bytes.into()))
    }
}

/// Failures are retried by the task that they belong to.
pub(super) fn no_retries() -> RetryConfig {
    RetryConfig { max_retries: 0, ..RetryConfig::default() }
}

/// The first of these variables of the environment that is set, and not empty.
pub(super) fn variable(names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| std::env::var(name).ok().filter(|value| !value.trim().is_empty()))
}

/// Refuses what the address of a bucket cannot have.
pub(super) fn check_address(address: &Address) -> Result<(), String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    if address.user.is_some() || address.query.is_some() {
        Err("an object store takes its keys from variables of the environment, and its address has no query"
            .into())
    } else if address.host.is_empty() || !address.host.bytes().all(is_plain) {
        Err("the address has no sound name of a bucket".into())
    } else {
        Ok(())
    }
}

fn finished<T>(work: impl Future<Output = object_store::Result<T>>, otherwise: &str) -> Result<T, Failure> {
    FAILURE.set(None);
    pollster::block_on(work).map_err(|_| FAILURE.take().unwrap_or_else(|| Failure::lasting(otherwise)))
}

/// Keys that may have to be asked for.
pub(super) fn keys<T>(work: impl Future<Output = object_store::Result<T>>) -> Result<T, Failure> {
    let about = |reason: String| format!("no keys could be had for it: {reason}");
    finished(work, "what was given for them could not be used").map_err(|failure| match failure {
        Failure::Passing { reason, wait } => Failure::Passing { reason: about(reason), wait },
        Failure::Refused(reason) | Failure::Lasting(reason) => Failure::Lasting(about(reason)),
        Failure::Silent(time) => Failure::Lasting(about(format!("their service sent nothing for {time:?}"))),
        other => other,
    })
}

pub(super) fn list(store: &dyn ObjectStore, folder: &str) -> Result<Vec<Entry>, Failure> {
    let prefix =
        Path::parse(folder).map_err(|_| Failure::lasting("a folder of that name cannot be listed"))?;
    let found = finished(
        store.list_with_delimiter(Some(&prefix)),
        "the list of its objects could not be understood",
    )?;
    let entry = |path: &Path, is_folder: bool| {
        Some(Entry { name: path.filename().filter(|_| *path != prefix)?.into(), is_folder })
    };
    let folders = found.common_prefixes.iter().filter_map(|path| entry(path, true));
    Ok(folders.chain(found.objects.iter().filter_map(|object| entry(&object.location, false))).collect())
}
