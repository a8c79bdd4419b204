//! The service time of one job size, on one class of servers.

use crate::model::law::{Integrals, IntegratedTail};

#[derive(Clone, Copy)]
pub(super) struct Scaled<'a> {
    pub table: &'a IntegratedTail,
    /// The job size over the speed.
    pub size: f64,
}

/// Some of those, each with its share.
pub(super) type Mixture<'a> = [(Scaled<'a>, f64)];

impl Scaled<'_> {
    pub fn shortest(self) -> f64 {
        self.size * self.table.start()
    }

    pub fn longest(self) -> f64 {
        self.size * self.table.end()
    }

    /// Its tail, integrated from 0 to `t`. Requires a size above 0.
    #[inline(always)]
    pub fn integrals(self, t: f64) -> Integrals {
        let Integrals { once, twice } = self.table.integrals(t / self.size);
        Integrals { once: self.size * once, twice: self.size * self.size * twice }
    }

    /// The same at times that never rise.
    #[inline(always)]
    pub fn descending(self) -> impl FnMut(f64) -> Integrals {
        let (mut integrals, per_size) = (self.table.descending(), 1.0 / self.size);
        #[inline(always)]
        move |t| {
            let Integrals { once, twice } = integrals(t * per_size);
            Integrals { once: self.size * once, twice: self.size * self.size * twice }
        }
    }

    /// The mean of its tail between two times that are not before 0.
    pub fn mean_tail(self, from: f64, to: f64) -> f64 {
        if from >= self.longest() {
            0.0
        } else if to > from {
            let area = self.integrals(to).once - self.integrals(from).once;
            (area / (to - from)).clamp(0.0, 1.0)
        } else {
            // A time that falls short of an atom only by rounding counts as that atom.
            self.table.tail(from / self.size * (1.0 + 2.0 * f64::EPSILON))
        }
    }
}
