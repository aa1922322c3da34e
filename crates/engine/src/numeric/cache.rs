//! Asking for memory before it is needed.

use std::hint::black_box;

use super::single::CacheLine;

/// Starts to load the item at `index`. It is only a hint, and does nothing for one out of range.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch cannot fault at any address, and every x86-64 processor has one.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// Reads some `numbers` in order, which is quicker than missing each of their lines at random.
#[inline(always)]
pub fn warm(numbers: &[f32]) {
    let firsts = numbers.iter().step_by(CacheLine::LANES);
    black_box(firsts.fold(0, |bits, number| bits ^ number.to_bits()));
}
