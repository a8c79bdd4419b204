//! Convolution weights: for each cell, the mean probability that a service which starts in an
//! earlier cell is in progress during it.

use super::scaled::{Mixture, Scaled};
use crate::numerics::vector::vectorised;
use std::array::from_fn;

/// Cells are taken in blocks of this many, one in each vector lane.
pub(super) const LANES: usize = 8;

/// A number for each cell of a block.
pub(super) type Lanes = [f64; LANES];

/// The weights of one earlier cell in those of a block. None is negative, so single precision is enough.
type Column = [f32; LANES];

/// The weights within a block in which every service is still in progress.
static CERTAIN: [Column; LANES] = {
    let (mut columns, mut entry) = ([[0.0; LANES]; LANES], 0);
    while entry < LANES * LANES {
        columns[entry / LANES][entry % LANES] = (entry / LANES < entry % LANES) as u8 as f32;
        entry += 1;
    }
    columns
};

pub(super) struct Spans {
    /// The number of blocks that end before the shortest service does. Their weights are not stored.
    certain: usize,
    /// For each later block, an even cell before which none can reach it, and where its columns start. They run
    /// on to its last cell.
    blocks: Vec<(usize, usize)>,
    columns: Vec<Column>,
    /// For each cell, the probability for a service that starts in the cell itself.
    pub diagonal: Vec<Lanes>,
}

/// The number of certain blocks, the other blocks, and the number of their columns.
fn shape(mixture: &Mixture, edges: &[f64]) -> (usize, Vec<(usize, usize)>, usize) {
    let shortest = mixture.iter().map(|own| own.0.shortest()).fold(f64::INFINITY, f64::min);
    let longest = mixture.iter().map(|own| own.0.longest()).fold(0.0, f64::max);
    let certain = edges[1..].partition_point(|&end| end <= shortest) / LANES;
    let (mut count, mut first) = (0, 0);
    let block = |block: usize| {
        let cell = block * LANES;
        while first < cell && edges[cell] - edges[first + 2] >= longest {
            first += 2;
        }
        let start = count;
        count += cell + LANES - first;
        (first, start)
    };
    let blocks = (certain..(edges.len() - 1).div_ceil(LANES)).map(block).collect();
    (certain, blocks, count)
}

impl Spans {
    pub fn weight_count(mixture: &Mixture, edges: &[f64]) -> usize {
        shape(mixture, edges).2 * LANES
    }

    pub fn new(mixture: &Mixture, edges: &[f64]) -> Self {
        let (certain, blocks, count) = shape(mixture, edges);
        let mut diagonal = vec![[0.0; LANES]; certain + blocks.len()];
        // A start is before a time in the same cell half of the time.
        diagonal[..certain].fill([0.5; LANES]);
        let mut own = Self { certain, blocks, columns: vec![[0.0; LANES]; count], diagonal };
        for &(service, share) in mixture.iter().filter(|own| own.0.size > 0.0) {
            own.add(service, share, edges);
        }
        own
    }

    /// Adds a `share` of the weights of a `service`. Each is a second difference of its tail's second integral.
    fn add(&mut self, service: Scaled, share: f64, edges: &[f64]) {
        let per_width =
            Vec::from_iter(edges.windows(2).map(|own| service.size / (own[1] - own[0])));
        // From each edge to the start of the cell, and to its end.
        let (mut to_start, mut to_end) = (vec![0.0; edges.len()], vec![0.0; edges.len()]);
        let integrate = |integrals: &mut [f64], first: usize, last: usize| {
            let (mut back, per_size) = (service.table.descending(), 1.0 / service.size);
            let twice =
                edges[first..last].iter().map(|edge| back((edges[last] - edge) * per_size).twice);
            integrals[first..].iter_mut().zip(twice).for_each(|(own, twice)| *own = twice);
        };
        integrate(&mut to_start, 0, self.certain * LANES);
        for cell in self.certain * LANES..edges.len() - 1 {
            let first =
                edges[1..=cell].partition_point(|end| edges[cell] - end >= service.longest());
            let (stored, start) = self.blocks[cell / LANES - self.certain];
            integrate(&mut to_end, first, cell + 1);
            let (across, scale) =
                (|edge: usize| to_end[edge] - to_start[edge], share * per_width[cell]);
            for (column, earlier) in
                self.columns[start + first - stored..].iter_mut().zip(first..cell)
            {
                let area = (across(earlier) - across(earlier + 1)).max(0.0);
                column[cell % LANES] += (area * per_width[earlier] * scale) as f32;
            }
            self.diagonal.as_flattened_mut()[cell] += to_end[cell] * per_width[cell] * scale;
            std::mem::swap(&mut to_start, &mut to_end);
        }
    }

