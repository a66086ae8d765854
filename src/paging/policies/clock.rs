//! Clock, or second chance: a hand goes round the frames, clearing use bits, and evicts the first page whose bit is
//! already clear. With several bits it counts a page's uses down instead.
//!
//! Corbató, "A Paging Experiment with the Multics System" (1968).

use super::*;

pub(super) const KIND: Kind = Kind {
    names: &["clock", "second-chance"],
    summary: "the first page that the hand finds unused since it last passed",
    parameters: &[Parameter::whole("load-bit", 1, 0, 1), Parameter::whole("bits", 1, 1, 8)],
    variable_space: false,
    build: Build::Online(|setup, values| {
        let (on_load, most) = (values[0] as u8, u8::MAX >> (8 - values[1] as u8));
        Table::boxed(Clock { ring: Queues::default(), uses: PerFrame::default(), on_load, most }, setup.frames())
    }),
};

struct Clock {
    /// The hand points at the oldest.
    ring: Queues<1>,
    uses: PerFrame<u8>,
    on_load: u8,
    most: u8,
}

impl Policy for Clock {
    #[inline]
    fn insert(&mut self, frame: Frame, _: Reference, _: u64) {
        self.ring.push(0, frame);
        self.uses.set(frame, self.on_load);
    }

    #[inline]
    fn hit(&mut self, frame: Frame, _: Reference) {
        let uses = &mut self.uses[frame];
        *uses += u8::from(*uses < self.most);
    }

    #[inline]
    fn evict(&mut self, _: &Frames, _: u64) -> Frame {
        loop {
            let frame = self.ring.oldest(0).expect(HOLDS_A_PAGE);
            if self.uses[frame] == 0 {
                self.remove(frame);
                return frame;
            }
            self.uses[frame] -= 1;
            self.ring.renew(0, frame);
        }
    }

    #[inline]
    fn remove(&mut self, frame: Frame) {
        self.ring.remove(0, frame);
    }

    fn sees_only_last_use(&self) -> bool {
        self.most == 1
    }
}
