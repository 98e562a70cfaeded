//! The system allocator, with huge pages wherever they fit. A call uses its large blocks again.
//!
//! On a large map, faulting factors and blocks of draws in 4 kB at a time takes as long as the
//! arithmetic.

use crate::spares::{Block, Spares};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::{Mutex, MutexGuard, PoisonError};

const HUGE_PAGE: usize = 2 << 20;
/// Smaller blocks are used again by glibc itself, which maps fresh pages for each of these.
const LARGE: usize = 32 << 20;

struct LargeBlocks;

#[global_allocator]
static ALLOCATOR: LargeBlocks = LargeBlocks;
static SPARES: Mutex<Spares> = Mutex::new(Spares::CLOSED);

fn spares() -> MutexGuard<'static, Spares> {
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn release((address, layout): Block) {
    // SAFETY: a spare block came from the system with this layout, and nothing else points to it.
    unsafe { System.dealloc(address as *mut u8, layout) }
}

/// Large blocks are used again during `work`, and none is held after it.
pub fn reusing<T>(work: impl FnOnce() -> T) -> T {
    spares().open();
    let result = work();
    spares().close(release);
    result
}

fn spare(layout: Layout) -> Option<*mut u8> {
    let address = (layout.size() >= LARGE).then(|| spares().take(layout, release));
    address.flatten().map(|address| address as *mut u8)
}

/// What the system gives for a `request`. Under `ulimit -v` the spare blocks may stand in its way.
fn granted(request: impl Fn() -> *mut u8) -> *mut u8 {
    let block = request();
    if !block.is_null() {
        return block;
    }
    spares().make_room(usize::MAX, release);
    request()
}

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= 2 * HUGE_PAGE && !block.is_null() {
        let skipped = block.align_offset(HUGE_PAGE);
        let length = (size - skipped) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies inside the block, and this advice changes no contents.
        unsafe { libc::madvise(block.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every block comes from the system allocator and goes back to it with its own layout. In
// between, one that was freed is handed out at most once, and for that same layout.
unsafe impl GlobalAlloc for LargeBlocks {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let fresh = || advised(granted(|| unsafe { System.alloc(layout) }), layout.size());
        spare(layout).unwrap_or_else(fresh)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let fresh = || advised(granted(|| unsafe { System.alloc_zeroed(layout) }), layout.size());
        let clear = |block: &*mut u8| unsafe { block.write_bytes(0, layout.size()) };
        spare(layout).inspect(clear).unwrap_or_else(fresh)
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if size >= LARGE {
            let counted = if layout.size() >= LARGE { layout.size() } else { 0 };
            spares().make_room(size.saturating_sub(counted), release);
        }
        granted(|| unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if layout.size() >= LARGE {
            spares().keep((block as usize, layout), release);
        } else {
            unsafe { System.dealloc(block, layout) }
        }
    }
}
