//! `gs://`, of Google Cloud Storage.

use std::sync::Arc;

use object_store::StaticCredentialProvider;
use object_store::gcp::{GcpCredential, GoogleCloudStorage, GoogleCloudStorageBuilder};
use ureq::http::HeaderValue;
use ureq::http::header::AUTHORIZATION;

use super::bridge::{self, Bridge, variable};
use super::client::{self, Client};
use super::{Answer, Entry, Service};
use crate::part::Part;
use crate::remote::access::{Access, Meter};
use crate::remote::address::Address;
use crate::remote::failure::Failure;

const IF_UNSIGNED: &str = "the request was unsigned, as GOOGLE_APPLICATION_CREDENTIALS is not set";
const IF_SIGNED: &str = "check the keys, and that they may list the bucket";
const USUAL_ENDPOINT: &str = "https://storage.googleapis.com";
/// Where the library looks for the metadata service if its host does not answer.
const USUAL_METADATA_IP: &str = "169.254.169.254";

pub(super) struct Gcs {
    client: Client,
    address: Address,
    endpoint: String,
    store: GoogleCloudStorage,
    is_signed: bool,
}

impl Gcs {
    pub(super) fn new(address: Address, access: &Access, meter: &Arc<Meter>) -> Result<Self, String> {
        bridge::check_address(&address)?;
        let token = variable(&["GOOGLE_OAUTH_ACCESS_TOKEN"]);
        let file = variable(&["GOOGLE_APPLICATION_CREDENTIALS"]);
        let is_signed = token.is_some() || file.is_some() || access.asks_metadata_service;
        let client = Client::new(access, meter, if is_signed { IF_SIGNED } else { IF_UNSIGNED });
        let endpoint = match variable(&["STORAGE_EMULATOR_HOST"]) {
            Some(host) if host.contains("://") => host.trim_end_matches('/').into(),
            Some(host) => format!("http://{host}"),
            None => USUAL_ENDPOINT.to_owned(),
        };
        // A metadata service that is named is the only one that is asked.
        let barred_host = variable(&["GCE_METADATA_HOST", "GCE_METADATA_ROOT"])
            .filter(|host| !host.starts_with(USUAL_METADATA_IP))
            .map(|_| USUAL_METADATA_IP);
        let builder = GoogleCloudStorageBuilder::new()
            .with_bucket_name(&address.host)
            .with_base_url(&endpoint)
            .with_http_connector(Bridge { client: client.clone(), barred_host })
            .with_retry(bridge::no_retries())
            .with_skip_signature(!is_signed);
        let builder = match (token, file) {
            (None, Some(file)) => builder.with_application_credentials(file),
            (None, None) if is_signed => builder,
            (token, _) => {
                let bearer = token.unwrap_or_default().trim().into();
                builder.with_credentials(Arc::new(StaticCredentialProvider::new(GcpCredential { bearer })))
            }
        };
        let store = builder.build().map_err(
            |_| "GOOGLE_APPLICATION_CREDENTIALS names no file of a user's or a service account's keys",
        )?;
        Ok(Self { client, address, endpoint, store, is_signed })
    }
}

impl Service for Gcs {
    fn get(&self, key: &str, part: Option<&Part>) -> Result<Option<Answer>, Failure> {
        let path = self.address.path_of(key);
        if path.is_empty() || path.ends_with('/') {
            return Ok(None);
        }
        let address = format!("{}/{}/{}", self.endpoint, self.address.host, client::escaped(&path));
        let mut request = client::request(&address, part)?;
        if self.is_signed {
            let keys = bridge::keys(self.store.credentials().get_credential())?;
            let value = HeaderValue::try_from(format!("Bearer {}", keys.bearer));
            let value = value.map_err(|_| Failure::lasting("the token cannot sign a request"))?;
            request.headers_mut().insert(AUTHORIZATION, value);
        }
        self.client.answer(self.client.send(request, self.is_signed)?)
    }

    fn list(&self, folder: &str) -> Result<Vec<Entry>, Failure> {
        bridge::list(&self.store, &self.address.path_of(folder))
    }
}
