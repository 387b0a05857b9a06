//! `https://` and `http://`.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use ureq::http::HeaderValue;

use super::client::{self, Client};
use super::{Answer, Service};
use crate::encoding::unescaped;
use crate::part::Part;
use crate::remote::access::{Access, Meter};
use crate::remote::address::Address;
use crate::remote::failure::Failure;

const ADVICE: &str = "it may need a password, or its signed address may have expired";
/// What people leave in an address, and a request cannot hold. A file's name may well have a `#`.
const UNSAFE: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`').add(b'{').add(b'}');

pub(super) struct Web {
    client: Client,
    address: Address,
}

impl Web {
    pub(super) fn new(mut address: Address, access: &Access, meter: &Arc<Meter>) -> Result<Self, String> {
        if address.host.is_empty() {
            return Err("the address has no host".into());
        }
        for part in [Some(&mut address.path), address.query.as_mut()].into_iter().flatten() {
            *part = utf8_percent_encode(part, UNSAFE).to_string();
        }
        Ok(Self { client: Client::new(access, meter, ADVICE), address })
    }
}

impl Service for Web {
    fn get(&self, key: &str, part: Option<&Part>) -> Result<Option<Answer>, Failure> {
        // The key of the root's page is a slash alone.
        let path = self.address.path_of(&client::escaped(key));
        let path = if key == "/" { path.strip_suffix('/').unwrap_or(&path).to_owned() } else { path };
        let address = Address { user: None, path, ..self.address.clone() }.spelled();
        let mut request = client::request(&address.to_string_lossy(), part)?;
        if let Some(user) = &self.address.user {
            let pair = unescaped(user) + if user.contains(':') { "" } else { ":" };
            let value = HeaderValue::try_from(format!("Basic {}", BASE64_STANDARD.encode(pair)));
            request.headers_mut().extend(value.map(|value| (ureq::http::header::AUTHORIZATION, value)));
        }
        self.client.answer(self.client.send(request, false)?)
    }

    fn is_store(&self) -> bool {
        false
    }
}
