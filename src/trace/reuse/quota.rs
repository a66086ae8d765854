//! Keeping the number of reuses in each band close to the trace's.
//!
//! Draws that depend on the page feed back on themselves: a popular page that is sent too far lets in many rare ones,
//! which then go far too. Left alone, that can double a miss ratio. So each band earns credit as time passes, at the
//! rate that it had in the trace, and a draw that would stray too far from that is moved to a neighbouring band.

use wide::bytemuck::{cast, cast_slice_mut};
use wide::{f32x4, i32x4};

use super::history::{Features, TIME};
use super::model::ReuseModel;

/// What it costs to turn a short reuse into a long one, or the reverse. Costs are weighed against the square of a
/// band's lag in units of its slack.
const CROSSING_COST: f64 = 2.0;
const LANES: usize = 16;
/// A score is a pressure less a cost, in 256ths. The byte below those is its band, so the greatest names the best.
const BAND_BITS: u32 = 8;
/// Pressures and costs are cut off here.
const MOST: f64 = 4096.0;
/// The score of no pressure. All scores are then the bits of positive floats, whose maximum takes one instruction.
const ZERO: i32 = 1 << 30;

#[inline(always)]
fn fixed_point(value: f64) -> i32 {
    // Adding this leaves the nearest number of 256ths in the lowest bits.
    const ROUNDING: f64 = (3_u64 << 43) as f64;
    ((value.clamp(-MOST, MOST) + ROUNDING).to_bits() as i32) << BAND_BITS
}

#[derive(Clone, Debug)]
pub(super) struct Quotas {
    /// For each step of time and each long band, the expected draws.
    schedule: Vec<Vec<f64>>,
    bands: Vec<Quota>,
    first_long: usize,
    time: Option<u8>,
    /// Whether some band is so far behind that a burst should end early.
    is_behind: bool,
    /// The score of each long band, before any cost.
    pressures: Vec<[i32x4; LANES / 4]>,
    /// Minus the cost of each move, from as many bands down as there are to as many up.
    moves: Vec<i32>,
}

#[derive(Clone, Debug)]
struct Quota {
    slack: f64,
    /// The draws that the band is behind its schedule for the middle of this step of time.
    lag: f64,
    /// The weight of one such draw.
    weight: f64,
    /// Its score with no pressure.
    zero: i32,
    /// The score that some band must beat for a draw of this one to stay long.
    least: i32,
}

impl Quota {
    /// Gives the new score. Its pressure is positive if the band is behind, and negative if another draw would put it
    /// ahead.
    #[inline(always)]
    fn add_lag(&mut self, draws: f64) -> i32 {
        self.lag += draws;
        let lag = (self.lag - 0.5) * self.weight;
        self.zero + fixed_point(lag * lag.abs())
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
            lag: 0.0,
            weight: 0.0,
            zero: ZERO + band as i32,
            least: ZERO - fixed_point(CROSSING_COST + model.move_cost * band as f64),
        };
        let count = schedule[0].len();
        Self {
            bands: (0..count).map(quota).collect(),
            moves: (0..2 * count + LANES).map(|to| -fixed_point(model.move_cost * to.abs_diff(count) as f64)).collect(),
            schedule,
            first_long,
            time: None,
            is_behind: false,
            pressures: vec![[i32x4::splat(ZERO - 2 * fixed_point(MOST)); _]; count.div_ceil(LANES)],
        }
    }

    /// Goes back to the start of the period, and forgets any lag.
    pub(super) fn restart(&mut self) {
        self.bands.iter_mut().for_each(|band| band.lag = 0.0);
        self.time = None;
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
            let part_before = if next == 0 { 0.0 } else { 0.5 };
            let bands = self.bands.iter_mut().zip(cast_slice_mut::<_, i32>(&mut self.pressures));
            for ((band, pressure), (before, now)) in bands.zip(before.iter().zip(now)) {
                band.weight = (band.slack + now / 2.0).recip();
                *pressure = band.add_lag(part_before * before + now / 2.0);
            }
            (self.time, self.is_behind) = (Some(next), !self.bands.is_empty());
        }
    }

    /// The band to use in place of the one drawn. A short one is changed only if the page's burst may end.
    #[inline(always)]
    pub(super) fn settle(&mut self, drawn: u8, may_end_burst: bool) -> u8 {
        let place = usize::from(drawn).checked_sub(self.first_long);
        if place.is_none() && !(may_end_burst && self.is_behind) {
            return drawn;
        }
        let least = place.map_or(ZERO + fixed_point(CROSSING_COST), |place| self.bands[place].least);
        let score = self.best_score(place.unwrap_or(0));
        if score <= least {
            self.is_behind &= place.is_some();
            return drawn.min((self.first_long as u8).saturating_sub(1));
        }
        let best = usize::from(score as u8);
        cast_slice_mut(&mut self.pressures)[best] = self.bands[best].add_lag(-1.0);
        (self.first_long + best) as u8
    }

    /// The greatest of the long bands' pressures, each less the cost of moving there.
    #[inline(always)]
    fn best_score(&self, from: usize) -> i32 {
        let mut best = f32x4::default();
        for (pressures, &moves) in
            self.pressures.iter().zip(self.moves[self.bands.len() - from..].as_chunks::<LANES>().0)
        {
            let moves: [i32x4; LANES / 4] = cast(moves);
            let [a, b, c, d]: [f32x4; _] = std::array::from_fn(|four| cast(pressures[four] + moves[four]));
            best = best.fast_max(a.fast_max(b).fast_max(c.fast_max(d)));
        }
        let greater = |one: f32, other: f32| if one > other { one } else { other };
        let [a, b, c, d] = best.to_array();
        cast(greater(greater(a, c), greater(b, d)))
    }
}
