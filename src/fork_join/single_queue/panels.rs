//! Covering the time axis with panels, each as wide as its series allows.

/// Chooses each next panel: wider after a success, half as wide after a failure, and never across
/// one of the `breaks`.
pub(super) struct Stepper {
    /// Descending, so that the next is last.
    breaks: Vec<f64>,
    from: f64,
    width: f64,
    /// A panel this narrow is accepted whatever its error.
    finest: f64,
}

/// Breaks this near to each other, in relative terms, are one.
const SAME: f64 = 1e-11;

impl Stepper {
    pub fn new(mut breaks: Vec<f64>, first_width: f64) -> Self {
        breaks.sort_by(|a, b| b.total_cmp(a));
        let finest = 1e-12 * first_width;
        breaks.retain(|&t| t > finest);
        Self { breaks, from: 0.0, width: first_width, finest }
    }

    /// The next panel. `fit` gives a candidate for an interval, and its error over the tolerance.
    pub fn next<T>(&mut self, fit: impl Fn(f64, f64) -> (T, f64)) -> T {
        while self.breaks.pop_if(|next| *next <= self.from * (1.0 + SAME)).is_some() {}
        loop {
            let free_end = self.from + self.width;
            let to = self
                .breaks
                .last()
                .filter(|&&next| next < free_end + 0.1 * self.width)
                .map_or(free_end, |&next| next);
            let (panel, excess) = fit(self.from, to);
            let width = to - self.from;
            if excess <= 1.0 || width <= self.finest.max(1e-9 * to) {
                // The error grows about as the twelfth power of the width.
                let growth = (0.85 * excess.max(1e-9).powf(-1.0 / 12.0)).max(1.0);
                self.width = (width * growth).max(if to < free_end { self.width } else { 0.0 });
                self.from = to;
                return panel;
            }
            self.width = 0.5 * width;
        }
    }
}

/// Moves the ends of a panel just inside it, so that a jump there is seen from the right side.
pub(super) fn inside(t: f64, from: f64, to: f64) -> f64 {
    t.max(from * (1.0 + 1e-15)).min(to * (1.0 - 1e-15))
}
