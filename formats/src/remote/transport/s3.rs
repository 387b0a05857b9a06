//! `s3://`, of Amazon or of any server that answers as it does.

use std::sync::{Arc, Mutex};

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, AwsAuthorizer, AwsCredentialProvider};
use object_store::client::HttpRequestBody;

use super::bridge::{self, Bridge, variable};
use super::client::{self, Client};
use super::{Answer, Entry, Service};
use crate::part::Part;
use crate::remote::access::{Access, Meter};
use crate::remote::address::Address;
use crate::remote::failure::Failure;
use crate::remote::lock;

const IF_UNSIGNED: &str =
    "the request was unsigned, as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY are not set";
const IF_SIGNED: &str = "check the keys, and that they may list the bucket";

const OF_KEYS: [(&str, Key); 7] = [
    ("AWS_ACCESS_KEY_ID", Key::AccessKeyId),
    ("AWS_SECRET_ACCESS_KEY", Key::SecretAccessKey),
    ("AWS_SESSION_TOKEN", Key::Token),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", Key::WebIdentityTokenFile),
    ("AWS_ROLE_ARN", Key::RoleArn),
    ("AWS_ROLE_SESSION_NAME", Key::RoleSessionName),
    ("AWS_ENDPOINT_URL_STS", Key::StsEndpoint),
];
const OF_METADATA_SERVICE: [(&str, Key); 4] = [
    ("AWS_EC2_METADATA_SERVICE_ENDPOINT", Key::MetadataEndpoint),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", Key::ContainerCredentialsRelativeUri),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", Key::ContainerCredentialsFullUri),
    ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", Key::ContainerAuthorizationTokenFile),
];

pub(super) struct S3 {
    client: Client,
    address: Address,
    builder: AmazonS3Builder,
    /// `None` for Amazon's own.
    endpoint: Option<String>,
    /// It is corrected by the first answer that names another.
    region: Mutex<String>,
    keys: Option<AwsCredentialProvider>,
    requester_pays: bool,
}

impl S3 {
    pub(super) fn new(address: Address, access: &Access, meter: &Arc<Meter>) -> Result<Self, String> {
        bridge::check_address(&address)?;
        let is_set = |name: &str| variable(&[name]).is_some();
        let has_identity = is_set("AWS_WEB_IDENTITY_TOKEN_FILE") && is_set("AWS_ROLE_ARN");
        let is_signed = match [is_set("AWS_ACCESS_KEY_ID"), is_set("AWS_SECRET_ACCESS_KEY")] {
            [true, true] => true,
            [false, false] => has_identity || access.asks_metadata_service,
            _ => {
                return Err("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must both be set, or neither".into());
            }
        };
        let client = Client::new(access, meter, if is_signed { IF_SIGNED } else { IF_UNSIGNED });
        let region = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]).unwrap_or("us-east-1".into());
        let requester_pays = variable(&["AWS_REQUEST_PAYER"]).is_some_and(|who| who == "requester");
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(&address.host)
            .with_region(&region)
            .with_http_connector(Bridge { client: client.clone(), barred_host: None })
            .with_retry(bridge::no_retries())
            .with_request_payer(requester_pays)
            .with_skip_signature(!is_signed);
        let of_service = OF_METADATA_SERVICE.into_iter().filter(|_| access.asks_metadata_service);
        for (name, key) in OF_KEYS.into_iter().chain(of_service) {
            if let Some(value) = variable(&[name]) {
                builder = builder.with_config(
                    key,
                    value.trim().trim_end_matches(|end| end == '/' && name.contains("ENDPOINT")),
                );
            }
        }
        let store =
            builder.clone().build().map_err(|_| "the variables that start with AWS_ do not make keys")?;
        let keys = is_signed.then(|| Arc::clone(store.credentials()));
        let endpoint = variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
        if endpoint.as_ref().is_some_and(|own| !own.starts_with("http://") && !own.starts_with("https://")) {
            return Err("AWS_ENDPOINT_URL must start with https:// or http://".into());
        }
        Ok(Self { client, address, builder, endpoint, region: region.into(), keys, requester_pays })
    }

    /// The address of the bucket. A name with dots cannot be a host's, as it would not match the certificate.
    fn bucket_in(&self, region: &str) -> String {
        let bucket = &self.address.host;
        match &self.endpoint {
            Some(endpoint) => format!("{}/{bucket}", endpoint.trim_end_matches('/')),
            None if bucket.contains(['.', '_']) => format!("https://s3.{region}.amazonaws.com/{bucket}"),
            None => format!("https://{bucket}.s3.{region}.amazonaws.com"),
        }
    }

    fn send(
        &self,
        path: &str,
        part: Option<&Part>,
        region: &str,
    ) -> Result<ureq::http::Response<ureq::Body>, Failure> {
        let request =
            client::request(&format!("{}/{}", self.bucket_in(region), client::escaped(path)), part)?;
        let Some(provider) = &self.keys else { return self.client.send(request, false) };
        let keys = bridge::keys(provider.get_credential())?;
        let mut request = request.map(|()| HttpRequestBody::empty());
        let authorizer = AwsAuthorizer::new(&keys, "s3", region).with_request_payer(self.requester_pays);
        authorizer
            .try_authorize(&mut request, None)
            .map_err(|_| Failure::lasting("the keys cannot sign a request"))?;
        self.client.send(request.map(drop), true)
    }
}

impl Service for S3 {
    fn get(&self, key: &str, part: Option<&Part>) -> Result<Option<Answer>, Failure> {
        let path = self.address.path_of(key);
        if path.is_empty() || path.ends_with('/') {
            return Ok(None);
        }
        let region = lock(&self.region).clone();
        let mut response = self.send(&path, part, &region)?;
        let is_name = |own: &&str| own.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        let stated =
            client::header(&response, "x-amz-bucket-region").filter(is_name).filter(|&own| own != region);
        if let Some(stated) = stated.filter(|_| !response.status().is_success()).map(str::to_owned) {
            lock(&self.region).clone_from(&stated);
            response = self.send(&path, part, &stated)?;
        }
        self.client.answer(response)
    }

    fn list(&self, folder: &str) -> Result<Vec<Entry>, Failure> {
        let region = lock(&self.region).clone();
        // In this style the library takes the endpoint as the address of the bucket.
        let builder = self
            .builder
            .clone()
            .with_virtual_hosted_style_request(true)
            .with_endpoint(self.bucket_in(&region));
        let builder =
            self.keys.iter().cloned().fold(builder.with_region(region), AmazonS3Builder::with_credentials);
        let store = builder.build().map_err(|_| Failure::lasting("the bucket cannot be listed"))?;
        bridge::list(&store, &self.address.path_of(folder))
    }
}
