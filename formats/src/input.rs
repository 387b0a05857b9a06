//! A file that can be read more than once, whatever it came from.

mod mapped;
mod remote;
mod version;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use myria_base::temporary::Temporary;

pub(crate) use self::mapped::Mapped;
use self::version::Version;
pub(crate) use self::version::Watch;
use crate::Error;
use crate::ahead::ReadAhead;
use crate::gzip::Gzip;
use crate::remote::{Remote, Stream};

/// What stands for a path in messages about data that has none.
pub(crate) const IN_MEMORY: &str = "the data";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Packing {
    Plain,
    Gzip,
    Zstd,
}

/// Where the stored bytes are.
#[derive(Clone, Debug)]
enum Place {
    /// In the file that was named, for as long as it stays as it was.
    Original(Arc<Version>),
    /// In a folder that is a Zarr store, for as long as the file at its root stays as it was.
    Tree(Arc<Version>),
    /// In a copy of what could be read only once, or only from the start.
    Spool(Arc<Temporary>),
    /// On a server.
    Remote(Remote),
    /// With another library.
    #[cfg(all(feature = "netcdf", feature = "parquet"))]
    Memory,
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// What messages call it.
    pub(crate) name: PathBuf,
    place: Place,
    packing: Packing,
    /// Bytes as stored.
    pub(crate) len: u64,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::spooled(Path::new("standard input"), io::stdin().lock());
        }
        let file = File::open(path).map_err(Error::read(path))?;
        match file.metadata().map_err(Error::read(path))? {
            found if found.is_dir() => Self::tree(path),
            found if found.is_file() => {
                let version = Version::of(path, &file, &found);
                Self::inspected(path, Place::Original(Arc::new(version)), found.len())
            }
            _ => Self::spooled(path, file),
        }
    }

    fn tree(folder: &Path) -> Result<Self, Error> {
        let root = crate::folder::zarr_document(folder);
        let root =
            root.ok_or_else(|| Error::unsupported(folder, "this is a folder; name the files in it"))?;
        let file = File::open(&root).map_err(Error::read(&root))?;
        let version = Version::of(&root, &file, &file.metadata().map_err(Error::read(&root))?);
        Ok(Self {
            name: folder.into(),
            place: Place::Tree(Arc::new(version)),
            packing: Packing::Plain,
            len: 0,
        })
    }

    /// Whether it is a Zarr store, which has no bytes of its own.
    pub(crate) fn is_tree(&self) -> bool {
        matches!(self.place, Place::Tree(_)) || self.remote().is_some_and(Remote::is_store)
    }

    /// What stands for a file where the data is another library's.
    #[cfg(all(feature = "netcdf", feature = "parquet"))]
    pub(crate) fn none() -> Self {
        Self { name: IN_MEMORY.into(), place: Place::Memory, packing: Packing::Plain, len: 0 }
    }

    fn spooled(name: &Path, mut source: impl Read) -> Result<Self, Error> {
        let folder = std::env::temp_dir();
        let (mut file, spool) = Temporary::private().map_err(Error::write(&folder))?;
        let len = io::copy(&mut source, &mut file).map_err(|cause| match cause.kind() {
            io::ErrorKind::StorageFull => Error::write(&folder)(cause),
            _ => Error::read(name)(cause),
        })?;
        Self::inspected(name, Place::Spool(Arc::new(spool)), len)
    }

    /// What `write` makes of a file, under that file's name.
    #[cfg(any(feature = "geojson", feature = "xlsx"))]
    pub(crate) fn converted(
        &self,
        write: impl FnOnce(&mut dyn io::Write) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let folder = std::env::temp_dir();
        let (file, spool) = Temporary::private().map_err(Error::write(&folder))?;
        let mut out = io::BufWriter::new(file);
        write(&mut out)?;
        let len = out.stream_position().map_err(Error::write(&folder))?;
        out.into_inner().map_err(|failure| Error::write(&folder)(failure.into_error()))?;
        Ok(Self {
            name: self.name.clone(),
            place: Place::Spool(Arc::new(spool)),
            packing: Packing::Plain,
            len,
        })
    }

    fn inspected(name: &Path, place: Place, len: u64) -> Result<Self, Error> {
        let input = Self { name: name.into(), place, packing: Packing::Plain, len };
        let packing = match input.head(4)?[..] {
            [0x1f, 0x8b, 8, ..] => Packing::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Packing::Zstd,
            _ => Packing::Plain,
        };
        Ok(Self { packing, ..input })
    }

    /// Where the stored bytes are.
    pub(crate) fn path(&self) -> &Path {
        match &self.place {
            Place::Spool(spool) => spool.path(),
            Place::Remote(remote) => remote.object.existing_copy().unwrap_or(&self.name),
            _ => &self.name,
        }
    }

    fn version(&self) -> Option<&Arc<Version>> {
        if let Place::Original(version) | Place::Tree(version) = &self.place { Some(version) } else { None }
    }

    /// That of a remote file has only the bytes that are [fetched](Self::fetch), unless it is [unpacked](Self::unpacked).
    pub(crate) fn file(&self) -> Result<File, Error> {
        let path = self.remote().map_or(Ok(self.path()), |remote| remote.object.copy())?;
        let file = File::open(path).map_err(Error::read(&self.name))?;
        self.version().map_or(Ok(()), |version| version.check_open(&file))?;
        Ok(file)
    }

    /// The same content on a disk and not compressed, for formats that are read out of order.
    pub(crate) fn unpacked(self) -> Result<Self, Error> {
        self.remote().map_or(Ok(()), Remote::download)?;
        if self.packing == Packing::Plain {
            Ok(self)
        } else {
            Self::spooled(&self.name, self.whole_stream()?.0)
        }
    }

    /// As [`Self::unpacked`], for readers that can do with some ranges of a remote file.
    pub(crate) fn in_ranges(self) -> Result<Self, Error> {
        if self.is_plain() { Ok(self) } else { self.unpacked() }
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.packing == Packing::Plain
    }

    /// The bytes as they are stored, and a count of those read so far. None past `end` are fetched ahead.
    pub(crate) fn stored(&self, end: u64) -> Result<(Box<dyn Stored>, Consumed), Error> {
        if let Some(remote) = self.remote() {
            let stream = Stream::new(remote, end);
            let consumed = Consumed::Remote(Arc::clone(&stream.position));
            return Ok((Box::new(stream), consumed));
        }
        let file = self.file()?;
        let consumed = Consumed::File(file.try_clone().map_err(Error::read(&self.name))?);
        Ok((Box::new(file), consumed))
    }

    /// The content from its start, and a count of the stored bytes read so far.
    pub(crate) fn stream(&self) -> Result<(Box<dyn Read + Send>, Consumed), Error> {
        let (file, consumed) = self.stored(self.len)?;
        let stream: Box<dyn Read + Send> = match self.packing {
            Packing::Plain => file,
            Packing::Gzip => Box::new(Gzip::new(file)),
            Packing::Zstd => Box::new(zstd::Decoder::new(file).map_err(Error::read(&self.name))?),
        };
        Ok((stream, consumed))
    }

    /// As [`Self::stream`], for a reader that will want it all.
    pub(crate) fn whole_stream(&self) -> Result<(Box<dyn Read + Send>, Consumed), Error> {
        let (mut stream, consumed) = self.stream()?;
        if self.packing != Packing::Plain && rayon::current_num_threads() > 1 {
            stream = Box::new(ReadAhead::new(stream).map_err(Error::read(&self.name))?);
        }
        Ok((stream, consumed))
    }

    /// Up to `len` bytes from the start of the content.
    pub(crate) fn head(&self, len: u64) -> Result<Vec<u8>, Error> {
        let ((stream, consumed), mut head) = (self.stream()?, Vec::new());
        stream.take(len).read_to_end(&mut head).map_err(|cause| self.failed(cause, &consumed))?;
        Ok(head)
    }

    /// The error for a failure while streaming.
    pub(crate) fn failed(&self, cause: io::Error, consumed: &Consumed) -> Error {
        let is_of_server = cause.get_ref().is_some_and(|inner| inner.is::<Error>());
        if is_of_server || cause.raw_os_error().is_some() {
            Error::read(&self.name)(cause)
        } else {
            self.damaged(format!("byte {} or shortly before", consumed.bytes()), cause)
        }
    }

    /// What seems damaged may have changed, or may not have come.
    pub(crate) fn damaged(&self, place: impl std::fmt::Display, reason: impl std::fmt::Display) -> Error {
        let change = self.version().and_then(|version| version.check().err());
        let failure = self.remote().and_then(|remote| remote.source.check_recent().err());
        change.or(failure).unwrap_or_else(|| Error::damaged(&self.name, place, reason))
    }

    /// Checks that the file holds `len` bytes of `what` from `offset`.
    pub(crate) fn require(&self, offset: u64, len: u64, what: &str) -> Result<(), Error> {
        match offset.checked_add(len) {
            Some(end) if end <= self.len => Ok(()),
            _ => {
                let reason = format!(
                    "{what} needs {len} bytes from there, but the file ends at {}; it may be truncated",
                    self.len
                );
                Err(self.damaged(format!("byte {offset}"), reason))
            }
        }
    }

    /// The stored bytes of `what`. The length is checked before anything is allocated.
    pub(crate) fn bytes(&self, offset: u64, len: u64, what: &str) -> Result<Vec<u8>, Error> {
        self.require(offset, len, what)?;
        if let Some(remote) = self.remote() {
            return remote.object.read(offset..offset + len);
        }
        let (mut file, mut bytes) = (self.file()?, vec![0; len as usize]);
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(&mut bytes))
            .map_err(Error::read(&self.name))?;
        Ok(bytes)
    }
}

pub(crate) trait Stored: Read + Seek + Send {}

impl<T: Read + Seek + Send> Stored for T {}

/// The position of the stored bytes under a stream.
pub(crate) enum Consumed {
    /// A second handle, which shares it.
    File(File),
    Remote(Arc<AtomicU64>),
}

impl Consumed {
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::File(file) => (&*file).stream_position().unwrap_or(0),
            Self::Remote(position) => position.load(Ordering::Relaxed),
        }
    }
}
