//! The pending events.
//!
//! Each server, and each other source of events, owns one timer. Events at the same time happen in the order in
//! which their timers were set.

use std::hint::select_unpredictable;

use super::clock::Time;

const ORDER_BITS: u32 = 40;

/// A time, and a place in the order among events at that time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp(u128);

impl Stamp {
    const NEVER: Self = Self(u128::MAX);

    #[inline]
    pub(super) fn time(self) -> Time {
        Time(self.0 >> ORDER_BITS)
    }
}

/// The number of a timer.
pub(super) type Timer = u32;

/// A tournament tree over a fixed set of timers. Unlike a heap's, its updates have no branch that depends on the data.
pub(super) struct Calendar {
    /// Node 1 is the root, and timer t is node `timers + t`. Each holds the earliest entry beneath it.
    nodes: Vec<(Stamp, Timer)>,
    timers: usize,
    stamps: u64,
}

impl Calendar {
    pub(super) fn new(timers: usize) -> Self {
        let timers = timers.max(1);
        Self { nodes: vec![(Stamp::NEVER, 0); 2 * timers], timers, stamps: 0 }
    }

    /// The next event. If there is none, its time is beyond [`Time::END`].
    #[inline]
    pub(super) fn next(&self) -> (Time, Timer) {
        let (stamp, timer) = self.nodes[1];
        (stamp.time(), timer)
    }

    /// The time of the next event of any other timer.
    pub(super) fn next_but(&self, timer: Timer) -> Time {
        let mut node = self.timers + timer as usize;
        let mut earliest = Stamp::NEVER;
        while node > 1 {
            earliest = earliest.min(self.nodes[node ^ 1].0);
            node /= 2;
        }
        earliest.time()
    }

    /// Takes the next place in the order at `time`.
    #[inline]
    pub(super) fn stamp(&mut self, time: Time) -> Stamp {
        self.stamps = (self.stamps + 1) & ((1 << ORDER_BITS) - 1);
        Stamp(time.0 << ORDER_BITS | u128::from(self.stamps))
    }

    #[inline]
    pub(super) fn set(&mut self, timer: Timer, time: Time) {
        let stamp = self.stamp(time);
        self.set_stamped(timer, stamp);
    }

    #[inline]
    pub(super) fn cancel(&mut self, timer: Timer) {
        self.set_stamped(timer, Stamp::NEVER);
    }

    #[inline]
    pub(super) fn set_stamped(&mut self, timer: Timer, stamp: Stamp) {
        let nodes = &mut self.nodes[..];
        let mut node = self.timers + timer as usize;
        let (mut stamp, mut timer) = (stamp, timer);
        nodes[node] = (stamp, timer);
        while node > 1 {
            let rival = nodes[node ^ 1];
            let loses = rival.0 < stamp;
            stamp = select_unpredictable(loses, rival.0, stamp);
            timer = select_unpredictable(loses, rival.1, timer);
            node /= 2;
            nodes[node] = (stamp, timer);
        }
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
