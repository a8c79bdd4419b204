//! A system in the form that the solver needs.

use super::accuracy::SIZE_STEP;
use super::classes::{Classes, Group};
use super::copy_below::{CopyBelow, Ending};
use super::kernel::Kernel;
use super::own::{Own, WorkloadPolicy};
use crate::base::{Error, Result, Watch};
use crate::methods::heavy_tails::HeavyTails;
use crate::methods::mean_field::race::{Race, Turn};
use crate::model::{Cancel, Client, Law};
use crate::numerics::binomial::ln_choose;
use crate::numerics::sorted_distinct;
use PolicyKind::{CodedStart, Independent, OneDraw};
use std::sync::Arc;

/// The maximum number of values that stand for the job size on the first grid.
const MAX_SIZES: usize = 100;

/// The maximum number of distinct speeds. Each takes the memory of a whole solve.
const MAX_CLASSES: usize = 100;

/// The longest hedging or cancel delay, in mean service times.
const LONGEST_DELAY: f64 = 1e12;

/// With more bins than this, a law counts as measured.
const FEW_BINS: usize = 40;

/// A weight for a law of more pieces than this costs more, by this much for each doubling.
const CHEAP_PIECES: f64 = 200.0;
const COST_PER_DOUBLING: f64 = 0.7;

/// Which of the `policies` describes a system.
#[derive(Debug, Clone)]
pub(super) enum PolicyKind {
    /// One that is stated by its formulas. Its model has one copy, which is never cancelled.
    Stated(Own),
    Independent,
    OneDraw,
    CodedStart,
}

#[derive(Debug, Clone)]
pub(super) struct Model {
    pub policy: PolicyKind,
    pub need: usize,
    pub spare: usize,
    pub batch: usize,
    /// How long the spare copies are held back, which may be 0.
    pub hedge: f64,
    /// Whether they go one by one.
    pub in_turn: bool,
    /// The cancel delay, which is infinite if nothing is cancelled.
    pub delay: f64,
    pub cancels_on_start: bool,
    /// Whether a copy that has started runs to its end, though waiting ones are cancelled on
    /// completion.
    pub spares_running: bool,
    /// The law that is convolved with.
    pub service: Law,
    /// The law that is conditioned on.
    pub size: Law,
    pub classes: Classes,
    /// The α for which the response tail falls like t^−α.
    pub response_index: f64,
    pub watch: Watch,
}

impl Model {
    /// The maximum number of copies in a part that hedges one by one. The work is cubic in it.
    pub const MAX_IN_TURN: usize = 16;

    /// # Errors
    /// [`Error::NoMethod`] with the reason, if the solver does not cover the system.
    pub fn new(client: &Client, classes: Classes, tails: &HeavyTails) -> Result<Self> {
        if let Some(threshold) = client.threshold() {
            return Self::with_threshold(client, threshold, classes, tails);
        }
        let (need, spare) = (client.need, client.send - client.need);
        let cancel = if spare == 0 { Cancel::Never } else { client.cancel };
        let delay = if cancel == Cancel::Never { f64::INFINITY } else { client.cancel_delay };
        let hedge = if spare == 0 { 0.0 } else { client.hedge_after };
        require(classes.len() <= MAX_CLASSES, "with more than 100 distinct speeds")?;
        let (policy, [service, size]) = if classes.is_uniform() {
            policy_and_laws(client, cancel, [hedge, delay])?
        } else {
            with_unequal_speeds(client, cancel, [hedge, delay])?
        };
        let model = Self {
            policy,
            need,
            spare,
            batch: client.batch,
            hedge,
            in_turn: client.hedges_in_turn(),
            delay,
            cancels_on_start: cancel == Cancel::Start,
            spares_running: cancel == Cancel::Queued,
            service: service.clone(),
            size: size.clone(),
            classes,
            response_index: tails.response().lower,
            watch: Watch::default(),
        };
        model.checked()
    }

