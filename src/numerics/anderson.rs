//! Anderson acceleration of a fixed-point iteration (Walker and Ni, *Anderson acceleration for
//! fixed-point iterations*).

use super::sum::dot;
use std::collections::VecDeque;

/// The number of earlier steps that are kept.
const DEPTH: usize = 10;

/// A step is dropped if less than this fraction of it is orthogonal to the newer ones, which keeps
/// the least-squares problem well conditioned.
const MIN_INDEPENDENCE: f64 = 1e-5;

#[derive(Debug, Clone, Default)]
pub(crate) struct Anderson {
    last: Option<Iterate>,
    /// The differences between successive iterates, newest first.
    steps: VecDeque<Iterate>,
}

/// The map's value g(x), and the residual g(x) − x.
#[derive(Debug, Clone)]
struct Iterate {
    image: Vec<f64>,
    residual: Vec<f64>,
}

impl Anderson {
    /// Call this after a small change in the map. It keeps the secant history.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    /// The correction to the `image` of `point` that minimises the weighted residual.
    pub fn correction(&mut self, point: &[f64], image: &[f64], weights: &[f64]) -> Vec<f64> {
        let weighted =
            |values: &[f64]| values.iter().zip(weights).map(|(a, b)| a * b).collect::<Vec<_>>();
        let newest = Iterate { image: image.to_vec(), residual: difference(image, point) };
        let mut residual = weighted(&newest.residual);
        self.remember(newest);
        // Gram–Schmidt on the residual differences, applying the same steps to the image
        // differences.
        let mut correction = vec![0.0; image.len()];
        let mut basis: Vec<(Iterate, f64)> = Vec::new();
        for step in &self.steps {
            let mut step =
                Iterate { image: step.image.clone(), residual: weighted(&step.residual) };
            let whole = dot(&step.residual, &step.residual);
            for (known, square) in &basis {
                let share = dot(&step.residual, &known.residual) / square;
                subtract(&mut step.image, share, &known.image);
                subtract(&mut step.residual, share, &known.residual);
            }
            let square = dot(&step.residual, &step.residual);
            if square > MIN_INDEPENDENCE * MIN_INDEPENDENCE * whole {
                let share = dot(&residual, &step.residual) / square;
                subtract(&mut correction, share, &step.image);
                subtract(&mut residual, share, &step.residual);
                basis.push((step, square));
            }
        }
        correction
    }

    fn remember(&mut self, newest: Iterate) {
        if let Some(last) = &self.last {
            self.steps.truncate(DEPTH - 1);
            self.steps.push_front(Iterate {
                image: difference(&newest.image, &last.image),
                residual: difference(&newest.residual, &last.residual),
            });
        }
        self.last = Some(newest);
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn subtract(values: &mut [f64], factor: f64, other: &[f64]) {
    values.iter_mut().zip(other).for_each(|(value, other)| *value -= factor * other);
}
