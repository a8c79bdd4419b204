//! MaxRate: act so that the running jobs leave at the highest rate.

use super::tail_table::TailTable;
use super::{Action, Job, Policy, View};
use crate::central_queue::Cluster;
use crate::central_queue::race::TIE;
use crate::error::{Error, Result};
use std::collections::BTreeSet;

/// The free servers choose the joint action that maximises Σ 1 / E\[remaining time\] over the jobs
/// (Joshi and Kaushal, Definition 5). A tie goes to a new job, and Δ is not counted.
///
/// For laws with few values the remaining times are exact. Otherwise they come from a fixed quadrature rule
/// on tabulated tails, with a job size of many values taken at 16 of its quantiles.
#[derive(Debug, Clone)]
pub struct MaxRate {
    cluster: Cluster,
    /// The job sizes, with their probabilities.
    sizes: Vec<(f64, f64)>,
    /// The rule, unless it depends on the ages.
    fixed: Option<Rule>,
    /// With that rule, the tail of each class.
    tables: Vec<TailTable>,
}

/// Each choice looks at every running job, so a simulation takes time as the square of the servers.
const MOST_SERVERS: usize = 100;

/// With more values than this in a law, stepping through them is dearer than the fixed rule.
const MOST_VALUES: usize = 32;

/// Free servers plan together while they can be split up in at most this many ways.
const MOST_SPLITS: usize = 256;

/// Times and weights for integrating over the remaining time.
#[derive(Debug, Clone)]
struct Rule {
    nodes: Vec<(f64, f64)>,
    /// For each class, a fresh copy's tail at each size and node.
    fresh: Vec<Vec<f64>>,
    /// Rates this near to each other, in relative terms, are a tie.
    tie: f64,
}

impl MaxRate {
    /// The policy for these servers, or [`Error::NoMethod`] if they are too many.
    pub fn new(cluster: &Cluster) -> Result<Self> {
        if cluster.servers() > MOST_SERVERS {
            return Err(Error::NoMethod(format!(
                "the limit for MaxRate is {MOST_SERVERS} servers"
            )));
        }
        let is_few = |values: usize| values <= MOST_VALUES;
        let exact_sizes = cluster.job_size.atoms().filter(|atoms| is_few(atoms.len()));
        let is_stepped = exact_sizes.is_some()
            && cluster
                .classes
                .iter()
                .all(|class| class.atoms.as_ref().is_some_and(|atoms| is_few(atoms.len())));
        let quantiles = || {
            (0..16)
                .filter_map(|i| {
                    Some((cluster.job_size.quantile((f64::from(i) + 0.5) / 16.0).ok()?, 1.0 / 16.0))
                })
                .collect()
        };
        let mut sizes: Vec<_> = exact_sizes.unwrap_or_else(quantiles);
        sizes.retain(|size| size.0 > 0.0);
        let mut policy = Self { cluster: cluster.clone(), sizes, fixed: None, tables: Vec::new() };
        // The trapezoidal rule in u, with ln t = u + sinh(u) / 3, spans twenty decades.
        let node = |u: f64| (u + u.sinh() / 3.0).exp() * cluster.time_scale();
        let nodes = (-52..=60)
            .map(|i| f64::from(i) / 12.0)
            .map(|u| (node(u), node(u) * (1.0 + u.cosh() / 3.0) / 12.0));
        policy.fixed = (!is_stepped).then(|| policy.rule(nodes.collect(), 1e-5));
        if policy.fixed.is_some() {
            policy.tables = cluster
                .classes
                .iter()
                .map(|class| TailTable::new(&class.law, class.law.time_scale()))
                .collect();
        }
        Ok(policy)
    }

    fn ln_tail(&self, server: usize, t: f64) -> f64 {
        let table = self.tables.get(self.cluster.class_of[server]);
        table.map_or_else(|| self.cluster.law(server).ln_tail(t), |table| table.ln_tail(t))
    }

    fn rule(&self, nodes: Vec<(f64, f64)>, tie: f64) -> Rule {
        let fresh = |law: &crate::law::Law| {
            self.sizes
                .iter()
                .flat_map(|(size, _)| nodes.iter().map(move |(t, _)| law.tail(t / size)))
                .collect()
        };
        Rule {
            fresh: self.cluster.classes.iter().map(|class| fresh(&class.law)).collect(),
            nodes,
            tie,
        }
    }

