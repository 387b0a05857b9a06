//! The server's guards and its queue, over real connections and through a relay.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::time::Duration;

use myria_viewer::{Relay, Server};
use serde_json::{Value, json};
use tungstenite::client::IntoClientRequest;
use tungstenite::{Message, WebSocket};

const LONG: Duration = Duration::from_secs(30);

/// The host with its port, and the token.
fn parts(server: &Server) -> (&str, &str) {
    server.address().trim_start_matches("http://").trim_end_matches('/').split_once('/').unwrap()
}

fn status(server: &Server, path: &str, headers: &str) -> u16 {
    let (mut stream, mut reply) = (TcpStream::connect(parts(server).0).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply[9..12].parse().unwrap()
}

fn connect(server: &Server, origin: Option<&str>) -> Option<WebSocket<TcpStream>> {
    let mut request =
        format!("{}socket", server.address().replace("http", "ws")).into_client_request().unwrap();
    request
        .headers_mut()
        .extend(origin.map(|origin| (tungstenite::http::header::ORIGIN, origin.parse().unwrap())));
    tungstenite::client(request, TcpStream::connect(parts(server).0).unwrap()).ok().map(|(socket, _)| socket)
}

fn page(server: &Server) -> Option<WebSocket<TcpStream>> {
    connect(server, Some(&format!("http://{}", parts(server).0)))
}

fn read(socket: &mut WebSocket<TcpStream>) -> (Value, Vec<u8>) {
    decoded(&socket.read().unwrap().into_data())
}

fn decoded(data: &[u8]) -> (Value, Vec<u8>) {
    let (text, bytes) = data[4..].split_at(u32::from_le_bytes(*data.first_chunk().unwrap()) as usize);
    (serde_json::from_slice(text).unwrap(), bytes.into())
}

/// Sends these, and waits until the server has taken them in.
fn ask(socket: &mut WebSocket<TcpStream>, requests: impl IntoIterator<Item = Value>) {
    requests.into_iter().for_each(|request| socket.send(Message::text(request.to_string())).unwrap());
    socket.send(Message::text("{")).unwrap();
    assert!(read(socket).0["error"].is_string());
}

#[test]
fn every_route_checks_the_token_the_host_and_the_origin() {
    let (server, other) = (Server::bind(0).unwrap(), Server::bind(0).unwrap());
    let (host, token) = parts(&server);
    assert!(token.len() == 32 && token != parts(&other).1);
    let own = format!("Host: {host}");
    for name in ["", "main.js", "style.css"] {
        let path = format!("/{token}/{name}");
        assert_eq!(status(&server, &path, &own), 200);
        assert_eq!(status(&server, &path, "Host: localhost:9\r\nOrigin: http://localhost:9"), 200);
        for wrong in
            [format!("/{name}"), format!("/{}/{name}", parts(&other).1), format!("/{}/{name}", &token[..31])]
        {
            assert_eq!(status(&server, &wrong, &own), 403, "{wrong}");
        }
        for headers in [
            "Host: localhost.example",
            &format!("{own}\r\nOrigin: null"),
            &format!("{own}\r\nOrigin: http://127.0.0.1:1"),
        ] {
            assert_eq!(status(&server, &path, headers), 403, "{headers}");
        }
    }
    assert_eq!(status(&server, &format!("/{token}/../Cargo.toml"), &own), 404);
    assert!(connect(&server, None).is_none() && connect(&server, Some("http://site.example")).is_none());
    assert!(page(&server).is_some());
}

#[test]
fn the_latest_request_of_each_panel_wins() {
    let server = Server::bind(0).unwrap();
    let mut socket = page(&server).unwrap();
    ask(
        &mut socket,
        [("a", 1), ("b", 2), ("a", 3)].map(|(panel, serial)| json!({"panel": panel, "serial": serial})),
    );
    // The third takes the place of the first.
    let [a, b] = [(); 2].map(|()| server.next(LONG).unwrap());
    assert_eq!([&a.body()["serial"], &b.body()["serial"]], [3, 2]);
    assert!(server.next(Duration::ZERO).is_none());
    ask(&mut socket, [json!({"panel": "a", "serial": 4})]);
    assert!(a.is_stale() && !b.is_stale());
    b.reply(json!({"count": 7}), b"picture");
    assert_eq!(read(&mut socket), (json!({"count": 7, "panel": "b", "serial": 2}), b"picture".into()));
}

#[test]
fn a_page_past_a_limit_leaves_the_others_working() {
    let server = Server::bind(0).unwrap();
    let mut pages = Vec::from_iter((0..16).map(|_| page(&server).unwrap()));
    assert!(page(&server).is_none());
    let _ = pages[0].send(Message::text("x".repeat(70_000)));
    assert!(std::iter::repeat_with(|| pages[0].read()).take(3).any(|message| message.is_err()));
    ask(&mut pages[1], [json!({"panel": "a", "serial": 1})]);
    assert_eq!(server.next(LONG).unwrap().body()["serial"], 1);
    (0..65).for_each(|panel| {
        pages[2].send(Message::text(json!({"panel": panel.to_string()}).to_string())).unwrap()
    });
    assert_eq!(read(&mut pages[2]).0["error"], "too many panels are waiting");
}

#[test]
fn a_relay_carries_a_page_beside_those_of_its_server() {
    let relay = Relay::default();
    let connection = std::sync::Arc::new(relay.connect());
    let (sender, replies) = mpsc::channel();
    let running = std::thread::spawn({
        let connection = connection.clone();
        move || connection.run(|reply| sender.send(decoded(reply)).map_err(std::io::Error::other))
    });
    let long = json!({"panel": "b", "serial": 3, "text": "x".repeat(70_000)});
    for request in [json!({"panel": "a", "serial": 1}), json!({"panel": "a", "serial": 2}), long] {
        connection.ask(request.to_string().into());
    }
    let (refusal, _) = replies.recv_timeout(LONG).unwrap();
    assert_eq!(refusal, json!({"error": "a message may have at most 64 KiB", "panel": "b", "serial": 3}));
    let request = relay.next(LONG).unwrap();
    request.reply(json!({}), b"picture");
    assert_eq!(replies.recv_timeout(LONG).unwrap(), (json!({"panel": "a", "serial": 2}), b"picture".into()));

    let server = relay.listen(0, false).unwrap();
    let mut socket = page(&server).unwrap();
    ask(&mut socket, [json!({"panel": "a", "serial": 9})]);
    let served = relay.next(LONG).unwrap();
    assert_eq!(served.body()["serial"], 9);
    assert!(!request.is_stale());

    connection.close();
    running.join().unwrap().unwrap();
    assert!(request.is_stale() && !served.is_stale());
}

#[test]
fn a_download_is_taken_once_in_either_way() {
    let relay = Relay::default();
    let server = relay.listen(0, false).unwrap();
    let mut socket = page(&server).unwrap();
    ask(&mut socket, [json!({"panel": "a"})]);
    let request = relay.next(LONG).unwrap();
    let (host, token) = parts(&server);
    let fetch = |address: &str| status(&server, &format!("/{token}/{address}"), &format!("Host: {host}"));

    let content = Vec::from_iter((0..3_000_000_u32).map(|place| (place % 251) as u8));
    let address = request.offer(3_000_000, std::io::Cursor::new(content.clone()));
    let mut download = relay.download(&address).unwrap();
    assert_eq!(download.size(), 3_000_000);
    let pieces = std::iter::repeat_with(|| download.next_piece().unwrap());
    let pieces = Vec::from_iter(pieces.take_while(|piece| !piece.is_empty()));
    assert!(pieces.len() > 1 && pieces.concat() == content);
    assert_eq!(fetch(&address), 404);

    let address = request.offer(4, &b"rows"[..]);
    assert_eq!(fetch(&address), 200);
    assert!(relay.download(&address).is_none());
}