    /// The model of a stated `policy`, for a `client` that sends one copy. It conditions on the job size.
    pub fn stated(
        policy: Arc<dyn WorkloadPolicy>,
        client: &Client,
        classes: Classes,
        tails: &HeavyTails,
    ) -> Result<Self> {
        let (service, size) = (client.service.clone(), client.job_size.clone());
        require(values_for(&size) <= MAX_SIZES, "whose job size takes more than 100 values")?;
        let index = service.tail_index().min(size.tail_index());
        let response_index = policy.tail_index(index).unwrap_or(index - 1.0);
        let plain = Self::new(client, classes, tails)?;
        if response_index.is_nan() || response_index <= 0.0 {
            return Err(Error::invalid("a policy's tail index", response_index, "positive"));
        }
        let policy = PolicyKind::Stated(Own::new(policy, index)?);
        Self { policy, service, size, response_index, ..plain }.checked()
    }

    fn with_threshold(
        client: &Client,
        threshold: f64,
        classes: Classes,
        tails: &HeavyTails,
    ) -> Result<Self> {
        require(classes.is_uniform(), "with a copy-below and unequal speeds")?;
        let (ending, [service, job_size]) = ending_and_laws(client, threshold)?;
        let (service, job_size) = (service.clone(), job_size.clone());
        let single = Client { send: 1, service, job_size, ..client.clone() };
        Self::stated(
            Arc::new(CopyBelow { send: client.send, threshold, ending }),
            &single,
            classes,
            tails,
        )
    }

    fn checked(self) -> Result<Self> {
        require(self.mean().is_finite(), "with an infinite mean service time")?;
        require(
            values_for(&self.size) <= MAX_SIZES,
            "whose service time and job size both take many values",
        )?;
        let is_short = |t: f64| t <= LONGEST_DELAY * self.mean();
        require(self.breaks().all(is_short), "with a delay above 1e12 mean service times")?;
        Ok(self)
    }

    /// The policy, if it is a stated one.
    pub fn own(&self) -> Option<&Own> {
        if let PolicyKind::Stated(own) = &self.policy { Some(own) } else { None }
    }

    /// Whether the times at which the copies start decide which of them are served.
    pub fn is_decided_by_starts(&self) -> bool {
        matches!(self.policy, OneDraw | CodedStart)
    }

    /// Whether a part has one service time, which plays no role in its race. Only the law of the product of the two
    /// draws then matters.
    pub fn is_linear(&self) -> bool {
        match self.policy {
            Independent => self.need + self.spare == 1,
            OneDraw => true,
            CodedStart | PolicyKind::Stated(_) => false,
        }
    }

    /// The most copies that must be late to make a part late.
    pub fn late_copies(&self) -> usize {
        self.own().map_or(self.spare + 1, |own| own.copies)
    }

    /// Fails if a stated policy has broken a rule.
    pub fn check(&self) -> Result<()> {
        self.own().into_iter().try_for_each(Own::check)
    }

    /// Reports progress, and charges `work` to the budget.
    pub fn spend(&self, work: f64) -> Result<()> {
        self.check()?;
        self.watch.spend("solving", work).map_err(unaffordable)
    }

    /// Fails unless this much `work` is left.
    pub fn require(&self, work: f64) -> Result<()> {
        self.watch.budget.require(work).map_err(unaffordable)
    }

    /// Whether the service law has over 40 bins, which makes collocation slow.
    pub fn is_measured(&self) -> bool {
        self.service.bin_count() > FEW_BINS
    }

    /// The relative cost of a convolution weight, which is 1 for a law of few pieces.
    pub fn weight_cost(&self) -> f64 {
        let pieces = self.service.piecewise_tail().tail.len() as f64;
        1.0 + (pieces / CHEAP_PIECES).log2().max(0.0) * COST_PER_DOUBLING
    }

    /// The mean time of a copy at speed 1.
    pub fn mean_work(&self) -> f64 {
        self.service.mean() * self.size.mean()
    }

    /// The mean time of a copy at the mean speed.
    pub fn mean(&self) -> f64 {
        self.mean_work() / self.classes.mean_speed()
    }

