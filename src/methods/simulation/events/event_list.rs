//! Some places that each hold a time, with the earliest always at hand.

/// A time and its label. No time is negative, so times are ordered as their bits are, which are quicker to compare.
type Node = (u64, usize);

/// A tournament tree: each node holds the earliest time below it.
#[derive(Debug, Default)]
pub(super) struct EventList {
    root: Node,
    /// The other nodes, level by level. The parent of pair `p` is node `p − 1`, and the root counts as node −1.
    pairs: Box<[[Node; 2]]>,
}

impl EventList {
    /// Every time is infinite.
    pub fn new(places: usize) -> Self {
        let root = (f64::INFINITY.to_bits(), 0);
        Self { root, pairs: vec![[root; 2]; places.next_power_of_two() - 1].into() }
    }

    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        (f64::from_bits(self.root.0), self.root.1)
    }

    #[inline(always)]
    fn leaf(&self, place: usize) -> usize {
        (self.pairs.len() + place).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn get(&self, place: usize) -> (f64, usize) {
        let (bits, label) = *self.pairs.as_flattened().get(self.leaf(place)).unwrap_or(&self.root);
        (f64::from_bits(bits), label)
    }

    /// It always climbs to the root, since stopping early would be a branch that cannot be predicted.
    #[inline(always)]
    pub fn set(&mut self, place: usize, time: f64, label: usize) {
        let (mut node, mut winner) = (self.leaf(place), (time.to_bits(), label));
        while let Some(pair) = self.pairs.get_mut(node / 2) {
            let rival = pair[!node & 1];
            pair[node & 1] = winner;
            winner = std::hint::select_unpredictable(rival.0 < winner.0, rival, winner);
            node = (node / 2).wrapping_sub(1);
        }
        self.root = winner;
    }
}

#[test]
fn the_earliest_of_any_number_of_places_is_at_hand() {
    for places in 1..10 {
        let (mut list, mut times) = (EventList::new(places), vec![f64::INFINITY; places]);
        for step in 0..100 {
            let (place, time) = (step * step % 11 % places, (step as f64 * 0.618).fract());
            list.set(place, time, place);
            times[place] = time;
            assert_eq!(list.get(place), (time, place));
            assert_eq!(list.earliest().0, times.iter().copied().fold(f64::INFINITY, f64::min));
            assert_eq!(list.earliest().0, times[list.earliest().1]);
        }
    }
}
