//! HTTP, and what its answers and failures mean.

use std::io::{self, ErrorKind, Read};
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ureq::config::RedirectAuthHeaders;
use ureq::http::{Method, Request, Response, StatusCode};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::{Answer, Version};
use crate::part::Part;
use crate::remote::access::{Access, Meter};
use crate::remote::failure::Failure;
use crate::remote::lock;

const IDLE_CONNECTIONS: usize = 64;
const MOST_REDIRECTS: u32 = 10;
const MOST_ERROR_BYTES: u64 = 16 << 10;
/// What a key cannot hold in an address.
const IN_KEYS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The system's authorities, or those of `SSL_CERT_FILE` and `SSL_CERT_DIR`.
static TLS: LazyLock<TlsConfig> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs().certs;
    let authorities = found.iter().map(|certificate| Certificate::from_der(certificate).to_owned());
    #[allow(deprecated, reason = "the other provider takes minutes to build")]
    let cryptography = Arc::new(rustls::crypto::ring::default_provider());
    TlsConfig::builder()
        .root_certs(RootCerts::from(authorities))
        .unversioned_rustls_crypto_provider(cryptography)
        .build()
});

/// The connections of a process. The child of a fork must not use its parent's.
static AGENT: Mutex<Option<(u32, Agent)>> = Mutex::new(None);