    /// The load per unit of arrival rate, in parts per server.
    pub fn load_per_rate(&self) -> f64 {
        self.need as f64 * self.mean()
    }

    /// The rate below which each server is stable even if every copy that starts runs to its end.
    pub fn safe_rate(&self) -> f64 {
        self.safe_rate_from(0) / self.own().map_or(1.0, |own| own.copies as f64)
    }

    /// The rate below which no group that reaches this `class` can keep a backlog.
    pub fn safe_rate_from(&self, class: usize) -> f64 {
        let of_group = |group: Group| {
            if self.delay.is_finite() {
                group.capacity / (self.mean_work() * group.copies_held(self.need, self.spare))
            } else {
                group.top_speed / (self.mean_work() * (self.need + self.spare) as f64)
            }
        };
        self.classes.groups().skip(class).map(of_group).fold(f64::INFINITY, f64::min)
    }

    /// The stability limit as a load, if every copy runs to its end. `None` if faster classes keep
    /// some hedges from being sent.
    pub fn max_load_without_cancelling(&self) -> Option<f64> {
        let useful = self.need as f64 / (self.need + self.spare) as f64;
        let sends_all = self.hedge == 0.0 || self.classes.is_uniform();
        sends_all.then(|| useful * (self.classes.slowest() / self.classes.mean_speed()))
    }

    /// The stability limit as a load, if no work is wasted.
    pub fn max_load_without_waste(&self) -> f64 {
        let of_group = |group: Group| {
            let needed = group.copies_needed(self.need, self.spare) / self.need as f64;
            group.capacity / self.classes.mean_speed() / needed.max(0.0)
        };
        // The last group is all servers, whose limit is 1.
        self.classes.groups().take(self.classes.len() - 1).map(of_group).fold(1.0, f64::min)
    }

    /// A quadrature rule for the job size, which is finer for a smaller `step`.
    ///
    /// Unless a hedge is stopped at once, the work jumps at each size with which an atom of the service law ends
    /// just at the hedge. The law's own rule would step over that, so it gives way to Gauss rules between its points.
    /// Of a measured law's atoms, only the largest count.
    pub fn size_rule(&self, step: f64) -> Vec<(f64, f64)> {
        let points = self.size.rule(step);
        let is_sending_costly = self.hedge > 0.0 && (self.spares_running || self.delay > 0.0);
        let may_jump = is_sending_costly && self.size.atoms().is_none();
        let mut atoms = match (may_jump, self.is_measured()) {
            (false, _) => Vec::new(),
            (true, false) => self.service.jumps(),
            (true, true) => self.service.integrated_tail().corners(1).collect(),
        };
        atoms.retain(|&atom| atom > 0.0);
        if atoms.is_empty() {
            return points;
        }
        let works =
            self.sent().flat_map(|sent| self.classes.speeds().map(move |speed| sent * speed));
        let cuts = works.flat_map(|work| atoms.iter().map(move |atom| work / atom));
        let values = sorted_distinct(points.iter().map(|point| point.0));
        let edges = sorted_distinct(values.into_iter().rev().step_by(2).chain(cuts));
        let at_zero = Some((0.0, 1.0 - self.size.tail(0.0))).filter(|own| own.1 > 0.0);
        edges
            .windows(2)
            .flat_map(|ends| self.size.gauss_points(ends[0], ends[1]))
            .chain(at_zero)
            .collect()
    }

