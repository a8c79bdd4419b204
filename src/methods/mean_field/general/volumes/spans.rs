//! Convolution weights: for each cell, the mean probability that a service which starts in an
//! earlier cell is in progress during it.

use super::scaled::Scaled;
use crate::numerics::vector::vectorised;

/// Sums run in this many lanes, whatever the processor, so that every machine gives the same
/// result.
pub(super) const LANES: usize = 8;

pub(super) struct Spans {
    /// The number of cells that end before the shortest service does. Their weights are all 1, and
    /// are not stored.
    certain: usize,
    /// For each later cell, the first earlier one that can reach it, and where its weights start.
    rows: Vec<(usize, usize)>,
    /// Each row is padded with zeros to whole lanes. None is negative, so single precision is
    /// enough.
    weights: Vec<f32>,
    /// For each cell, the probability for a service that starts in the cell itself.
    pub diagonal: Vec<f64>,
}

/// The number of certain cells, the rows, and the number of their weights.
fn shape(service: Scaled, edges: &[f64]) -> (usize, Vec<(usize, usize)>, usize) {
    let shortest = service.shortest();
    let certain = edges[1..].partition_point(|&end| end <= shortest);
    let mut count = 0;
    let mut first = 0;
    let row = |cell: usize| {
        while first < cell && edges[cell] - edges[first + 1] >= service.longest() {
            first += 1;
        }
        let start = count;
        count += (cell - first).next_multiple_of(LANES);
        (first, start)
    };
    let rows = (certain..edges.len() - 1).map(row).collect();
    (certain, rows, count)
}

impl Spans {
    pub fn weight_count(service: Scaled, edges: &[f64]) -> usize {
        shape(service, edges).2
    }

    /// Each weight is a second difference of the tail's second integral.
    pub fn new(service: Scaled, edges: &[f64]) -> Self {
        let (certain, rows, count) = shape(service, edges);
        let (mut weights, mut diagonal) = (vec![0.0; count], vec![0.0; edges.len() - 1]);
        if service.size == 0.0 {
            return Self { certain, rows, weights, diagonal };
        }
        // A start is before a time in the same cell half of the time.
        diagonal[..certain].fill(0.5);
        let per_size = 1.0 / service.size;
        let twice = |time: f64| service.table.integrals(time.max(0.0) * per_size).twice;
        let per_width: Vec<_> =
            edges.windows(2).map(|ends| service.size / (ends[1] - ends[0])).collect();
        // From each edge to the start of the cell, and to its end.
        let mut to_start: Vec<_> = edges.iter().map(|edge| twice(edges[certain] - edge)).collect();
        let mut to_end = vec![0.0; edges.len()];
        for (cell, &(first, start)) in (certain..).zip(&rows) {
            for (integral, edge) in to_end[first..=cell].iter_mut().zip(&edges[first..]) {
                *integral = twice(edges[cell + 1] - edge);
            }
            let across = |edge: usize| to_end[edge] - to_start[edge];
            for (weight, earlier) in weights[start..].iter_mut().zip(first..cell) {
                let area = (across(earlier) - across(earlier + 1)).max(0.0);
                *weight = (area * per_width[earlier] * per_width[cell]) as f32;
            }
            diagonal[cell] = to_end[cell] * per_width[cell] * per_width[cell];
            std::mem::swap(&mut to_start, &mut to_end);
        }
        Self { certain, rows, weights, diagonal }
    }

    /// The number of weights.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// The probability that a service which starts in cells with these `masses` is in progress: at time 0, and
    /// then its mean over each cell.
    pub fn at_nodes(&self, masses: &[f64]) -> Vec<f64> {
        let (padded, mut total) = ([masses, &[0.0; LANES]].concat(), 0.0);
        let mut values = vec![0.0; masses.len() + 1];
        vectorised(
            #[inline(always)]
            || {
                for (cell, mass) in masses.iter().enumerate() {
                    values[cell + 1] =
                        self.earlier(cell, &padded, total) + self.diagonal[cell] * mass;
                    total += mass;
                }
            },
        );
        values
    }

    /// The weight of each cell before `cell`.
    pub fn row(&self, cell: usize) -> Vec<f64> {
        let Some(row) = cell.checked_sub(self.certain) else { return vec![1.0; cell] };
        let (first, start) = self.rows[row];
        let weights = self.weights[start..start + cell - first].iter().map(|&own| f64::from(own));
        std::iter::repeat_n(0.0, first).chain(weights).collect()
    }

    /// The sum over the cells before `cell`, which have these `masses` and this `total`. The masses
    /// must run on for a lane past the last cell.
    #[inline(always)]
    pub fn earlier(&self, cell: usize, masses: &[f64], total: f64) -> f64 {
        let Some(row) = cell.checked_sub(self.certain) else { return total };
        let (first, start) = self.rows[row];
        let length = (cell - first).next_multiple_of(LANES);
        let weights = self.weights[start..start + length].as_chunks::<LANES>().0;
        let masses = masses[first..first + length].as_chunks::<LANES>().0;
        let mut sums = [0.0; LANES];
        for (weights, masses) in weights.iter().zip(masses) {
            for lane in 0..LANES {
                sums[lane] += f64::from(weights[lane]) * masses[lane];
            }
        }
        let [a, b, c, d] = std::array::from_fn(|lane| sums[lane] + sums[lane + LANES / 2]);
        (a + c) + (b + d)
    }
}