fn agent() -> Agent {
    let new = || {
        let config = Agent::config_builder()
            .tls_config(TLS.clone())
            .user_agent(concat!("myria/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .http_status_as_error(false)
            .max_redirects_will_error(false)
            .redirect_auth_headers(RedirectAuthHeaders::SameHost)
            .max_idle_connections(IDLE_CONNECTIONS)
            .max_idle_connections_per_host(IDLE_CONNECTIONS);
        (std::process::id(), config.build().new_agent())
    };
    let mut agent = lock(&AGENT);
    agent.take_if(|(process, _)| *process != std::process::id());
    agent.get_or_insert_with(new).1.clone()
}

pub(super) fn escaped(key: &str) -> String {
    utf8_percent_encode(key, IN_KEYS).to_string()
}

/// The request for a part of an object, or with none for its headers.
pub(super) fn request(address: &str, part: Option<&Part>) -> Result<Request<()>, Failure> {
    let builder =
        Request::builder().method(if part.is_some() { Method::GET } else { Method::HEAD }).uri(address);
    let builder = match part {
        Some(Part::Range(range)) => {
            builder.header("range", format!("bytes={}-{}", range.start, range.end.max(range.start + 1) - 1))
        }
        Some(Part::Last(count)) => builder.header("range", format!("bytes=-{count}")),
        Some(Part::Whole) | None => builder,
    };
    builder.body(()).map_err(|_| Failure::lasting("the address is malformed"))
}

pub(super) fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

struct Counted<R> {
    reader: R,
    meter: Arc<Meter>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.meter.bytes.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Client {
    timeout: Duration,
    pub(super) meter: Arc<Meter>,
    /// What is said after a refusal.
    advice: &'static str,
}

impl Client {
    pub(super) fn new(access: &Access, meter: &Arc<Meter>, advice: &'static str) -> Self {
        Self { timeout: access.timeout, meter: Arc::clone(meter), advice }
    }

    /// Sends a request. One that `has_keys` is not taken to any other address, nor is any from HTTPS to HTTP.
    pub(super) fn send(
        &self,
        request: Request<impl ureq::AsSendBody>,
        has_keys: bool,
    ) -> Result<Response<Body>, Failure> {
        let agent = agent();
        let is_secure = request.uri().scheme_str() == Some("https");
        let timeout = Some(self.timeout);
        let request = agent
            .configure_request(request)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_per_read(timeout)
            .timeout_per_write(timeout)
            .https_only(is_secure)
            .max_redirects(if has_keys { 0 } else { MOST_REDIRECTS })
            .build();
        self.meter.requests.fetch_add(1, Ordering::Relaxed);
        agent.run(request).map_err(|cause| self.failure(cause))
    }

    /// What the response to a request for an object says. `None` if there is no such object.
    pub(super) fn answer(&self, response: Response<Body>) -> Result<Option<Answer>, Failure> {
        let own = |name: &str| header(&response, name).map(str::to_owned);
        let tag = own("etag").map(|tag| tag.trim_start_matches("W/").to_owned());
        let version = Version { tag, modified: own("last-modified") };
        let range = own("content-range").unwrap_or_default();
        let part = match response.status() {
            // Some servers of S3 send a part with this status.
            StatusCode::OK => sent_part(&range),
            StatusCode::PARTIAL_CONTENT => Some(
                sent_part(&range).ok_or(Failure::lasting("the server does not say which bytes it sent"))?,
            ),
            // The object ends before the range. If its length is not told, it is empty.
            StatusCode::RANGE_NOT_SATISFIABLE => {
                let len = range.rsplit('/').next().and_then(|len| len.parse().ok()).unwrap_or(0);
                return Ok(Some(Answer {
                    part: Some((0..0, len)),
                    len: Some(0),
                    version,
                    is_open_ended: false,
                    body: Box::new(|_| Ok(0)),
                }));
            }
            status => {
                let code = self.refusal(response);
                let is_absent = status == StatusCode::NOT_FOUND && !code.0.contains("Bucket");
                return if is_absent { Ok(None) } else { Err(code.1) };
            }
        };
        let len = own("content-length")
            .and_then(|len| len.parse().ok())
            .filter(|_| own("transfer-encoding").is_none());
        let is_open_ended = part.is_none() && len.is_none() && own("transfer-encoding").is_none();
        // A part of an object that is kept compressed is read as it is, and its format tells the rest.
        let encoding = own("content-encoding").filter(|name| part.is_none() && name != "identity");
        let reader = Counted { reader: response.into_body().into_reader(), meter: Arc::clone(&self.meter) };
        let (mut reader, len): (Box<dyn Read>, _) = match encoding.as_deref() {
            None => (Box::new(reader), len),
            Some("gzip" | "x-gzip") => (Box::new(flate2::read::MultiGzDecoder::new(reader)), None),
            Some(_) => return Err(Failure::lasting("the server sends it in another encoding than gzip")),
        };
        let client = self.clone();
        let body = move |buffer: &mut [u8]| reader.read(buffer).map_err(|cause| client.failure(cause.into()));
        Ok(Some(Answer { part, len, version, is_open_ended, body: Box::new(body) }))
    }

    /// An object store's word for an error, if it gives one, and the failure. The rest of its text may repeat a key.
    pub(super) fn refusal(&self, response: Response<Body>) -> (String, Failure) {
        let status = response.status();
        let wait = header(&response, "retry-after")
            .and_then(|seconds| seconds.parse().ok())
            .map(Duration::from_secs);
        let mut body = Vec::new();
        drop(response.into_body().into_reader().take(MOST_ERROR_BYTES).read_to_end(&mut body));
        let text = String::from_utf8_lossy(&body);
        let code =
            text.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<')).map_or("", |(code, _)| code);
        let is_word = (1..50).contains(&code.len()) && code.bytes().all(|byte| byte.is_ascii_alphabetic());
        let reason = format!(
            "the server answered {status}{}",
            if is_word { format!(" ({code})") } else { String::new() }
        );
        let failure = match status.as_u16() {
            408 | 429 | 500 | 502..=504 => Failure::Passing { reason, wait },
            300..=399 => {
                Failure::Lasting(format!("{reason}; it redirects without end, or would take keys elsewhere"))
            }
            401 | 403 => Failure::Refused(format!("{reason}; {}", self.advice)),
            _ => Failure::Lasting(reason),
        };
        (code.into(), failure)
    }

    /// The library's own words are used only where they cannot hold the address.
    pub(super) fn failure(&self, cause: ureq::Error) -> Failure {
        use ureq::Error;
        match cause {
            Error::Timeout(_) | Error::BodyStalled => Failure::Silent(self.timeout),
            Error::Io(cause) => self.failure_of_system(&cause),
            Error::HostNotFound => Failure::passing("its host was not found"),
            Error::ConnectionFailed => Failure::passing("no connection could be made"),
            Error::ConnectProxyFailed(_) | Error::InvalidProxyUrl => {
                Failure::lasting("the proxy would not connect to it")
            }
            Error::Protocol(_) => Failure::passing("the answer was not HTTP, or was cut short"),
            Error::Rustls(cause) => insecure(&cause),
            Error::RequireHttpsOnly(_) => Failure::lasting("the server redirects from HTTPS to HTTP"),
            Error::Http(_) | Error::BadUri(_) => Failure::lasting("the address is malformed"),
            _ => Failure::lasting("the answer could not be understood"),
        }
    }

    fn failure_of_system(&self, cause: &io::Error) -> Failure {
        match (cause.kind(), cause.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>())) {
            (_, Some(cause)) => insecure(cause),
            (ErrorKind::TimedOut | ErrorKind::WouldBlock, _) => Failure::Silent(self.timeout),
            (ErrorKind::UnexpectedEof, _) => Failure::passing("the answer was cut short"),
            _ => Failure::passing(cause.to_string()),
        }
    }
}

fn insecure(cause: &rustls::Error) -> Failure {
    let is_of_trust = matches!(cause, rustls::Error::InvalidCertificate(_));
    let advice = if is_of_trust { "; SSL_CERT_FILE names the authorities to trust" } else { "" };
    Failure::lasting(format!("no secure connection could be made: {cause}{advice}"))
}

/// The range and the length in a header such as `bytes 0-99/1234`.
fn sent_part(header: &str) -> Option<(std::ops::Range<u64>, u64)> {
    let (range, len) = header.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let [first, last, len] = [first, last, len].map(|number| number.trim().parse::<u64>().ok());
    let (first, last, len) = (first?, last?, len?);
    (first <= last && last < len && len < 1 << 62).then(|| (first..last + 1, len))
}
