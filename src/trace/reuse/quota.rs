//! Keeping the number of reuses in each band close to the trace's.
//!
//! Draws that depend on the page feed back on themselves: a popular page that is sent too far lets in many rare ones,
//! which then go far too. Left alone, that can double a miss ratio. So each band earns credit as time passes, at the
//! rate that it had in the trace, and a draw that would stray too far from that is moved to a neighbouring band.

use super::history::{Features, TIME};
use super::model::ReuseModel;

/// What it costs to turn a short reuse into a long one, or the reverse. Costs are weighed against the square of a
/// band's lag in units of its slack.
const CROSSING_COST: f64 = 2.0;

#[derive(Clone, Debug)]
pub(super) struct Quotas {
    /// For each step of time and each long band, the expected draws.
    schedule: Vec<Vec<f64>>,
    bands: Vec<Quota>,
    first_long: usize,
    time: Option<u8>,
    /// Whether some band is so far behind that a burst should end early.
    is_behind: bool,
    /// No band's pressure is higher during this step of time.
    most_pressure: f64,
    move_cost: f64,
    /// The cost of each move, from as many bands down as there are to as many up.
    move_costs: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Quota {
    slack: f64,
    /// The draws that the band is behind its schedule for the middle of this step of time.
    lag: f64,
    /// The weight of one such draw.
    weight: f64,
    /// Positive if the band is behind, and negative if another draw would put it ahead.
    pressure: f64,
}

impl Quota {
    #[inline]
    fn add_lag(&mut self, draws: f64) {
        self.lag += draws;
        let lag = (self.lag - 0.5) * self.weight;
        self.pressure = lag * lag.abs();
    }
}

impl Quotas {
    pub(super) fn new(model: &ReuseModel, period: u64) -> Self {
        let first_long = usize::from(model.first_long_band).min(model.bands.len());
        let step = |time: u8| {
            let (mut features, mut draws) = (Features::default(), vec![0.0; model.bands.len()]);
            features[TIME] = time;
            for (band, share) in model.schedule.shares(&features) {
                draws[usize::from(band)] += share * period as f64 / 256.0;
            }
            draws.split_off(first_long)
        };
        let schedule: Vec<Vec<f64>> = (0..=u8::MAX).map(step).collect();
        let quota = |band: usize| Quota {
            slack: model.slack * schedule.iter().map(|draws| draws[band]).sum::<f64>() + 0.5,
            // The first step takes off half of the last one.
            lag: -schedule[255][band] / 2.0,
            weight: 0.0,
            pressure: 0.0,
        };
        let count = schedule[0].len();
        Self {
            bands: (0..count).map(quota).collect(),
            move_costs: (0..=2 * count).map(|to| model.move_cost * to.abs_diff(count) as f64).collect(),
            schedule,
            first_long,
            time: None,
            is_behind: false,
            most_pressure: 0.0,
            move_cost: model.move_cost,
        }
    }

    /// The step of time that has been reached.
    pub(super) fn time(&self) -> Option<u8> {
        self.time
    }

    /// Earns the credit of every step up to this one.
    pub(super) fn advance_to(&mut self, time: u8) {
        while self.time != Some(time) {
            let next = self.time.map_or(0, |time| time.wrapping_add(1));
            let [before, now] = [next.wrapping_sub(1), next].map(|time| &self.schedule[usize::from(time)]);
            for (band, (before, now)) in self.bands.iter_mut().zip(before.iter().zip(now)) {
                band.weight = (band.slack + now / 2.0).recip();
                band.add_lag((before + now) / 2.0);
            }
            self.most_pressure = self.bands.iter().map(|band| band.pressure).fold(f64::MIN, f64::max);
            (self.time, self.is_behind) = (Some(next), !self.bands.is_empty());
        }
    }

    /// The band to use in place of the one drawn. A short one is changed only if the page's burst may end.
    #[inline]
    pub(super) fn settle(&mut self, drawn: u8, may_end_burst: bool) -> u8 {
        let place = usize::from(drawn).checked_sub(self.first_long);
        if place.is_none() && !(may_end_burst && self.is_behind) {
            return drawn;
        }
        let (mut best, mut most) =
            (usize::MAX, place.map_or(CROSSING_COST, |place| -CROSSING_COST - self.move_cost * place as f64));
        // No band further than this can make up for the move.
        let from = place.unwrap_or(0);
        let reach =
            (((self.most_pressure - self.bands[from].pressure) / self.move_cost) as usize).min(self.bands.len());
        let near = from.saturating_sub(reach)..self.bands.len().min(from + reach + 1);
        let costs = &self.move_costs[self.bands.len() + near.start - from..];
        for ((band, quota), cost) in near.clone().zip(&self.bands[near]).zip(costs) {
            let score = quota.pressure - cost;
            if score > most {
                (best, most) = (band, score);
            }
        }
        let Some(quota) = self.bands.get_mut(best) else {
            self.is_behind &= place.is_some();
            return drawn.min((self.first_long as u8).saturating_sub(1));
        };
        quota.add_lag(-1.0);
        (self.first_long + best) as u8
    }
}
