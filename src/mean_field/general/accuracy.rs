//! How finely the solver works.

/// The step of the rule for a continuous job size, on the first grid.
pub(super) const SIZE_STEP: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub(super) struct Accuracy {
    /// The relative error that a panel may add to the workload tail.
    pub tolerance: f64,
    /// The response tail down to which that holds.
    pub depth: f64,
}

impl Accuracy {
    pub const TAILS: Self = Self { tolerance: 1e-5, depth: 1e-12 };

    /// A limit depends on the body of the workload only.
    pub const LIMITS: Self = Self { tolerance: 1e-5, depth: 1e-2 };

    /// Enough to rank options, or to tell that a load is far from a limit.
    pub const ROUGH: Self = Self { tolerance: 1e-3, depth: 1e-2 };

    /// The change from one round to the next at which the iteration ends.
    pub fn settled(&self) -> f64 {
        1e-4 * self.tolerance
    }
}
