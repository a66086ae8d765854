//! Last in, first out: evict the page that was loaded last.

use super::*;

pub(super) const DEFINITION: Definition = Definition {
    names: &["lifo"],
    summary: "the page loaded last",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| FrameTable::boxed(Lifo::default(), setup.frames())),
};

#[derive(Default)]
struct Lifo(Queues<1>);

impl Policy for Lifo {
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.0.push(0, frame);
    }

    fn hit(&mut self, _: Frame, _: Reference) {}

    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        self.0.pop_newest(0).expect(HOLDS_A_PAGE)
    }

    fn remove(&mut self, frame: Frame) {
        self.0.remove(frame);
    }

    fn uses_to_stay(&mut self) -> u64 {
        u64::MAX
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }

    fn inspect(&self, _: &Frames, _: Option<Frame>) -> Inspection {
        Inspection::default().with_list("stack", self.0.iter(0))
    }
}
