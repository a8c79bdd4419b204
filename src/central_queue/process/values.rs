//! A decision process as a graph, and the highest ratio of jobs to time that it allows.

use crate::error::{Error, Result};
use crate::watch::Watch;

/// The most visits to an edge, which take about a minute.
const MOST_WORK: usize = 20_000_000_000;

/// The gain in a step at which a throughput is taken as optimal.
const TOLERANCE: f64 = 2e-12;

/// A node either chooses one of its edges, or takes one by chance while time passes.
#[derive(Debug, Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    /// The target and the chance of each edge.
    pub edges: Vec<(u32, f64)>,
}

#[derive(Debug)]
pub(super) struct Node {
    pub edges: std::ops::Range<u32>,
    /// The jobs that end and the time that passes, or `None` at a choice.
    pub step: Option<(f64, f64)>,
}

/// A throughput, the relative values of the nodes at it, and the most that any step gains or loses.
pub(super) struct Solution {
    pub throughput: f64,
    pub values: Vec<f64>,
    pub gain: f64,
}

impl Graph {
    pub fn edges_of(&self, node: &Node) -> &[(u32, f64)] {
        &self.edges[node.edges.start as usize..node.edges.end as usize]
    }

    /// Charging `throughput` jobs for each unit of time, the best policy gains nothing in the long
    /// run exactly when that is the optimum. The gain is convex in the charge, and Newton's method
    /// on it is kept within a bracket. `guess` is any positive throughput.
    pub fn solve(&self, guess: f64, watch: &Watch) -> Result<Solution> {
        let (mut values, mut sweeps) =
            (vec![0.0; self.nodes.len()], (MOST_WORK / self.edges.len()).min(3_000_000));
        let (mut throughput, mut previous, mut bracket) =
            (guess, None::<(f64, f64)>, (0.0, f64::INFINITY));
        loop {
            let (least, most) = self.settle(throughput, &mut values, &mut sweeps, watch)?;
            let (gain, noise) = (0.5 * (least + most), rounding(&values));
            if least.abs().max(most.abs()) <= TOLERANCE + 2.0 * noise {
                return Ok(Solution {
                    throughput,
                    values,
                    gain: least.abs().max(most.abs()) + noise,
                });
            }
            bracket = if gain > 0.0 { (throughput, bracket.1) } else { (bracket.0, throughput) };
            let secant = previous.replace((throughput, gain)).map(|(before, gain_before)| {
                throughput - gain * (throughput - before) / (gain - gain_before)
            });
            let halfway = if bracket.1.is_finite() {
                0.5 * (bracket.0 + bracket.1)
            } else {
                1.5 * throughput
            };
            throughput =
                secant.filter(|next| bracket.0 < *next && *next < bracket.1).unwrap_or(halfway);
        }
    }

    /// Relative value iteration, until the least and most gain in a step nearly agree. The true
    /// gain lies between them (Odoni, *On finding the maximal gain for Markov decision processes*).
    fn settle(
        &self,
        throughput: f64,
        values: &mut [f64],
        sweeps: &mut usize,
        watch: &Watch,
    ) -> Result<(f64, f64)> {
        let mut gains = vec![0.0; values.len()];
        while let Some(left) = sweeps.checked_sub(1) {
            *sweeps = left;
            watch.report("optimising")?;
            let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
            for ((node, gain), value) in self.nodes.iter().zip(&mut gains).zip(&*values) {
                let targets =
                    self.edges_of(node).iter().map(|&(to, chance)| chance * values[to as usize]);
                *gain = match node.step {
                    Some((jobs, time)) => jobs - throughput * time + targets.sum::<f64>(),
                    None => targets.fold(f64::NEG_INFINITY, f64::max),
                } - value;
                (least, most) = (least.min(*gain), most.max(*gain));
            }
            if most - least <= (1e-3 * least.abs()).max(0.5 * TOLERANCE)
                || (left % 64 == 0 && most - least <= rounding(values))
            {
                return Ok((least, most));
            }
            // Part steps keep a periodic process from oscillating.
            values
                .iter_mut()
                .zip(&gains)
                .for_each(|(value, gain)| *value += 0.6 * (gain - gains[0]));
        }
        Err(Error::Unresolved(format!(
            "value iteration did not converge on {} states",
            values.len()
        )))
    }
}

fn rounding(values: &[f64]) -> f64 {
    32.0 * f64::EPSILON * values.iter().fold(1.0, |most, value| value.abs().max(most))
}
