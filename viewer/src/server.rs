//! HTTP and the WebSocket.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::serve::ListenerExt;
use serde_json::Value;
use tokio::sync::{Semaphore, mpsc, oneshot};

use crate::protocol::Reply;
use crate::queue::{Client, Queue, Request, message};
use crate::{guard, page};

const MOST_PAGES: usize = 16;
pub(crate) const MOST_MESSAGE_BYTES: usize = 64 << 10;
pub(crate) const MOST_UNSENT: usize = 64;
const POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; form-action 'none'";
/// The pages that may show the viewer's in a frame, as a policy lists them.
pub(crate) const NO_PAGES: &str = "'none'";
pub(crate) const LOCAL_PAGES: &str =
    "http://127.0.0.1:* http://localhost:* https://127.0.0.1:* https://localhost:*";

struct Shared {
    token: String,
    policy: String,
    queue: Arc<Queue>,
    pages: Arc<Semaphore>,
}

/// A server on the loopback interface. It stops when it is dropped.
///
/// It takes 16 pages at a time, and messages of up to 64 KiB.
pub struct Server {
    address: String,
    shared: Arc<Shared>,
    _running: oneshot::Sender<()>,
}

impl Server {
    /// Starts listening on a thread of its own. Port 0 is any that is free.
    ///
    /// # Errors
    /// If the port is taken or not allowed.
    pub fn bind(port: u16) -> io::Result<Self> {
        Self::start(Arc::default(), port, NO_PAGES)
    }

    /// Listens on `port`, and lets a page that is served on this host, such as a notebook, show it in a frame.
    ///
    /// # Errors
    /// If the port is taken or not allowed.
    pub fn bind_for_frames(port: u16) -> io::Result<Self> {
        Self::start(Arc::default(), port, LOCAL_PAGES)
    }

    pub(crate) fn start(queue: Arc<Queue>, port: u16, ancestors: &str) -> io::Result<Self> {
        let policy = format!("{POLICY}; frame-ancestors {ancestors}");
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|cause| io::Error::other(cause.to_string()))?;
        let (token, listener) = (
            format!("{:032x}", u128::from_le_bytes(secret)),
            TcpListener::bind((Ipv4Addr::LOCALHOST, port))?,
        );
        let address = format!("http://{}/{token}/", listener.local_addr()?);
        let shared = Arc::new(Shared { token, policy, queue, pages: Semaphore::new(MOST_PAGES).into() });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        listener.set_nonblocking(true)?;
        let listener = {
            let _inside = runtime.enter();
            tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)))
        };
        let (router, (running, dropped)) =
            (Router::new().fallback(respond).with_state(shared.clone()), oneshot::channel());
        runtime.spawn(axum::serve(listener, router).into_future());
        std::thread::Builder::new().name("viewer".into()).spawn(move || runtime.block_on(dropped))?;
        Ok(Self { address, shared, _running: running })
    }

    /// The address of the page. It holds the token, which lets anyone on this host see the data.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// The oldest request that is not stale, if one comes in time.
    pub fn next(&self, patience: Duration) -> Option<Request> {
        self.shared.queue.next(patience)
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Server").finish_non_exhaustive()
    }
}

async fn respond(
    State(shared): State<Arc<Shared>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Response {
    let name = uri.path().splitn(3, '/').nth(2);
    if !guard::admits(&shared.token, uri.path(), &headers)
        || name == Some("socket") && !headers.contains_key(header::ORIGIN)
    {
        return (StatusCode::FORBIDDEN, "Open the whole address that `myria view` printed.").into_response();
    }
    match (name, upgrade) {
        _ if method != Method::GET => StatusCode::METHOD_NOT_ALLOWED.into_response(),
        (None, _) => Redirect::temporary(&format!("/{}/", shared.token)).into_response(),
        (Some("socket"), Err(rejection)) => rejection.into_response(),
        (Some("socket"), Ok(upgrade)) => match shared.pages.clone().try_acquire_owned() {
            Ok(place) => upgrade
                .max_message_size(MOST_MESSAGE_BYTES)
                .max_frame_size(MOST_MESSAGE_BYTES)
                .on_upgrade(move |socket| async move {
                    converse(socket, &shared.queue).await;
                    drop(place);
                }),
            Err(_) => (StatusCode::SERVICE_UNAVAILABLE, format!("{MOST_PAGES} pages are open already."))
                .into_response(),
        },
        (Some(name), _) => match page::file(if name.is_empty() { "index.html" } else { name }) {
            Some((kind, text)) => {
                let headers = [
                    (header::CONTENT_TYPE, kind),
                    (header::CONTENT_SECURITY_POLICY, shared.policy.as_str()),
                    (header::REFERRER_POLICY, "no-referrer"),
                    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
                    (header::CACHE_CONTROL, "no-store"),
                ];
                (headers, text).into_response()
            }
            None => shared.queue.downloads.take(name).ok_or(StatusCode::NOT_FOUND).into_response(),
        },
    }
}

async fn converse(mut socket: WebSocket, queue: &Queue) {
    let (sender, mut replies) = mpsc::channel(MOST_UNSENT);
    let mut client = Client::new(queue, sender);
    loop {
        tokio::select! {
            Some(reply) = replies.recv() => if socket.send(Message::Binary(reply.into())).await.is_err() {
                return;
            },
            received = socket.recv() => match received {
                Some(Ok(data @ (Message::Text(_) | Message::Binary(_)))) => client.ask(&data.into_data()),
                Some(Ok(_)) => {}
                Some(Err(cause)) => {
                    let farewell = message(&Value::Null, Reply::failure(cause.to_string()).to_json(), &[]);
                    return drop(socket.send(Message::Binary(farewell.into())).await);
                }
                None => return,
            },
        }
    }
}
