//! redq against the high-precision tables that `scripts/` computes by other methods.
//!
//! Run with `--nocapture` to see the worst error of each quantity.

mod mds;
mod order;
mod tally;
