//! The time of each server's next event, with the earliest always at hand.

/// A tournament tree: each node holds the earliest `(time, server)` below it.
pub(super) struct EventList {
    nodes: Vec<(f64, usize)>,
}

impl EventList {
    pub fn new(servers: usize) -> Self {
        Self { nodes: vec![(f64::INFINITY, 0); 2 * servers.next_power_of_two()] }
    }

    pub fn earliest(&self) -> (f64, usize) {
        self.nodes[1]
    }

    pub fn set(&mut self, server: usize, time: f64) {
        let (mut node, mut winner) = (self.nodes.len() / 2 + server, (time, server));
        while node > 0 && self.nodes[node] != winner {
            self.nodes[node] = winner;
            let rival = self.nodes[node ^ 1];
            winner = std::hint::select_unpredictable(rival.0 < winner.0, rival, winner);
            node /= 2;
        }
    }
}
