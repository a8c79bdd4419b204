//! The choice of a server for each copy as it is sent, in both scalar engines. Distinct random servers
//! and primaries need none unless jobs retry: they are drawn in blocks with the jobs.

mod balancers;
mod waits;

use super::model::Model;
use super::shards::ShardMap;
use crate::base::number::Full;
use crate::base::{Error, Result};
use crate::model::{Chosen, Dispatch, Dispatcher, Feature};
use balancers::{InShard, Least, LeastOf, RoundRobin};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use waits::Waits;

/// A wait that exceeds a threshold only by the rounding of the clock counts as equal to it.
const AT_THRESHOLD: f64 = 1.0 + 1e-7;

/// A dispatcher, with what it sees of the servers.
pub(super) struct Dispatching {
    rule: Rule,
    servers: Eligible,
    /// The copies at each server, waiting or running.
    counts: Vec<u32>,
    /// The speed of each server. It is empty if each is 1.
    speeds: Vec<f64>,
    /// They are followed only if they are wanted, and can be known.
    waits: Option<Box<Waits>>,
    may_share: bool,
    need: usize,
    copy_below: Option<f64>,
    chosen: Chosen,
    /// The longest time for which a copy has been held back.
    pub longest_delay: f64,
    /// The first rule that a caller's dispatcher broke.
    fault: Option<Box<Error>>,
}

/// An enum, so that calls to the built-in dispatchers are inlined.
enum Rule {
    RoundRobin(RoundRobin),
    LeastOf(LeastOf),
    Least(Least),
    InShard(InShard),
    Own(Box<dyn Dispatcher>),
}

macro_rules! delegate {
    ($rule:expr, $method:ident($($argument:expr),*)) => {
        match $rule {
            Rule::RoundRobin(own) => own.$method($($argument),*),
            Rule::LeastOf(own) => own.$method($($argument),*),
            Rule::Least(own) => own.$method($($argument),*),
            Rule::InShard(own) => own.$method($($argument),*),
            Rule::Own(own) => own.$method($($argument),*),
        }
    };
}

enum Eligible {
    All(Vec<u32>),
    ByShard(Box<ShardMap>),
}

impl Rule {
    /// `shards` is their number, unless a part may use any server.
    fn new(model: &Model, shards: Option<usize>) -> Self {
        use crate::model::Balancer;
        if let Some(own) = &model.routing.dispatcher {
            return Self::Own(own.instance());
        }
        match (model.balancer(), shards) {
            (Balancer::RoundRobin, _) => Self::RoundRobin(RoundRobin::new(shards.unwrap_or(1))),
            (Balancer::LeastOf(draws), None) => Self::LeastOf(LeastOf::new(draws)),
            (Balancer::Least, None) => Self::Least(Least::default()),
            (_, None) => Self::LeastOf(LeastOf::new(1)),
            (Balancer::Primary, Some(_)) => Self::InShard(InShard::new(0)),
            (Balancer::LeastOf(draws), Some(_)) => Self::InShard(InShard::new(draws)),
            (Balancer::Least, Some(_)) => Self::InShard(InShard::new(usize::MAX)),
            (_, Some(_)) => Self::InShard(InShard::new(1)),
        }
    }
}

impl Dispatching {
    pub fn of(model: &Model) -> Option<Self> {
        model.is_dispatched().then_some(())?;
        let map = ShardMap::of(model).map(Box::new);
        let mut rule = Rule::new(model, map.as_ref().map(|map| map.len()));
        delegate!(&mut rule, start(model.servers));
        let all = || Eligible::All((0..model.servers as u32).collect());
        Some(Self {
            rule,
            servers: map.map_or_else(all, Eligible::ByShard),
            counts: vec![0; model.servers],
            speeds: model.speeds().unwrap_or_default().to_vec(),
            waits: Waits::of(model),
            may_share: model.features.has(Feature::SharedServers),
            need: model.need,
            copy_below: model.client.threshold(),
            chosen: Chosen::default(),
            longest_delay: 0.0,
            fault: None,
        })
    }

    /// The servers of up to `due` more copies of a part, after those of its `earlier` ones.
    #[inline(always)]
    pub fn place(
        &mut self,
        shard: u32,
        earlier: impl Iterator<Item = u32>,
        due: usize,
        time: f64,
        rng: &mut Rng,
    ) -> &[u32] {
        let Self { rule, counts, speeds, waits, chosen, .. } = self;
        chosen.servers.clear();
        chosen.servers.extend(earlier);
        chosen.delays.clear();
        let first = chosen.servers.len();
        let servers = match &mut self.servers {
            Eligible::All(servers) => servers,
            Eligible::ByShard(map) => map.servers(shard),
        };
        let wait = &|server: usize| Some(waits.as_ref()?.at(server, counts[server], time));
        let (may_share, limit) = (self.may_share, first + due);
        let mut part =
            Dispatch { servers, shard, time, counts, speeds, wait, may_share, limit, chosen, rng };
        delegate!(rule, dispatch(&mut part));
        if let Rule::Own(_) = rule
            && let Err(fault) = check(&part, first, self.need)
        {
            self.fault.get_or_insert(Box::new(fault));
            place_anywhere(&mut part, first);
        }
        if let Some(threshold) = self.copy_below {
            keep_below(&mut part, threshold);
        }
        &self.chosen.servers[first..]
    }

    /// The index and the delay of each copy that the last placing held back.
    #[inline]
    pub fn delays(&self) -> &[(usize, f64)] {
        &self.chosen.delays
    }

    /// Takes note of those. One that goes later may cancel others that wait.
    pub fn hold_back(&mut self) {
        let delays = self.chosen.delays.iter().map(|own| own.1);
        self.longest_delay = delays.fold(self.longest_delay, f64::max);
        self.waits.take_if(|waits| waits.cancels());
    }

