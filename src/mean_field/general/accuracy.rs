//! How finely the solver works.

/// The step of the rule for a continuous job size, on the first grid.
pub(super) const SIZE_STEP: f64 = 0.7;

/// Work of the order of ten seconds.
pub(super) const BUDGET: usize = 1_500_000_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Accuracy {
    /// The relative error that a panel may add to the workload tail.
    pub tolerance: f64,
    /// The response tail down to which that holds.
    pub depth: f64,
    /// The work after which a solver gives up.
    pub budget: usize,
}

impl Accuracy {
    pub const TAILS: Self = Self { tolerance: 1e-5, depth: 1e-12, budget: BUDGET };

    /// A limit depends on the body of the workload only.
    pub const LIMITS: Self = Self { depth: 1e-2, ..Self::TAILS };

    /// Enough to rank options, or to tell that a load is far from a limit. A search asks for
    /// dozens of these, so each gives up soon.
    pub const ROUGH: Self = Self { tolerance: 1e-3, depth: 1e-2, budget: BUDGET / 10 };

    /// The change from one round to the next at which the iteration ends.
    pub fn settled(&self) -> f64 {
        1e-4 * self.tolerance
    }
}
