//! Keeps this library's large arrays out of the C heap, which Ipopt uses.
//!
//! Some outlast a run of Ipopt. In glibc's heap they would leave the next run only the gaps between them, and the heap
//! would grow again. This allocator serves only the Rust code of this library, and so changes nothing for the host.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

/// From this size on, an array gets pages of its own.
const LARGE: usize = 1 << 20;

/// No system has smaller pages, so they are aligned to this.
const PAGE: usize = 4096;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn has_own_pages(layout: Layout) -> bool {
    layout.size() >= LARGE && layout.align() <= PAGE
}

// SAFETY: The layout decides where a block comes from, and the caller frees it with the same layout.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !has_own_pages(layout) {
            return System.alloc(layout);
        }
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        match libc::mmap(ptr::null_mut(), layout.size(), access, kind, -1, 0) {
            libc::MAP_FAILED => ptr::null_mut(),
            block => block.cast(),
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if has_own_pages(layout) {
            libc::munmap(block.cast(), layout.size());
        } else {
            System.dealloc(block, layout);
        }
    }
}
