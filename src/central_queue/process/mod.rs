//! Exact throughputs for laws with finitely many values: of a given policy, and of the best one.

mod lattice;
mod optimal;
mod values;

pub use optimal::{Decision, optimum};

use super::{Action, Cluster, Policy, View};
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::markov;
use crate::numerics::Approx;
use crate::watch::Watch;
use lattice::{Lattice, State, Step, with_copy};

/// The most states and transitions together in the chain of a policy. A larger one is better simulated.
pub const LARGEST_CHAIN: usize = 1_000_000;

/// The throughput of a policy with an endless queue, from the Markov chain that it induces.
///
/// # Errors
/// [`Error::NoMethod`] unless every law takes finitely many values and the chain has at most
/// `largest` states and transitions. [`Error::Unresolved`] if the throughput depends on chance early on.
pub fn exact_throughput(
    cluster: &Cluster,
    policy: &dyn Policy,
    largest: usize,
    watch: &Watch,
) -> Result<Estimate> {
    let lattice = Lattice::new(cluster)?;
    let (mut rewards, mut size, mut failure) = (Vec::new(), 0, None);
    // With the jump probabilities as rates, the steady state counts visits.
    let transitions = |state: &State, moves: &mut markov::Moves<State>| {
        let too_large = || {
            Error::NoMethod(format!("the policy's chain passed {largest} states and transitions"))
        };
        match if size <= largest {
            decide_and_advance(&lattice, policy, state)
        } else {
            Err(too_large())
        } {
            Ok(Step { duration, finished, outcomes }) => {
                rewards.push((finished, duration));
                size += 1 + outcomes.len();
                outcomes.into_iter().for_each(|(next, chance)| moves.add(next, chance));
            }
            Err(error) => (failure, size) = (failure.take().or(Some(error)), usize::MAX),
        }
    };
    let chain = markov::solve(State::default(), transitions, watch);
    let chain = failure.map_or(chain, Err)?;
    let (jobs, time) = chain.iter().zip(rewards).fold((0.0, 0.0), |sum, ((_, visits), step)| {
        (sum.0 + visits * step.0, sum.1 + visits * step.1)
    });
    let throughput = Approx::relative(jobs / time, 1e-12 + 1e3 * chain.residual());
    Ok(Estimate::new(Basis::Exact, "the Markov chain that the policy induces", throughput))
}

fn decide_and_advance(lattice: &Lattice, policy: &dyn Policy, state: &State) -> Result<Step> {
    let (free, mut decided) = (lattice.free(state).collect::<Vec<_>>(), state.clone());
    for (i, &server) in free.iter().enumerate() {
        let jobs = lattice.jobs(&decided);
        match policy.choose(&View { free: &free[i..], jobs: &jobs, has_waiting: true }) {
            Action::Start => decided = with_copy(&decided, server, jobs.len()),
            Action::Copy(job) if job < jobs.len() => decided = with_copy(&decided, server, job),
            _ => {}
        }
    }
    lattice.advance(&decided)
}
