//! Some places that each hold a time, with the earliest always at hand.

/// A tournament tree: each node holds the earliest time below it, and the label of that.
#[derive(Debug, Default)]
pub(super) struct EventList {
    /// No time is negative, so times are ordered as their bits are, which are quicker to compare.
    nodes: Box<[(u64, usize)]>,
}

impl EventList {
    /// Every time is infinite.
    pub fn new(places: usize) -> Self {
        Self { nodes: vec![(f64::INFINITY.to_bits(), 0); 2 * places.next_power_of_two()].into() }
    }

    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        let (bits, label) = self.nodes[1];
        (f64::from_bits(bits), label)
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> (f64, usize) {
        let (bits, label) = self.nodes[self.nodes.len() / 2 + place];
        (f64::from_bits(bits), label)
    }

    /// It always climbs to the root, since stopping early would be a branch that cannot be predicted.
    #[inline(always)]
    pub fn set(&mut self, place: usize, time: f64, label: usize) {
        let (pairs, mut winner) = (self.nodes.as_chunks_mut::<2>().0, (time.to_bits(), label));
        let mut node = pairs.len() + place;
        while node > 1 {
            let pair = &mut pairs[node / 2];
            let rival = pair[!node & 1];
            pair[node & 1] = winner;
            winner = std::hint::select_unpredictable(rival.0 < winner.0, rival, winner);
            node /= 2;
        }
        pairs[0][1] = winner;
    }
}
