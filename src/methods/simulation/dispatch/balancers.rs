//! The built-in balancers. None takes time in proportion to the number of servers.

use crate::model::{Dispatch, Dispatcher};
use crate::numerics::random::below;
use rand::Rng as _;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

/// The next server in turn.
pub(super) struct RoundRobin {
    /// For each shard, the place of its next server.
    turns: Vec<usize>,
}

impl RoundRobin {
    pub fn new(shards: usize) -> Self {
        Self { turns: vec![0; shards] }
    }
}

impl Dispatcher for RoundRobin {
    #[inline(always)]
    fn dispatch(&mut self, part: &mut Dispatch<'_>) {
        let turn = &mut self.turns[part.shard()];
        while part.due() > 0 {
            let server = part.servers[*turn];
            *turn = if *turn + 1 == part.servers.len() { 0 } else { *turn + 1 };
            if !part.used().contains(&server) {
                part.send(server as usize);
            }
        }
    }
}

/// The shortest of some queues that are drawn from all.
pub(super) struct LeastOf {
    draws: usize,
    /// It is shuffled as far as the draws need.
    deck: Deck,
}

impl LeastOf {
    pub fn new(draws: usize) -> Self {
        Self { draws, deck: Deck::default() }
    }
}

impl Dispatcher for LeastOf {
    fn start(&mut self, servers: usize) {
        self.deck = Deck::new(servers);
    }

    #[inline(always)]
    fn dispatch(&mut self, part: &mut Dispatch<'_>) {
        let (deck, counts) = (&mut self.deck, part.counts);
        while part.due() > 0 {
            let unused = deck.set_aside(part.used(), 0, counts.len());
            let draw = |place: usize| {
                let server = deck.draw(place, unused, part.rng);
                deck.move_to(server, place);
                server
            };
            let server = shortest((0..unused.min(self.draws)).map(draw), counts);
            part.send(server);
        }
    }
}

/// The shortest of all queues.
#[derive(Default)]
pub(super) struct Least {
    /// It is sorted by count, and the servers with `k` copies or more start at `starts[k]`.
    deck: Deck,
    starts: Vec<u32>,
}

impl Dispatcher for Least {
    fn start(&mut self, servers: usize) {
        *self = Self { deck: Deck::new(servers), starts: vec![0, servers as u32] };
    }

    #[inline(always)]
    fn dispatch(&mut self, part: &mut Dispatch<'_>) {
        let (deck, mut from) = (&mut self.deck, 0);
        while part.due() > 0 {
            let to = self.starts[part.counts[deck.servers[from] as usize] as usize + 1] as usize;
            let unused = deck.set_aside(part.used(), from, to);
            if unused > from {
                let server = deck.draw(from, unused, part.rng);
                part.send(server as usize);
            } else {
                from = to;
            }
        }
    }

    #[inline(always)]
    fn copies_changed(&mut self, server: usize, before: usize, after: usize) {
        let Self { deck, starts } = self;
        if after < before {
            deck.move_to(server as u32, starts[before] as usize);
            starts[before] += 1;
            return;
        }
        if starts.len() == after + 1 {
            starts.push(deck.servers.len() as u32);
        }
        starts[after] -= 1;
        deck.move_to(server as u32, starts[after] as usize);
    }
}

/// The shortest of some queues that are drawn from the few of a part's shard.
pub(super) struct InShard {
    /// With none, the first unused server is taken.
    draws: usize,
    /// Scratch space.
    unused: Vec<u32>,
}

impl InShard {
    pub fn new(draws: usize) -> Self {
        Self { draws, unused: Vec::new() }
    }
}

impl Dispatcher for InShard {
    #[inline]
    fn dispatch(&mut self, part: &mut Dispatch<'_>) {
        let (unused, counts) = (&mut self.unused, part.counts);
        while part.due() > 0 {
            unused.clear();
            unused.extend(part.servers.iter().filter(|server| !part.used().contains(server)));
            let (first, draws) = (unused[0] as usize, self.draws.min(unused.len()));
            let draw =
                |_| unused.swap_remove(below(unused.len() as u32, part.rng.next_u32()) as usize);
            let server = if draws == 0 { first } else { shortest((0..draws).map(draw), counts) };
            part.send(server);
        }
    }
}

/// The first of the `servers` that have the fewest copies. That is a fair one if their order is random.
#[inline(always)]
fn shortest(servers: impl Iterator<Item = u32>, counts: &[u32]) -> usize {
    let shorter = |best: (u32, u32), own: (u32, u32)| {
        std::hint::select_unpredictable(own.0 < best.0, own, best)
    };
    servers.map(|server| (counts[server as usize], server)).fold((u32::MAX, 0), shorter).1 as usize
}

/// Every server in some order, and the place of each.
#[derive(Default)]
struct Deck {
    servers: Vec<u32>,
    places: Vec<u32>,
}

impl Deck {
    fn new(servers: usize) -> Self {
        Self { servers: (0..servers as u32).collect(), places: (0..servers as u32).collect() }
    }

    fn move_to(&mut self, server: u32, place: usize) {
        let (from, other) = (self.places[server as usize], self.servers[place]);
        self.servers.swap(from as usize, place);
        self.places.swap(server as usize, other as usize);
    }

    /// Moves the `used` servers that lie in `from..to` to the end of that, and says where they start.
    fn set_aside(&mut self, used: &[u32], from: usize, to: usize) -> usize {
        let mut end = to;
        for &server in used {
            if (from..end).contains(&(self.places[server as usize] as usize)) {
                end -= 1;
                self.move_to(server, end);
            }
        }
        end
    }

    fn draw(&self, from: usize, to: usize, rng: &mut Rng) -> u32 {
        self.servers[from + below((to - from) as u32, rng.next_u32()) as usize]
    }
}
