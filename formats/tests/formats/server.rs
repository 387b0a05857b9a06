//! A web server on loopback that keeps a log, and fails as it is told to. The tests of other crates share it.

#![allow(dead_code, reason = "each crate's tests use a part")]

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub(crate) method: String,
    /// Unescaped, without its first slash and its query.
    pub(crate) path: String,
    pub(crate) query: String,
    /// By their names in lower case.
    pub(crate) headers: BTreeMap<String, String>,
    /// The bytes of the file that were sent.
    pub(crate) sent: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) enum Reply {
    /// The file or the range that was asked for, or a page of links for a folder.
    Usual,
    /// With further lines of headers, and a body.
    Other(u16, String, String),
    /// The connection closes after half the body.
    CutShort,
    /// The connection closes at once.
    Dropped,
    /// Nothing comes until the client gives up.
    Silent,
    /// The whole file, whatever was asked for.
    Whole,
    /// The same in chunks, so that its length is not stated.
    Chunked,
    /// The same with no length at all, so that only the closing of the connection ends it.
    OpenEnded,
    /// The same, encoded with gzip.
    Gzip,
    /// No more than so many bytes of a range.
    AtMost(usize),
}

impl Reply {
    pub(crate) fn status(status: u16) -> Self {
        Self::Other(status, String::new(), String::new())
    }
}

type Rule = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

struct Shared {
    folder: PathBuf,
    rule: Mutex<Rule>,
    log: Mutex<Vec<Request>>,
}

pub(crate) struct Server {
    pub(crate) port: u16,
    shared: Arc<Shared>,
}

impl Server {
    pub(crate) fn of(folder: impl AsRef<Path>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let usual: Rule = Arc::new(|_| Reply::Usual);
        let shared =
            Arc::new(Shared { folder: folder.as_ref().into(), rule: usual.into(), log: Mutex::default() });
        let own = Arc::downgrade(&shared);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let Some(shared) = own.upgrade() else { return };
                std::thread::spawn(move || shared.converse(stream));
            }
        });
        Self { port, shared }
    }

    pub(crate) fn address(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.port)
    }

    pub(crate) fn answer(&self, rule: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        *self.shared.rule.lock().unwrap() = Arc::new(rule);
    }

    /// The requests since this was last called.
    pub(crate) fn take_log(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.log.lock().unwrap())
    }
}

/// The bytes that were sent, none of which may have been sent twice.
pub(crate) fn bytes_sent_once(log: &[Request]) -> usize {
    let mut sent = Vec::from_iter(log.iter().filter(|request| !request.sent.is_empty()));
    sent.sort_by_key(|request| (&request.path, request.sent.start));
    for pair in sent.windows(2) {
        assert!(pair[0].path != pair[1].path || pair[0].sent.end <= pair[1].sent.start, "{pair:?}");
    }
    sent.iter().map(|request| request.sent.len()).sum()
}

fn unescaped(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap());
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    String::from_utf8(bytes).unwrap()
}

fn next_request(input: &mut impl BufRead) -> Option<Request> {
    let mut lines = input.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = lines.next()?;
    let (method, target) = first.rsplit_once(' ')?.0.split_once(" /")?;
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let header =
        |line: String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()));
    let headers = lines.filter_map(header).collect();
    Some(Request { method: method.into(), path: unescaped(path), query: query.into(), headers, sent: 0..0 })
}

fn wanted(header: &str, len: usize) -> Range<usize> {
    match header.strip_prefix("bytes=").unwrap().split_once('-').unwrap() {
        ("", count) => len.saturating_sub(count.parse().unwrap())..len,
        (first, last) => first.parse().unwrap()..len.min(last.parse::<usize>().unwrap() + 1),
    }
}

pub(crate) fn page(folder: &Path) -> String {
    let link = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().unwrap().replace('%', "%25");
        format!("<a href=\"{name}{}\">{name}</a>", if entry.path().is_dir() { "/" } else { "" })
    };
    format!("<html>{}</html>", String::from_iter(folder.read_dir().unwrap().flatten().map(link)))
}