    /// Counts the copies of one part that go at this `time`, as servers with sizes, in the waits.
    #[inline]
    pub fn book(&mut self, time: f64, copies: impl Iterator<Item = (usize, f64)>) {
        let Some(waits) = &mut self.waits else { return };
        let speed = |server: usize| self.speeds.get(server).unwrap_or(&1.0);
        waits.book(time, copies.map(|(server, size)| (server, size / speed(server))));
    }

    /// Multiplies the usual speed of all servers by `speed` from this `time` on.
    pub fn set_speed(&mut self, speed: f64, time: f64) {
        self.waits.iter_mut().for_each(|waits| waits.set_speed(speed, time));
    }

    /// Freezes a server from the start until this `time`.
    pub fn stall(&mut self, server: usize, time: f64) {
        self.waits.iter_mut().for_each(|waits| waits.stall(server, time));
    }

    /// Fails if a caller's dispatcher has broken a rule.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.fault.as_deref().cloned().map_or(Ok(()), Err)
    }

    /// The time that a copy of this `size` takes on a server.
    #[inline(always)]
    pub fn time_on(&self, server: usize, size: f64) -> f64 {
        self.speeds.get(server).map_or(size, |speed| size / speed)
    }

    #[inline(always)]
    pub fn add_copy(&mut self, server: usize) {
        let before = self.counts[server] as usize;
        self.counts[server] += 1;
        delegate!(&mut self.rule, copies_changed(server, before, before + 1));
    }

    #[inline(always)]
    pub fn remove_copy(&mut self, server: usize) {
        let before = self.counts[server] as usize;
        self.counts[server] -= 1;
        delegate!(&mut self.rule, copies_changed(server, before, before - 1));
    }
}

/// Keeps the servers whose wait is at most the `threshold`, or else the first. Waits can be unknown only
/// if that is 0.
#[inline(never)]
fn keep_below(part: &mut Dispatch<'_>, threshold: f64) {
    let Dispatch { wait, counts, chosen, .. } = part;
    let first = chosen.servers[0];
    chosen.servers.retain(|&server| match wait(server as usize) {
        Some(wait) => wait <= threshold * AT_THRESHOLD,
        None => counts[server as usize] == 0,
    });
    if chosen.servers.is_empty() {
        chosen.servers.push(first);
    }
}

/// The rules for the copies of a `part` from the `first` on.
#[inline(never)]
fn check(part: &Dispatch<'_>, first: usize, need: usize) -> Result<()> {
    const SERVER: &str = "a server that the dispatcher names";
    let Chosen { servers, delays, unknown } = &*part.chosen;
    if let Some(index) = unknown.take() {
        return Err(Error::invalid(SERVER, index, format!("below {}", part.counts.len())));
    }
    let (least, most) = (need.saturating_sub(first), part.limit - first);
    if !(least..=most).contains(&(servers.len() - first)) {
        let (name, placed) = ("the copies that the dispatcher places", servers.len() - first);
        return Err(Error::invalid(name, placed, format!("from {least} to {most}")));
    }
    for (index, &server) in servers.iter().enumerate().skip(first) {
        if !part.is_eligible(server as usize) {
            return Err(Error::invalid(SERVER, server, "one of those that the part may use"));
        } else if !part.may_share && servers[..index].contains(&server) {
            return Err(Error::invalid(SERVER, server, "one that has no copy of the part yet"));
        }
    }
    match delays.iter().find(|own| !(0.0..f64::INFINITY).contains(&own.1)) {
        Some(&(_, delay)) => {
            Err(Error::invalid("a delay of the dispatcher", Full(delay), "finite and not negative"))
        }
        None => Ok(()),
    }
}

/// A valid choice in place of a faulty one, so that the engine can go on until the fault is reported.
#[cold]
fn place_anywhere(part: &mut Dispatch<'_>, first: usize) {
    part.chosen.servers.truncate(first);
    part.chosen.delays.clear();
    while part.due() > 0
        && let Some(server) = part.random_server()
    {
        part.send(server);
    }
}

#[test]
fn the_shortest_unused_queue_is_chosen_and_ties_are_fair() {
    use crate::numerics::random::{below, generator};
    use rand::Rng as _;
    const SERVERS: u32 = 7;
    let system = crate::System::builder().servers(7).send(3).balancer(crate::Balancer::Least);
    let model = Model::new(&system.build().unwrap()).unwrap();
    for rule in [Rule::Least(Least::default()), Rule::LeastOf(LeastOf::new(7))] {
        let mut dispatching = Dispatching { rule, ..Dispatching::of(&model).unwrap() };
        delegate!(&mut dispatching.rule, start(7));
        let (mut rng, mut chosen) = (generator(1, 0), [0.0f64; SERVERS as usize]);
        for _ in 0..20_000 {
            let mut used = Vec::new();
            for _ in 0..3 {
                let unused = (0..SERVERS).filter(|server| !used.contains(server));
                let least = unused.map(|server| dispatching.counts[server as usize]).min();
                let server = dispatching.place(0, used.iter().copied(), 1, 0.0, &mut rng)[0];
                assert!(!used.contains(&server));
                assert_eq!(Some(dispatching.counts[server as usize]), least);
                dispatching.add_copy(server as usize);
                chosen[server as usize] += 1.0;
                used.push(server);
            }
            for server in [(); 4].map(|()| below(SERVERS, rng.next_u32()) as usize) {
                if dispatching.counts[server] > 0 {
                    dispatching.remove_copy(server);
                }
            }
        }
        assert!(chosen.iter().all(|count| (count / (60_000.0 / 7.0) - 1.0).abs() < 0.04));
    }
}
