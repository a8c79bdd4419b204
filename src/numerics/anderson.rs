//! Anderson's acceleration of a fixed-point iteration (Walker and Ni, *Anderson acceleration for
//! fixed-point iterations*).

use std::collections::VecDeque;

/// How many earlier steps are remembered.
const DEPTH: usize = 10;

/// A step is left out if less than this part of it is new.
const LEAST_NOVELTY: f64 = 1e-5;

#[derive(Debug, Default)]
pub(crate) struct Anderson {
    /// The last image, and its difference from the point that gave it.
    last: Option<[Vec<f64>; 2]>,
    /// How those two changed from one round to the next, newest first.
    steps: VecDeque<[Vec<f64>; 2]>,
}

impl Anderson {
    /// Allows for a small change in the map. What was learnt of its slope is kept.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    /// What to add to the `image` of `point`, so that the weighted residual would be least.
    pub fn correction(&mut self, point: &[f64], image: &[f64], weights: &[f64]) -> Vec<f64> {
        let weighted =
            |values: &[f64]| values.iter().zip(weights).map(|(a, b)| a * b).collect::<Vec<_>>();
        let newest = [image.to_vec(), difference(image, point)];
        let (mut residual, mut correction) = (weighted(&newest[1]), vec![0.0; image.len()]);
        if let Some(last) = &self.last {
            self.steps.truncate(DEPTH - 1);
            self.steps.push_front([0, 1].map(|i| difference(&newest[i], &last[i])));
        }
        self.last = Some(newest);
        // Gram–Schmidt on the changes of the residual, with the changes of the image carried along.
        let mut basis: Vec<([Vec<f64>; 2], f64)> = Vec::new();
        for [of_image, of_residual] in &self.steps {
            let mut step = [of_image.clone(), weighted(of_residual)];
            let whole = dot(&step[1], &step[1]);
            for (known, square) in &basis {
                let share = dot(&step[1], &known[1]) / square;
                (0..2).for_each(|i| subtract(&mut step[i], share, &known[i]));
            }
            let square = dot(&step[1], &step[1]);
            if square > LEAST_NOVELTY * LEAST_NOVELTY * whole {
                let share = dot(&residual, &step[1]) / square;
                subtract(&mut correction, share, &step[0]);
                subtract(&mut residual, share, &step[1]);
                basis.push((step, square));
            }
        }
        correction
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(values: &mut [f64], factor: f64, other: &[f64]) {
    values.iter_mut().zip(other).for_each(|(value, other)| *value -= factor * other);
}