    /// The time that a copy of one job size takes on a server of one class.
    pub fn kernel(&self, size: f64, class: usize) -> Kernel<'_> {
        Kernel::new(&self.service, size / self.classes.speed(class))
    }

    /// The [`kernel`](Self::kernel) of each class.
    pub fn kernels(&self, size: f64) -> impl Iterator<Item = Kernel<'_>> {
        (0..self.classes.len()).map(move |class| self.kernel(size, class))
    }

    /// A cache key: everything but the service law that determines the stability limit. `None` if
    /// the job size or the policy has no text form.
    pub fn key(&self) -> Option<String> {
        let Self {
            policy,
            need,
            spare,
            batch,
            hedge,
            in_turn,
            delay,
            cancels_on_start,
            spares_running,
            service: _,
            size,
            classes,
            response_index,
            watch: _,
        } = self;
        let size = size.written().filter(|_| self.own().is_none())?;
        Some(format!(
            "{policy:?} {need} {spare} {batch} {hedge} {in_turn} {delay} {cancels_on_start} \
             {spares_running} {size} {classes:?} {response_index}"
        ))
    }

    pub fn race(&self) -> Race {
        let Self { need, spare, hedge, in_turn, .. } = *self;
        Race { need, spare, hedge, in_turn }
    }

    /// The age of a part at each of its turns.
    pub fn sent(&self) -> impl Iterator<Item = f64> + use<> {
        self.race().turns().map(|Turn { sent, .. }| sent)
    }

    /// The lag at which a copy is cancelled by a rival with this [`lead`](Race::leads).
    pub fn lag(&self, lead: i32) -> f64 {
        self.delay + f64::from(lead) * self.hedge
    }

    /// The mean number of copies that would be served in full on an idle server, where the starts decide the race.
    /// A workload has this `tail`.
    pub fn served_if_idle(&self, tail: impl Fn(f64) -> f64) -> f64 {
        if self.cancels_on_start { self.race().winning_ties(tail) } else { self.race().sent(tail) }
    }

    /// The times after 0 at which a policy's term may jump, whatever the law.
    pub fn breaks(&self) -> impl Iterator<Item = f64> + use<> {
        let delay = self.delay;
        let times = self.sent().flat_map(move |sent| [sent, delay + sent]);
        let thresholds = self.own().map(|own| own.thresholds.clone()).unwrap_or_default();
        times.chain(thresholds).filter(|&t| 0.0 < t && t.is_finite())
    }

    /// The lags at which a policy evaluates a tail. Some are negative: a hedge looks ahead.
    pub fn lags(&self) -> Vec<f64> {
        let ahead = self.sent().map(|sent| self.delay - sent);
        let mut lags: Vec<_> = self.breaks().chain([0.0]).chain(ahead).collect();
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        lags
    }

    /// The smallest workload tail that affects response tails above `depth`.
    pub fn floor(&self, depth: f64) -> f64 {
        // Before the hedges have had an effect, one late copy makes a job late.
        let spare = if self.hedge > 0.0 { 0 } else { self.spare };
        let ln_ways = (self.batch as f64).ln() + ln_choose(self.need + spare, spare + 1);
        ((depth.ln() - ln_ways) / (spare + 1) as f64).exp()
    }
}

/// The policy, with the law to convolve with and the law to condition on.
fn policy_and_laws(
    client: &Client,
    cancel: Cancel,
    [hedge, delay]: [f64; 2],
) -> Result<(PolicyKind, [&Law; 2])> {
    let laws = [&client.service, &client.job_size];
    let on_start = cancel == Cancel::Start;
    require(!on_start || delay == 0.0, "that cancel on start with a delay")?;
    require(!on_start || !client.hedges_in_turn(), "that cancel on start and hedge one by one")?;
    if cancel == Cancel::Queued || client.hedges_in_turn() {
        return as_independent(client);
    } else if !(client.is_identical() || client.send == 1 || (on_start && client.need == 1)) {
        require(
            !on_start || hedge == 0.0,
            "that hedge, cancel on start and need several independent copies",
        )?;
        return Ok((if on_start { CodedStart } else { Independent }, laws));
    }
    let laws = as_one_draw(client);
    if !on_start && (client.send == 1 || laws[0].constant_value().is_some()) {
        return Ok((Independent, laws));
    }
    require(
        hedge == 0.0 || delay == 0.0,
        "that hedge with identical copies and do not cancel at once",
    )?;
    Ok((OneDraw, laws))
}

/// Where only the product of the two draws matters, the simpler law is the one to condition on.
fn as_one_draw(Client { service, job_size, .. }: &Client) -> [&Law; 2] {
    let is_swapped =
        job_size.constant_value().is_none() && values_for(service) < values_for(job_size);
    if is_swapped { [job_size, service] } else { [service, job_size] }
}

