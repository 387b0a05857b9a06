//! Who may speak to the server.

use axum::http::{HeaderMap, header};

/// Whether a request has the token as the first part of its path, and comes to a loopback name from no other site.
pub(crate) fn admits(token: &str, path: &str, headers: &HeaderMap) -> bool {
    let given = path.split('/').nth(1).unwrap_or("");
    // Every byte is compared, so that the time says nothing of the token.
    let differences = given.bytes().zip(token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    let mut hosts = headers.get_all(header::HOST).iter();
    let Some(host) = hosts.next().and_then(|host| host.to_str().ok()) else { return false };
    // A tunnel may have any port.
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    given.len() == token.len()
        && differences == 0
        && hosts.next().is_none()
        && ["127.0.0.1", "localhost", "[::1]"].contains(&name)
        && headers.get_all(header::ORIGIN).iter().all(|origin| *origin == format!("http://{host}"))
}
