//! Random: every resident page is equally likely to be evicted.

use super::*;
use crate::stats::Stream;

pub(super) const KIND: Kind = Kind {
    names: &["random", "rand"],
    summary: "any page, with equal chance",
    parameters: &[],
    variable_space: false,
    build: Build::Online(|setup, _| {
        let frames = setup.frames();
        Table::boxed(Random { held: Vec::new(), places: PerFrame::default(), stream: setup.stream }, frames)
    }),
};

struct Random {
    held: Vec<Frame>,
    /// Where each frame is in `held`.
    places: PerFrame<u32>,
    stream: Stream,
}

impl Random {
    #[inline(always)]
    fn take(&mut self, place: u32) -> Frame {
        let frame = self.held.swap_remove(place as usize);
        if let Some(&moved) = self.held.get(place as usize) {
            self.places[moved] = place;
        }
        frame
    }
}

impl Policy for Random {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.places.set(frame, self.held.len() as u32);
        self.held.push(frame);
    }

    #[inline(always)]
    fn hit(&mut self, _: Frame, _: Reference) {}

    #[inline(always)]
    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        let place = self.stream.below(self.held.len() as u32);
        self.take(place)
    }

    fn remove(&mut self, frame: Frame) {
        self.take(self.places[frame]);
    }

    fn sees_only_last_use(&self) -> bool {
        true
    }
}
