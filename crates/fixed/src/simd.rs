//! The choice of SIMD instructions at run time.
//!
//! Kernels keep their lanes independent and never fuse a multiplication with an addition, so every
//! instruction set gives the same bits. They are `#[inline(always)]` because only inlined code is
//! compiled with the features that `dispatch!` enables.

use fearless_simd::Level;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Level);

impl InstructionSet {
    /// The fastest one, which every part uses unless told otherwise.
    pub fn best() -> Self {
        Self(Level::new())
    }

    /// All of them, from the portable baseline up.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        let levels = [
            Some(Level::baseline()),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            best.as_sse4_2().map(Level::Sse4_2),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            best.as_avx2().map(Level::Avx2),
            Some(best),
        ];
        let mut sets: Vec<_> = levels.into_iter().flatten().map(Self).collect();
        sets.dedup_by_key(|set| set.name());
        sets
    }

    /// What `fearless_simd::dispatch!` takes.
    pub fn level(self) -> Level {
        self.0
    }

    /// A short name for reports.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => "avx512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => "avx2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse4_2(_) => "sse4.2",
            _ => "portable",
        }
    }
}