/// Up to 65,535 bytes as one block that is not compressed.
fn gzip(bytes: &[u8]) -> Vec<u8> {
    let step = |sum: u32, _| sum >> 1 ^ if sum & 1 == 1 { 0xedb8_8320 } else { 0 };
    let checksum = !bytes.iter().fold(!0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte), step));
    let len = u16::try_from(bytes.len()).unwrap();
    let head = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255, 1];
    let tail = [checksum, len.into()].map(u32::to_le_bytes).concat();
    [&head[..], &len.to_le_bytes(), &(!len).to_le_bytes(), bytes, &tail].concat()
}

fn response(status: u16, headers: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n{headers}\r\n", body.len()).as_bytes(), body]
        .concat()
}

impl Shared {
    fn converse(&self, mut stream: TcpStream) -> Option<()> {
        stream.set_nodelay(true).ok()?;
        let mut input = BufReader::new(stream.try_clone().ok()?);
        loop {
            let mut request = next_request(&mut input)?;
            let rule = Arc::clone(&self.rule.lock().unwrap());
            let reply = rule(&request);
            let mut bytes = self.bytes_of(&reply, &mut request);
            if request.method == "HEAD" {
                bytes.truncate(bytes.windows(4).position(|end| end == b"\r\n\r\n")? + 4);
                request.sent = 0..0;
            }
            let unsent = request.sent.len().div_ceil(2);
            self.log.lock().unwrap().push(request);
            match reply {
                Reply::Dropped => return None,
                Reply::Silent => return input.read_to_end(&mut Vec::new()).ok().map(drop),
                Reply::OpenEnded => return stream.write_all(&bytes).ok(),
                Reply::CutShort => return stream.write_all(&bytes[..bytes.len() - unsent]).ok(),
                _ => stream.write_all(&bytes).ok()?,
            }
        }
    }

    fn bytes_of(&self, reply: &Reply, request: &mut Request) -> Vec<u8> {
        let path = self.folder.join(&request.path);
        let bytes = match (reply, std::fs::read(&path)) {
            (Reply::Other(status, headers, body), _) => return response(*status, headers, body.as_bytes()),
            (_, Ok(bytes)) => bytes,
            _ if path.is_dir() => return response(200, "", page(&path).as_bytes()),
            _ => return response(404, "", b"no such file"),
        };
        let tag = format!("ETag: \"{:?}\"\r\n", path.metadata().and_then(|found| found.modified()).ok());
        let range = request
            .headers
            .get("range")
            .filter(|_| !matches!(reply, Reply::Whole | Reply::Chunked | Reply::OpenEnded | Reply::Gzip));
        request.sent = range.map_or(0..bytes.len(), |range| wanted(range, bytes.len()));
        if let (Reply::AtMost(len), Some(_)) = (reply, range) {
            request.sent.end = request.sent.end.min(request.sent.start + len);
        }
        let Range { start, end } = request.sent;
        match (reply, range) {
            (Reply::Chunked, _) => {
                let head = format!("HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n{end:x}\r\n");
                [head.as_bytes(), &bytes, b"\r\n0\r\n\r\n"].concat()
            }
            (Reply::OpenEnded, _) => [b"HTTP/1.1 200 X\r\nConnection: close\r\n\r\n", &bytes[..]].concat(),
            (Reply::Gzip, _) => response(200, "Content-Encoding: gzip\r\n", &gzip(&bytes)),
            (_, None) => response(200, &tag, &bytes),
            _ if start >= end => response(416, &format!("Content-Range: bytes */{}\r\n", bytes.len()), b""),
            _ => {
                let headers = format!("{tag}Content-Range: bytes {start}-{}/{}\r\n", end - 1, bytes.len());
                response(206, &headers, &bytes[start..end])
            }
        }
    }
}
