//! The binary's allocator on Linux. docs/performance.md has what it gains.
//!
//! Small blocks come from mimalloc.
//! A large block is a mapping of its own. It grows without being copied, so a query's heap never
//! needs twice its size; it returns to the system when freed; and it may use huge pages, which spares a
//! lookup in a large table most of its walks through the page tables.

#![allow(unsafe_code)]

use std::{
    alloc::{GlobalAlloc, Layout},
    ptr,
};

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned, mi_zalloc_aligned};

const LARGE: usize = 4 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// No system's pages are smaller, so a mapping is aligned to this.
const PAGE: usize = 4096;
/// Every block of mimalloc's is aligned to this, and not asking for it is quicker.
const WORD: usize = size_of::<usize>();

/// When a block grows past this, mimalloc gives back the pages that it has freed, which it would keep for a second.
/// They would otherwise come on top of the memory of a query that nears its limit.
const PURGING: usize = 16 << 20;

unsafe extern "C" {
    safe fn mi_collect(force: bool);
}

#[global_allocator]
static ALLOCATOR: BySize = BySize;

struct BySize;

#[inline]
fn is_large(size: usize, align: usize) -> bool {
    size >= LARGE && align <= PAGE
}

/// Linux aligns a mapping for huge pages if its length is a whole number of them.
fn mapped_length(size: usize) -> usize {
    size.next_multiple_of(HUGE_PAGE)
}

fn or_null(address: *mut libc::c_void) -> *mut u8 {
    if address == libc::MAP_FAILED { ptr::null_mut() } else { address.cast() }
}

fn purge_before(size: usize) {
    if size >= PURGING {
        mi_collect(true);
    }
}

/// The block is filled with zeros.
#[cold]
fn map(size: usize) -> *mut u8 {
    purge_before(size);
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping overlaps nothing.
    let block = or_null(unsafe { libc::mmap(ptr::null_mut(), mapped_length(size), access, kind, -1, 0) });
    if !block.is_null() {
        // SAFETY: the advice changes no contents. A system without huge pages refuses it, harmlessly.
        unsafe { libc::madvise(block.cast(), mapped_length(size), libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: a block's layout, which callers must give back unchanged, says which of two sound
// allocators it belongs to. Nothing here unwinds, as a layout's size is at most `isize::MAX`.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if is_large(layout.size(), layout.align()) {
            return map(layout.size());
        }
        // SAFETY: any size is allowed, and a layout's alignment is a power of two.
        unsafe {
            if layout.align() <= WORD {
                mi_malloc(layout.size())
            } else {
                mi_malloc_aligned(layout.size(), layout.align())
            }
            .cast()
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if is_large(layout.size(), layout.align()) {
            return map(layout.size());
        }
        // SAFETY: as for `alloc`.
        unsafe { mi_zalloc_aligned(layout.size(), layout.align()).cast() }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if is_large(layout.size(), layout.align()) {
            // SAFETY: the block is a whole mapping of this length, which the caller has done with.
            unsafe { libc::munmap(block.cast(), mapped_length(layout.size())) };
        } else {
            // SAFETY: the block is mimalloc's.
            unsafe { mi_free(block.cast()) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match [layout.size(), size].map(|size| is_large(size, layout.align())) {
            // SAFETY: the block is mimalloc's, and stays so.
            [false, false] => unsafe { mi_realloc_aligned(block.cast(), size, layout.align()).cast() },
            [true, true] => {
                let [old, new] = [layout.size(), size].map(mapped_length);
                if new > old {
                    purge_before(new);
                }
                // SAFETY: the block is a whole mapping of the old length, and is kept on failure.
                or_null(unsafe { libc::mremap(block.cast(), old, new, libc::MREMAP_MAYMOVE) })
            }
            // SAFETY: the caller promises that the new size makes a layout. The blocks are distinct,
            // and each has the bytes that are copied.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }
}

#[test]
fn a_block_keeps_its_contents_as_it_crosses_between_the_allocators() {
    let mut bytes: Vec<u8> = (0..=255).cycle().take(LARGE - 1).collect();
    let original = bytes.clone();
    for capacity in [LARGE, 5 * LARGE + 1, LARGE + 1, LARGE - 1] {
        bytes.reserve_exact(capacity - bytes.len());
        bytes.shrink_to(capacity);
        assert_eq!(bytes.capacity(), capacity);
        assert!(bytes == original);
    }
    assert!(vec![0_u64; LARGE / 8].iter().all(|&word| word == 0));
}
