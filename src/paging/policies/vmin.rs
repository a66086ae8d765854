//! VMIN: keep a page only if its next use is within `window` references. It has the faults of Working Set, in the
//! least memory that any policy could have them in.
//!
//! Prieve and Fabry, "VMIN: An Optimal Variable-Space Page Replacement Algorithm" (1976).

use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["vmin"],
    summary: "every page whose next use is over a window away",
    parameters: &[],
    variable_space: true,
    build: Build::Foreseeing(|setup| {
        Box::new(Foreseeing(Table::new(Vmin { window: setup.size, ..Vmin::default() }, u32::MAX)))
    }),
};

#[derive(Default)]
struct Vmin {
    window: u64,
    worth_keeping: bool,
    /// The frame of the present reference, if it is to go. It is held for the length of that reference.
    leaving: Option<Frame>,
    gone: Option<Frame>,
}

impl Foresight for Vmin {
    #[inline(always)]
    fn foresee(&mut self, gap: u32) {
        self.worth_keeping = gap != 0 && u64::from(gap) <= self.window;
        self.gone = self.leaving.take();
    }
}

impl Policy for Vmin {
    #[inline(always)]
    fn insert(&mut self, frame: Frame, reference: Reference, _: u64) {
        self.hit(frame, reference);
    }

    #[inline(always)]
    fn hit(&mut self, frame: Frame, _: Reference) {
        self.leaving = (!self.worth_keeping).then_some(frame);
    }

    #[inline(always)]
    fn release(&mut self) -> Option<Frame> {
        self.gone.take()
    }

    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        unreachable!("VMIN is only replayed, with no limit on its frames")
    }

    fn remove(&mut self, frame: Frame) {
        self.leaving.take_if(|leaving| *leaving == frame);
    }
}
