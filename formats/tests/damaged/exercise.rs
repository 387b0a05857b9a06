//! What the tests of damaged files and the fuzzer share.

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::Path;

use myria_formats::{Catalogue, Error, Kind, Roles, Table};

/// Refuses a request for more than 512 MiB, which ends the process. Untouched pages would otherwise hide it.
struct Capped;

#[global_allocator]
static ALLOCATOR: Capped = Capped;

fn capped(size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if size > 512 << 20 { std::ptr::null_mut() } else { allocate() }
}

#[allow(unsafe_code, reason = "an allocator has no safe form")]
// SAFETY: each call either fails or goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        capped(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        capped(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        capped(size, || unsafe { System.realloc(start, layout, size) })
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(start, layout) }
    }
}

/// Reads a file in each way that it can be read. Gives its cells, row by row, and whether a flaw was reported.
///
/// A small grid may honestly declare billions of cells, so only the first batch is read, and 100 rows are kept.
pub(crate) fn exercise(path: &Path) -> Result<(Vec<Vec<String>>, bool), Error> {
    let table = Table::open(path)?;
    let fields = table.fields_beside(&[])?;
    let names = Vec::from_iter(
        fields.iter().filter(|field| field.kind() != Kind::Other).map(|field| field.name()).take(40),
    );
    let _ = (table.rows(), table.blocks(), table.notes());
    if let Some(store) = table.store() {
        let _ = store.layout(0.1).map(|layout| layout.map(|layout| layout.bounds()));
        names.iter().for_each(|name| drop(store.column(name, 1.0)));
    }
    if Catalogue::suits(&table) && table.rows().is_none_or(|rows| rows < 100_000) {
        let _ = Catalogue::read(&table, &Roles::default());
    }
    for name in names.iter().take(2) {
        let _ = table.stored(name);
        let part = table.scan().numbers(name).share(1, 2).within([0.5; 3].into());
        let _ = part.batches().map(|mut batches| batches.next());
    }
    let (mut rows, mut flawed) = (Vec::new(), false);
    let scan = names.iter().fold(table.scan(), |scan, name| scan.column(name));
    for batch in scan.batches()?.take(if table.rows() > Some(10_000) { 1 } else { 8 }) {
        let batch = batch?;
        assert!(batch.columns().iter().all(|column| column.len() == batch.len()));
        let row =
            |row| batch.columns().iter().map(|column| column.cell(row).unwrap_or_default().into()).collect();
        rows.extend((0..batch.len().min(100)).map(row));
        flawed |= !batch.flaws().is_empty();
    }
    Ok((rows, flawed))
}
