//! The pending events.
//!
//! Each server, and each other source of events, owns one timer. Events at the same time happen in the order in
//! which their timers were set.

use super::clock::Time;

/// The bits below the time, shared by the order and the timer.
const LOW_BITS: u32 = 44;

/// A time, a place in the order among events at that time, and a timer, packed to compare as one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp(u128);

impl Stamp {
    const NEVER: Self = Self(u128::MAX >> 1);

    /// The same as `min`, which would compile to a branch that is mispredicted half the time.
    #[inline(always)]
    fn earlier(self, other: Self) -> Self {
        let difference = other.0.wrapping_sub(self.0) as i128;
        Self(self.0.wrapping_add((difference & (difference >> 127)) as u128))
    }

    #[inline]
    fn time(self) -> Time {
        Time(self.0 >> LOW_BITS)
    }
}

/// The number of a timer.
pub(super) type Timer = u32;

/// A tournament tree over a fixed set of timers. Unlike a heap's, its updates have no branch that depends on the data.
pub(super) struct Calendar {
    /// Node 1 is the root, and timer t is node `timers + t`. Each holds the earliest entry beneath it.
    nodes: Box<[Stamp]>,
    /// Rounded up to a power of two, so that every update takes the same number of steps.
    timers: usize,
    order: u64,
}

impl Calendar {
    pub(super) fn new(timers: usize) -> Self {
        let timers = timers.next_power_of_two();
        Self { nodes: vec![Stamp::NEVER; 2 * timers].into(), timers, order: 0 }
    }

    /// The next event. If there is none, its time is beyond [`Time::END`].
    #[inline]
    pub(super) fn next(&self) -> (Time, Timer) {
        let stamp = self.nodes[1];
        (stamp.time(), (stamp.0 as u64 & (self.timers as u64 - 1)) as Timer)
    }

    /// The time of the next event of any other timer.
    pub(super) fn next_but(&self, timer: Timer) -> Time {
        let mut node = self.timers + timer as usize;
        let mut earliest = Stamp::NEVER;
        while node > 1 {
            earliest = earliest.min(self.nodes[node ^ 1]);
            node /= 2;
        }
        earliest.time()
    }

    /// Takes the next place in the order, for `timer` at `time`.
    #[inline]
    pub(super) fn stamp(&mut self, timer: Timer, time: Time) -> Stamp {
        self.order = (self.order + self.timers as u64) & ((1 << LOW_BITS) - 1);
        Stamp(time.0 << LOW_BITS | u128::from(self.order | u64::from(timer)))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, timer: Timer, time: Time) {
        let stamp = self.stamp(timer, time);
        self.set_stamped(timer, stamp);
    }

    #[inline(always)]
    pub(super) fn cancel(&mut self, timer: Timer) {
        self.set_stamped(timer, Stamp::NEVER);
    }

    #[inline(always)]
    pub(super) fn set_stamped(&mut self, timer: Timer, mut stamp: Stamp) {
        let nodes = &mut self.nodes[..];
        // The length is a power of two, so this mask changes no index; it shows the compiler that they are in range.
        let Some(mask) = nodes.len().checked_sub(1) else { return };
        let mut node = self.timers + timer as usize;
        while node > 1 {
            nodes[node & mask] = stamp;
            stamp = stamp.earlier(nodes[(node ^ 1) & mask]);
            node /= 2;
        }
        nodes[1 & mask] = stamp;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Purpose, Stream};

    #[test]
    fn events_come_by_time_and_then_in_the_order_set() {
        let mut stream = Stream::new(1, Purpose::Study, 0);
        for timers in [1, 2, 5, 8, 13] {
            let mut calendar = Calendar::new(timers as usize);
            let mut in_order_set: Vec<(Time, Timer)> = Vec::new();
            for _ in 0..2000 {
                let (time, timer) = (Time(stream.below(4).into()), stream.below(timers));
                in_order_set.retain(|entry| entry.1 != timer);
                if let Some(other) = in_order_set.iter().map(|entry| entry.0).min() {
                    assert_eq!(calendar.next_but(timer), other);
                }
                if stream.chance(0.2) {
                    calendar.cancel(timer);
                } else {
                    calendar.set(timer, time);
                    in_order_set.push((time, timer));
                }
                match in_order_set.iter().min_by_key(|entry| entry.0) {
                    Some(&first) => assert_eq!(calendar.next(), first),
                    None => assert!(calendar.next().0 > Time::END),
                }
            }
        }
    }
}
