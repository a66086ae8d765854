//! How programs fault under a variable-space allocation when the frames are too few for all that they would keep.

use super::curves::{MissRates, Space};
use super::faults::{Demands, Occupancy};
use crate::Result;
use crate::model::{Class, Program, References};
use crate::sorting::OrderBy;

pub(super) fn references(class: &Class) -> Option<&References> {
    if let Some(Program::Referencing { references, .. }) = &class.program { Some(references) } else { None }
}

impl Demands<'_> {
    /// The classes that have references and hold frames, each with its jobs that do.
    pub(super) fn holders<'b>(
        &'b self,
        occupancy: &'b Occupancy,
    ) -> impl Iterator<Item = (usize, &'b Class, &'b References, f64)> {
        let all = self.model.classes.iter().zip(&occupancy.held).enumerate().filter(|(_, (_, jobs))| **jobs > 0.0);
        all.filter_map(|(c, (class, jobs))| Some((c, class, references(class)?, *jobs)))
    }

    /// The rates under a variable-space allocation. When no frame is free, the largest resident set loses one.
    pub(super) fn within_frames(
        &self,
        own: &Class,
        space: Space,
        occupancy: &Occupancy,
        cold: Option<f64>,
    ) -> Result<MissRates> {
        let (Some(paging), Some(of)) = (&self.model.paging, references(own)) else { return Ok(MissRates::default()) };
        let wanted = self.point(own, of, space, cold)?;
        // (size, jobs) of everyone else, the smallest first.
        let mut others = Vec::new();
        for (_, class, of, jobs) in self.holders(occupancy) {
            let size = self.point(class, of, space, self.cold_references(class)?)?.resident;
            others.push((size, if class.name == own.name { (jobs - 1.0).max(0.0) } else { jobs }));
        }
        others.order_by(|a, b| a.0.total_cmp(&b.0));
        let (mut left, mut sharers) = (f64::from(paging.frames), 1.0 + others.iter().map(|own| own.1).sum::<f64>());
        for (size, jobs) in others {
            if size < left / sharers {
                (left, sharers) = (left - size * jobs, sharers - jobs);
            }
        }
        let limited = self.between(left / sharers, |frames| self.point(own, of, Space::Lru(frames), cold))?;
        let resident = wanted.resident.min(limited.resident);
        Ok(MissRates { resident, ..if limited.misses > wanted.misses { limited } else { wanted } })
    }

    /// The rates in a number of frames that need not be whole.
    pub(super) fn between(&self, frames: f64, at: impl Fn(u32) -> Result<MissRates>) -> Result<MissRates> {
        let frames = frames.max(1.0);
        Ok(at(frames as u32)?.towards(at(frames.ceil() as u32)?, frames.fract()))
    }
}
