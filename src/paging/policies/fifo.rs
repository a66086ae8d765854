//! First in, first out: evict the page that was loaded longest ago.

use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["fifo"],
    summary: "the page loaded longest ago",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| Table::boxed(Fifo::default(), setup.frames())),
};

#[derive(Default)]
struct Fifo(Queues<1>);

impl Policy for Fifo {
    #[inline]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.0.push(0, frame);
    }

    #[inline]
    fn hit(&mut self, _: Frame, _: Reference) {}

    #[inline]
    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        self.0.pop(0).expect(HOLDS_A_PAGE)
    }

    fn remove(&mut self, frame: Frame) {
        self.0.remove(0, frame);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
