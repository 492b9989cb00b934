//! Room for the large arrays of a search.

/// An array is put on huge pages from this size on.
const LARGE_BYTES: usize = 4 << 20;

/// Makes room by a quarter at a time, so that the memory held stays near the memory counted.
#[inline]
pub fn make_room<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve_exact(more + items.len() / 4 + 64);
        prefer_huge_pages(items);
    }
}

/// Zeroes, which the system backs only where they are written.
pub fn zeroes<T: Clone + From<u8>>(count: usize) -> Vec<T> {
    let mut items = vec![T::from(0); count];
    prefer_huge_pages(&mut items);
    items
}

/// Page faults and address translation are a large part of the work that threads cannot share. Huge pages take
/// about a tenth off `pipeline:20` of the benchmark at two threads, and the standard library cannot ask for them.
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(items: &mut Vec<T>) {
    let bytes = items.capacity() * size_of::<T>();
    if bytes >= LARGE_BYTES {
        // From the start of the page, so that the allocator's mapping stays one piece and can grow without a copy.
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents and no mapping, and a range that the kernel refuses is left as it is.
        unsafe {
            let before = items.as_ptr().addr() % 4096;
            libc::madvise(items.as_mut_ptr().wrapping_byte_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE);
        }
    }
}