/// Like [`policy_and_laws`], for copies that go only to workloads of at most a `threshold`.
fn ending_and_laws(client: &Client, threshold: f64) -> Result<(Ending, [&Law; 2])> {
    let delay = match client.cancel {
        Cancel::Start => {
            require(client.cancel_delay == 0.0, "that cancel on start with a delay")?;
            return Ok((Ending::OnStart, as_one_draw(client)));
        }
        Cancel::Completion => client.cancel_delay,
        // A copy that goes to an idle server is never queued.
        Cancel::Queued | Cancel::Never => f64::INFINITY,
    };
    require(client.cancel != Cancel::Queued || threshold == 0.0, "that cancel queued copies")?;
    Ok(match delay {
        0.0 if client.is_identical() => (Ending::Identical, as_one_draw(client)),
        f64::INFINITY if client.is_identical() => {
            (Ending::IdenticalUncancelled, as_one_draw(client))
        }
        _ => (Ending::Independent { delay }, as_independent(client)?.1),
    })
}

/// Like [`policy_and_laws`], for several classes. Identical copies then take unequal times, so
/// their starts do not decide which finish first.
fn with_unequal_speeds(
    client: &Client,
    cancel: Cancel,
    [hedge, delay]: [f64; 2],
) -> Result<(PolicyKind, [&Law; 2])> {
    let on_start = cancel == Cancel::Start;
    if !on_start && client.send > 1 {
        return as_independent(client);
    }
    let usual = policy_and_laws(client, cancel, [hedge, delay])?;
    if client.need == 1 {
        return Ok(usual);
    }
    require(
        hedge == 0.0,
        "with unequal speeds that hedge, cancel on start and need several copies",
    )?;
    Ok((CodedStart, as_independent(client)?.1))
}

/// Like [`policy_and_laws`], for policies that support only independent copies. Identical copies
/// are modelled as a constant service time, with the draw as the job size.
fn as_independent(client: &Client) -> Result<(PolicyKind, [&Law; 2])> {
    let is_short = client.send <= Model::MAX_IN_TURN;
    require(
        is_short || !client.hedges_in_turn(),
        "that hedge one by one with more than 16 copies",
    )?;

    if !client.is_identical() || client.service.constant_value().is_some() {
        return Ok((Independent, [&client.service, &client.job_size]));
    }
    let has_no_size = client.job_size.constant_value().is_some();
    require(
        has_no_size,
        "with identical copies, a job size, and cancel queued, hedges one by one or unequal speeds",
    )?;
    Ok((Independent, [&client.job_size, &client.service]))
}

/// Turns an exhausted budget into [`Error::NoMethod`], so that another method can be tried.
fn unaffordable(error: Error) -> Error {
    match error {
        Error::Cancelled => error,
        _ => error
            .reworded(Error::NoMethod(format!("the mean-field equation was not solved: {error}"))),
    }
}

fn values_for(law: &Law) -> usize {
    law.rule(SIZE_STEP).len()
}

fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(uncovered(otherwise)) }
}

pub(super) fn uncovered(kind: &str) -> Error {
    Error::NoMethod(format!("the mean-field solver does not cover systems {kind}"))
}

#[test]
fn the_rule_for_job_sizes_is_cut_where_a_common_sample_ends_at_the_hedge() {
    let samples = (1..=100).map(|i| if i % 2 == 0 { 1.0 } else { 2.0 + f64::from(i) });
    let size: Law = "lognormal:0:0.5".parse().unwrap();
    let system = crate::System::builder().send(2).hedge_after(1.3).cancel(Cancel::Queued);
    let system = system.service(Law::from_samples(samples).unwrap()).job_size(size.clone());
    let model = super::WorkloadEquation::new(&system.build().unwrap()).unwrap().model;
    let late = model.size_rule(SIZE_STEP).into_iter().filter(|own| own.0 > 1.3);
    approx::assert_relative_eq!(
        late.map(|own| own.1).sum::<f64>(),
        size.tail(1.3),
        max_relative = 1e-6
    );
}