    /// The number of weights.
    pub fn len(&self) -> usize {
        self.columns.len() * LANES
    }

    /// The probability that a service which starts in cells with these `masses` is in progress: at time 0, and
    /// then its mean over each cell.
    pub fn at_nodes(&self, masses: &[f64]) -> Vec<f64> {
        let (blocks, mut total) = (in_blocks(masses), 0.0);
        let mut values = vec![0.0; 1 + blocks.len() * LANES];
        vectorised(
            #[inline(always)]
            || {
                for (block, out) in values[1..].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let (own, before) = (blocks[block], self.before(block, &blocks, total));
                    let within = times(self.within(block), &own);
                    *out = from_fn(|i| before[i] + within[i] + self.diagonal[block][i] * own[i]);
                    total += own.iter().sum::<f64>();
                }
            },
        );
        values.truncate(1 + masses.len());
        values
    }

    /// The weight of each cell before `cell`.
    pub fn row(&self, cell: usize) -> Vec<f64> {
        let Some(later) = (cell / LANES).checked_sub(self.certain) else { return vec![1.0; cell] };
        let (first, start) = self.blocks[later];
        let columns = self.columns[start..start + cell - first].iter();
        std::iter::repeat_n(0.0, first).chain(columns.map(|own| own[cell % LANES].into())).collect()
    }

    /// The sums over the cells before a `block`, which have these `masses` and this `total`.
    #[inline(always)]
    pub fn before(&self, block: usize, masses: &[Lanes], total: f64) -> Lanes {
        let Some(later) = block.checked_sub(self.certain) else { return [total; LANES] };
        let (first, start) = self.blocks[later];
        times(&self.columns[start..], &masses[..block].as_flattened()[first..])
    }

    /// The columns of a `block`'s own cells, without the diagonal.
    #[inline(always)]
    pub fn within(&self, block: usize) -> &[Column] {
        let Some(later) = block.checked_sub(self.certain) else { return &CERTAIN };
        let (first, start) = self.blocks[later];
        &self.columns[start + block * LANES - first..][..LANES]
    }
}

/// Some `values` of cells, with zeros to fill the last block.
pub(super) fn in_blocks(values: &[f64]) -> Vec<Lanes> {
    let mut blocks = vec![[0.0; LANES]; values.len().div_ceil(LANES)];
    blocks.as_flattened_mut()[..values.len()].copy_from_slice(values);
    blocks
}

/// The product of some `columns` and an even number of `masses`. Two sums need not wait for each other.
#[inline(always)]
fn times(columns: &[Column], masses: &[f64]) -> Lanes {
    let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
    for (columns, masses) in columns.as_chunks::<2>().0.iter().zip(masses.as_chunks::<2>().0) {
        even = from_fn(|i| even[i] + f64::from(columns[0][i]) * masses[0]);
        odd = from_fn(|i| odd[i] + f64::from(columns[1][i]) * masses[1]);
    }
    // Hidden from the compiler, which would otherwise narrow the loop's vectors to suit what follows.
    std::hint::black_box(from_fn(|i| even[i] + odd[i]))
}