    /// For discrete laws: one node between each two times at which a copy could end.
    fn steps(&self, view: &View) -> Rule {
        let copies = view
            .jobs
            .iter()
            .flat_map(|job| &job.copies)
            .map(|copy| (copy.server, copy.age))
            .chain(view.free.iter().map(|&server| (server, 0.0)));
        let ends = |(server, age): (usize, f64)| {
            self.cluster
                .class(server)
                .atoms
                .iter()
                .flatten()
                .flat_map(move |atom| self.sizes.iter().map(move |(size, _)| atom * size - age))
        };
        let mut ends: Vec<_> =
            copies.flat_map(ends).filter(|&end| end > 0.0).chain([0.0]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        self.rule(
            ends.windows(2).map(|pair| (0.5 * (pair[0] + pair[1]), pair[1] - pair[0])).collect(),
            1e-9,
        )
    }

    /// The terms whose sum is a job's mean remaining time. A further copy multiplies each by its tail.
    fn terms(&self, rule: &Rule, job: &Job) -> Vec<f64> {
        let ln_alive = |size: f64, t: f64| {
            let aged = job.copies.iter().filter(|copy| copy.age + t > 0.0);
            aged.map(|copy| self.ln_tail(copy.server, (copy.age * (1.0 + TIE) + t) / size))
                .sum::<f64>()
        };
        let ln_now: Vec<_> =
            self.sizes.iter().map(|&(size, chance)| chance.ln() + ln_alive(size, 0.0)).collect();
        let ln_total = if job.age() > 0.0 {
            crate::numerics::logs::ln_sum(&ln_now).max(f64::MIN)
        } else {
            0.0
        };
        let of_size = |&(size, chance): &(f64, f64)| {
            rule.nodes
                .iter()
                .map(move |&(t, weight)| chance * weight * (ln_alive(size, t) - ln_total).exp())
        };
        self.sizes.iter().flat_map(of_size).collect()
    }
}

/// The ways to pick some of the free servers, where those of one class are alike. Way `i` takes
/// `i / strides[c] % (counts[c] + 1)` of class `c`, so ways add and subtract as numbers.
struct Splits {
    /// Class, count and stride. The class of the server that is being asked is first.
    digits: Vec<(usize, usize, usize)>,
    len: usize,
}

impl Splits {
    fn new(cluster: &Cluster, free: &[usize]) -> Self {
        let (mut splits, mut seen) = (Self { digits: Vec::new(), len: 1 }, BTreeSet::new());
        for class in
            free.iter().map(|&server| cluster.class_of[server]).filter(|&class| seen.insert(class))
        {
            let count = free
                .iter()
                .filter(|&&server| cluster.class_of[server] == class)
                .count()
                .min(MOST_SPLITS / splits.len - 1);
            splits.digits.push((class, count, splits.len));
            splits.len *= count + 1;
        }
        splits
    }

    fn counts(&self, way: usize) -> impl Iterator<Item = usize> {
        self.digits.iter().map(move |&(_, count, stride)| way / stride % (count + 1))
    }

    /// The ways that are part of `whole`.
    fn within(&self, whole: usize) -> impl Iterator<Item = usize> {
        (0..=whole).filter(move |&way| {
            self.counts(way).zip(self.counts(whole)).all(|(part, all)| part <= all)
        })
    }

    /// A job's rate of leaving with each way of adding copies to it.
    fn rates(&self, rule: &Rule, terms: Vec<f64>) -> Vec<f64> {
        let mut all = vec![terms];
        for way in 1..self.len {
            let (class, _, stride) =
                self.digits[self.counts(way).position(|count| count > 0).unwrap_or(0)];
            all.push(
                all[way - stride]
                    .iter()
                    .zip(&rule.fresh[class])
                    .map(|(term, tail)| term * tail)
                    .collect(),
            );
        }
        all.iter().map(|terms| 1.0 / terms.iter().sum::<f64>().max(1e-290)).collect()
    }
}

impl Policy for MaxRate {
    fn effort(&self) -> u64 {
        30 * self.sizes.len() as u64
    }

    fn choose(&self, view: &View) -> Action {
        if view.jobs.is_empty() {
            return Action::Start;
        }
        let stepped = self.fixed.is_none().then(|| self.steps(view));
        let Some(rule) = self.fixed.as_ref().or(stepped.as_ref()) else { return Action::Start };
        let splits = Splits::new(&self.cluster, view.free);
        // For each way, the best total rate from those servers, and a job that the first class copies in it.
        let mut best =
            vec![(if view.has_waiting { 0.0 } else { f64::NEG_INFINITY }, None); splits.len];
        best[0].0 = 0.0;
        let fresh = splits.rates(rule, self.terms(rule, &Job::UNSTARTED));
        for whole in (1..splits.len).filter(|_| view.has_waiting) {
            best[whole].0 = splits
                .within(whole)
                .skip(1)
                .map(|way| fresh[way] + best[whole - way].0)
                .fold(0.0, f64::max);
        }
        for (index, job) in view.jobs.iter().enumerate() {
            let rates = splits.rates(rule, self.terms(rule, job));
            for whole in (0..splits.len).rev() {
                let option = |way: usize| {
                    (
                        rates[way] + best[whole - way].0,
                        splits
                            .counts(way)
                            .next()
                            .filter(|&count| count > 0)
                            .map(|_| index)
                            .or(best[whole - way].1),
                    )
                };
                let margin = rule.tie * rates[splits.len - 1];
                best[whole] = splits
                    .within(whole)
                    .map(option)
                    .reduce(|best, other| if other.0 > best.0 + margin { other } else { best })
                    .unwrap_or(best[whole]);
            }
        }
        best[splits.len - 1].1.map_or(Action::Start, Action::Copy)
    }
}
