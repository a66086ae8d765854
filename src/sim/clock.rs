//! Simulated time, and levels that are integrated over it.
//!
//! The clock is a whole number of picoseconds in 84 bits, so adding 50 ns is as exact after a thousand years as at the
//! start, and events that should coincide do. Amounts of work are `f64` picoseconds, called ticks.

use std::ops::{Add, Sub};

pub(super) const TICKS_PER_SECOND: f64 = 1e12;

/// Work below half a tick is rounding error.
pub(super) const NOTHING: f64 = 0.5;

/// A drawn time in ticks.
#[inline]
pub(super) fn ticks(seconds: f64) -> f64 {
    seconds * TICKS_PER_SECOND
}

/// A stated time in ticks, rid of the error that a decimal fraction has in binary.
pub(super) fn exact_ticks(seconds: f64) -> f64 {
    let ticks = ticks(seconds);
    if (ticks - ticks.round()).abs() < 1e-12 * ticks { ticks.round() } else { ticks }
}

/// A moment of simulated time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time(pub(super) u128);

impl Time {
    pub(super) const ZERO: Self = Self(0);
    /// No run goes beyond this, some 150,000 years. One more step of any length still fits the calendar.
    pub(super) const END: Self = Self(1 << 82);

    pub(super) fn from_seconds(seconds: f64) -> Self {
        Self::ZERO + ticks(seconds)
    }

    pub(super) fn seconds(self) -> f64 {
        self.0 as f64 / TICKS_PER_SECOND
    }
}

/// Below this, conversions between integers and floats are single instructions.
const NARROW: u128 = 1 << 62;

impl Add<f64> for Time {
    type Output = Self;

    #[inline(always)]
    fn add(self, ticks: f64) -> Self {
        #[cold]
        fn wide(ticks: f64) -> u128 {
            (ticks as u128).min(Time::END.0)
        }
        Self(self.0 + if ticks < NARROW as f64 { (ticks + 0.5) as i64 as u128 } else { wide(ticks) })
    }
}

impl Sub for Time {
    type Output = f64;

    #[inline]
    fn sub(self, earlier: Self) -> f64 {
        #[cold]
        fn wide(ticks: u128) -> f64 {
            ticks as f64
        }
        let ticks = self.0 - earlier.0;
        if ticks < NARROW { ticks as i64 as f64 } else { wide(ticks) }
    }
}

/// A whole-numbered level and its exact integral over time.
///
/// The integral is the level times the time, less the sum of each change times its time; so a change costs one
/// addition and needs no record of the last.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gauge {
    offset: i128,
    level: i64,
}

impl Gauge {
    #[inline(always)]
    pub(super) fn add(&mut self, now: Time, change: i64) {
        self.offset = self.offset.wrapping_sub((now.0 as i128).wrapping_mul(change.into()));
        self.level += change;
    }

    /// Adds to the integral directly.
    pub(super) fn credit(&mut self, ticks: f64) {
        self.offset = self.offset.wrapping_add(ticks as i128);
    }

    pub(super) fn level(&self) -> i64 {
        self.level
    }

    /// The integral up to `now`, in level-seconds.
    pub(super) fn integral(&self, now: Time) -> f64 {
        self.offset.wrapping_add((now.0 as i128).wrapping_mul(self.level.into())) as f64 / TICKS_PER_SECOND
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nanoseconds_survive_centuries() {
        let start = Time::from_seconds(1e10);
        let mut busy = Gauge::default();
        busy.add(start, 1);
        let end = (0..1_000_000).fold(start, |now, _| now + ticks(50e-9));
        busy.add(end, -1);
        assert_eq!(end - start, 5e10);
        assert_eq!(busy.integral(end + 1e22), 0.05);
    }
}
