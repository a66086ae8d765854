//! The crate's only `unsafe` code. Fetching ahead about halves the time of a replay whose tables outgrow the cache.

/// Asks the processor to start loading `values[index]` into its cache. The index may be out of range.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T>(values: &[T], index: usize) {
    // Such values have no memory, and an unmapped address costs a walk of the page tables every time.
    if size_of::<T>() == 0 {
        return;
    }
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch of any address neither faults nor changes anything.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(index).cast());
    }
}
