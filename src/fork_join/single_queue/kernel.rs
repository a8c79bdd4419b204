//! The tail of the service time as piecewise polynomials, which are cheap to convolve with.

use super::panels::{Stepper, inside};
use super::service::Service;
use crate::numerics::chebyshev::{Series, points};
use crate::numerics::quadrature::gauss_rule;

pub(super) const TOLERANCE: f64 = 1e-12;

/// The kernel ends where the mean beyond is about this small a part of the whole.
const NEGLIGIBLE: f64 = 1e-28;

/// A power tail ends at this many means.
pub(super) const FURTHEST: f64 = 1e15;

const MOST_PANELS: usize = 2_000;

pub(super) struct Kernel {
    pub panels: Vec<Series>,
    /// The integral of the tail from the start of each panel on, and from the end of the last.
    beyond: Vec<f64>,
}

impl Kernel {
    /// `None` if the law has too many features.
    pub fn new(service: &Service) -> Option<Self> {
        let (mean, landmarks) = (service.mean.value, service.landmarks());
        let last_landmark = landmarks.iter().copied().fold(0.0, f64::max);
        let mut stepper = Stepper::new(landmarks, first_width(service));
        let fit = |from: f64, to: f64| {
            let values = points(from, to).map(|t| service.tail(inside(t, from, to)));
            let series = Series::through(from, to, values);
            // The second term allows for the rounding of the points in a narrow panel.
            let allowed = TOLERANCE * values[values.len() / 2]
                + 1e-14 * to / (to - from) * (values[0] - values[values.len() - 1]);
            (series, series.remainder() / allowed.max(NEGLIGIBLE * 1e-6 * (mean / to).min(1.0)))
        };
        let mut panels = vec![stepper.next(fit)];
        let is_end = |end: f64| {
            service.tail(end) * end.max(last_landmark.min(FURTHEST * mean)) < NEGLIGIBLE * mean
                || end > FURTHEST * mean
        };
        while !is_end(panels.last()?.to) {
            panels.push(stepper.next(fit));
            panels.get(MOST_PANELS).is_none().then_some(())?;
        }
        let integrals: Vec<_> = panels.iter().map(|panel| integral(panel, panel.from)).collect();
        let (end, missing) = (panels.last()?.to, mean - integrals.iter().sum::<f64>());
        let mut beyond = vec![if missing > 1e-4 * mean {
            missing
        } else {
            service.tail(end) * end / (service.tail_index() - 1.0)
        }];
        integrals
            .iter()
            .rev()
            .for_each(|integral| beyond.push(beyond[beyond.len() - 1] + integral));
        beyond.reverse();
        Some(Self { panels, beyond })
    }

    /// The integral of the tail from `t` on.
    pub fn integral_beyond(&self, t: f64) -> f64 {
        let i = self.panels.partition_point(|panel| panel.to <= t);
        self.panels.get(i).map_or(self.beyond[i], |panel| integral(panel, t) + self.beyond[i + 1])
    }
}

pub(super) fn first_width(service: &Service) -> f64 {
    service.median().clamp(1e-15 * service.mean.value, service.mean.value)
}

fn integral(panel: &Series, from: f64) -> f64 {
    let (times, weights) = gauss_rule(from, panel.to);
    panel.at_each(times).iter().zip(weights).map(|(value, weight)| value * weight).sum()
}
