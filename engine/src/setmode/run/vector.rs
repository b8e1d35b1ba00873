//! Compiles loops once for the processor's baseline and once for AVX2.

/// Runs `work`, with the wider instructions in all of it that is inlined, if the processor has them.
#[allow(unsafe_code)]
#[inline(always)]
pub fn widely(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the function is safe code, and asks only that the processor has AVX2.
        return unsafe { with_avx2(work) };
    }
    work();
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2(work: impl FnOnce()) {
    work();
}
