//! What MQ's queues are made of: append-only logs, in which an entry is live while its frame has the state it records.

use crate::paging::Frame;
use crate::paging::frames::NO_FRAME;
use crate::paging::per_frame::PerFrame;

/// A full log is rewritten with room for this many entries for each that is live.
const ROOM: usize = 6;
/// How many entries early a state is prefetched.
const AHEAD: usize = 16;

/// How and when a page entered its queue. Within a queue, an earlier entry has a lesser state.
///
/// From the top bit: 1 in the lowest queue; the time; 1 for a use, which follows any demotion at the same time; a
/// version, which tells apart the entries of one frame at one time; and the page's uses.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State(u64);

impl State {
    const LOWEST: u32 = 63;
    const TIME: u32 = 16;
    const USE: u64 = 1 << 15;
    const VERSION: u64 = 0x7f00;
    const USES: u64 = 0xff;

    #[inline(always)]
    fn at(time: u64, queue: usize) -> u64 {
        u64::from(queue == 0) << Self::LOWEST | time << Self::TIME
    }

    /// After a use that brings the page to so many.
    #[inline(always)]
    pub(super) fn used(self, time: u64, queue: usize, uses: u8) -> Self {
        Self(Self::at(time, queue) | Self::USE | (self.0 + Self::USES + 1) & Self::VERSION | u64::from(uses))
    }

    #[inline(always)]
    pub(super) fn demoted(self, time: u64, queue: usize) -> Self {
        Self(Self::at(time, queue) | self.0 & (Self::VERSION | Self::USES))
    }

    /// No entry has this state, since no page is demoted at time 0.
    #[inline(always)]
    pub(super) fn vacated(self) -> Self {
        self.demoted(0, 0)
    }

    #[inline(always)]
    pub(super) fn uses(self) -> u8 {
        self.0 as u8
    }

    /// When the page entered its queue. In the lowest, from which none is demoted, it is later than any real time.
    #[inline(always)]
    pub(super) fn time(self) -> u64 {
        self.0 >> Self::TIME
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) state: State,
    pub(super) frame: Frame,
}

impl Entry {
    /// What lies beyond the end of a log.
    const NONE: Self = Self { state: State(u64::MAX), frame: NO_FRAME };

    #[inline(always)]
    pub(super) fn is_none(self) -> bool {
        self.frame == NO_FRAME
    }

    #[inline(always)]
    pub(super) fn is_live(self, states: &PerFrame<State>) -> bool {
        states[self.frame] == self.state
    }
}

#[derive(Default)]
pub(super) struct Log {
    entries: Vec<Entry>,
    /// Entries before this have been taken.
    pub(super) front: usize,
}

impl Log {
    /// The entry that has so many before it.
    #[inline(always)]
    pub(super) fn peek(&self, behind: usize) -> Entry {
        *self.entries.get(self.front + behind).unwrap_or(&Entry::NONE)
    }

    /// Adds an entry if `is_wanted`, with no branch on that.
    #[inline(always)]
    pub(super) fn push_if(&mut self, is_wanted: bool, entry: Entry, states: &PerFrame<State>) {
        if self.entries.len() == self.entries.capacity() {
            self.rewrite(states);
        }
        self.entries.push(entry);
        self.entries.truncate(self.entries.len() - usize::from(!is_wanted));
    }

    /// Packs the live entries at the start.
    #[cold]
    fn rewrite(&mut self, states: &PerFrame<State>) {
        let mut kept = 0;
        for index in std::mem::take(&mut self.front)..self.entries.len() {
            let entry = self.entries[index];
            self.entries[kept] = entry;
            kept += usize::from(entry.is_live(states));
        }
        self.entries.truncate(kept);
        self.entries.reserve_exact((ROOM - 1) * kept + (32 * kept + 8).min(512));
    }
}

/// One of the queues. Its order is that of its two logs, merged.
#[derive(Default)]
pub(super) struct Queue {
    pub(super) used: Log,
    pub(super) demoted: Log,
    /// When a page last moved down from it.
    pub(super) last_demotion: u64,
}

impl Queue {
    /// The oldest entry, live or not.
    #[inline(always)]
    pub(super) fn first(&self) -> Entry {
        let (used, demoted) = (self.used.peek(0), self.demoted.peek(0));
        std::hint::select_unpredictable(used.state < demoted.state, used, demoted)
    }

    /// Takes the entry that `first` has given, and prepares to check one that follows.
    #[inline(always)]
    pub(super) fn skip(&mut self, first: Entry, states: &PerFrame<State>) {
        let is_use = first.state.0 & State::USE != 0;
        for (log, is_taken) in [(&mut self.used, is_use), (&mut self.demoted, !is_use)] {
            log.front += usize::from(is_taken);
            log.entries.get(log.front + AHEAD).inspect(|entry| states.prefetch(entry.frame));
        }
    }
}
