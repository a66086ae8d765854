//! Programs at work: a job's place in its reference string, and the running of references against its frames.

mod recording;
mod skip;

use std::sync::Arc;

use recording::{Playback, Recording};
use skip::{Shortcut, StackWalk};

use crate::Result;
use crate::model::{Model, Program, References, key_part};
use crate::paging::ResidentSet;
use crate::stats::{Purpose, Stream};
use crate::trace::{Generator, Pattern, Reference, StackModel};

/// A program's pages are numbered below this many bits, leaving the rest to tell address spaces apart.
pub(super) const PAGE_BITS: u32 = 40;

/// References made ready at a time: few, since every job has such a buffer.
const BUFFER: usize = 128;

/// This many references, run one by one, take about as long as an event.
pub(super) const REFERENCES_PER_EVENT: u64 = 8;

/// A class's references, prepared once for all its jobs in all replications.
pub(super) enum Script {
    Generated { pattern: Pattern, writes: f64, shortcut: Option<Arc<Shortcut>> },
    Recorded(Arc<Recording>),
}

impl Script {
    /// One for each class whose program has references.
    pub(super) fn prepare_all(model: &Model) -> Result<Vec<Option<Self>>> {
        let prepare = |references: &References| match references {
            References::Generated { pattern, writes } => {
                let model = pattern.stack_model().filter(|_| model.settings.skip);
                let shortcut = model.map(|model| Arc::new(Shortcut::new(model, *writes)));
                Ok(Self::Generated { pattern: pattern.clone(), writes: *writes, shortcut })
            }
            References::Traced(file) => Recording::read(file).map(|recording| Self::Recorded(Arc::new(recording))),
        };
        let scripts = model.classes.iter().map(|class| match &class.program {
            Some(Program::Referencing { references, .. }) => prepare(references)
                .map(Some)
                .map_err(|error| error.at(format!("classes.{}.program.trace", key_part(&class.name)))),
            _ => Ok(None),
        });
        scripts.collect()
    }

    /// The trace, if the references are recorded.
    pub(super) fn recording(&self) -> Option<&Recording> {
        if let Self::Recorded(recording) = self { Some(recording) } else { None }
    }

    /// The references that fill `frames` frames as a long run of a stack model would, or nothing for other programs.
    pub(super) fn warm_start(&self, frames: u32, stream: &mut Stream) -> Vec<Reference> {
        let Self::Generated { pattern, writes, .. } = self else { return Vec::new() };
        let Some(model) = pattern.stack_model() else { return Vec::new() };
        // A page is referred to a geometric number of times while it is resident.
        let miss = model.miss_ratio(frames);
        let dirty = if *writes > 0.0 { writes / (writes + miss - writes * miss) } else { 0.0 };
        (0..frames.min(reachable(model))).rev().map(|page| reference(page.into(), stream.chance(dirty))).collect()
    }
}

fn reachable(model: &StackModel) -> u32 {
    model.bands().iter().rfind(|band| band.probability > 0.0).map_or(0, |band| band.end)
}

#[inline]
pub(super) fn reference(page: u64, is_write: bool) -> Reference {
    if is_write { Reference::write(page) } else { Reference::read(page) }
}

/// What a job's frames can notice of a run of hits, and so what a cursor may leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notices {
    EveryReference,
    /// Which pages were used or written, and in what order last.
    LastUses,
    /// The job has its own frames under LRU, and which page is which matters to nobody else.
    OnlyFaults,
}

/// What running some references came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stretch {
    /// The references executed, with the one that faulted.
    pub(super) references: u64,
    pub(super) fault: Option<Reference>,
    /// The computing that this took, in events.
    pub(super) effort: u64,
}

/// One job's place in its program.
pub(super) enum Cursor {
    Plain(Plain),
    Skipping(Box<StackWalk>),
}

impl Cursor {
    /// `base` is added to every page number.
    pub(super) fn new(script: &Script, notices: Notices, base: u64, stream: Stream) -> Self {
        if let Script::Generated { shortcut: Some(shortcut), .. } = script
            && shortcut.pays(notices)
        {
            return Self::Skipping(Box::new(StackWalk::new(shortcut.clone(), notices, base, stream)));
        }
        Self::Plain(Plain::new(script, base, stream))
    }

    /// Executes up to `most` references, stopping after the first that faults.
    pub(super) fn run(&mut self, frames: &mut dyn ResidentSet, most: u64) -> Result<Stretch> {
        let plain = match self {
            Self::Skipping(walk) => return Ok(walk.run(frames, most)),
            Self::Plain(plain) => plain,
        };
        let mut stretch = Stretch::default();
        while stretch.references < most && stretch.fault.is_none() {
            let ahead = plain.peek(most - stretch.references)?;
            let hits = frames.run(ahead);
            stretch.fault = ahead.get(hits).copied();
            let used = hits + usize::from(stretch.fault.is_some());
            plain.advance(used);
            stretch.references += used as u64;
        }
        stretch.effort = stretch.references / REFERENCES_PER_EVENT;
        Ok(stretch)
    }

    /// Goes back to the start, for a new job.
    pub(super) fn rewind(&mut self) {
        if let Self::Plain(plain) = self {
            plain.rewind();
        }
    }
}

/// References taken one by one.
pub(super) struct Plain {
    feed: Feed,
    buffer: Vec<Reference>,
    next: usize,
    base: u64,
}

enum Feed {
    Generated(Box<Generated>),
    Recorded(Playback),
}

struct Generated {
    generator: Generator,
    pattern: Pattern,
    writes: f64,
    /// Seeds the generator of each new job.
    seeds: Stream,
}

fn generator(pattern: &Pattern, writes: f64, seeds: &mut Stream) -> Generator {
    Generator::with_stream(pattern, writes, Stream::new(seeds.bits(), Purpose::References, 0))
}

impl Plain {
    pub(super) fn new(script: &Script, base: u64, mut seeds: Stream) -> Self {
        let feed = match script {
            Script::Generated { pattern, writes, .. } => {
                let generator = generator(pattern, *writes, &mut seeds);
                Feed::Generated(Box::new(Generated { generator, pattern: pattern.clone(), writes: *writes, seeds }))
            }
            Script::Recorded(recording) => Feed::Recorded(Playback::new(recording.clone())),
        };
        Self { feed, buffer: Vec::new(), next: 0, base }
    }

    /// Between 1 and `most` of the references to come.
    pub(super) fn peek(&mut self, most: u64) -> Result<&[Reference]> {
        if self.next == self.buffer.len() {
            match &mut self.feed {
                Feed::Generated(feed) => feed.generator.fill(&mut self.buffer, BUFFER),
                Feed::Recorded(playback) => playback.fill(&mut self.buffer, BUFFER)?,
            }
            if self.base != 0 {
                self.buffer.iter_mut().for_each(|reference| reference.page.0 |= self.base);
            }
            self.next = 0;
        }
        let ahead = &self.buffer[self.next..];
        Ok(&ahead[..most.min(ahead.len() as u64) as usize])
    }

    pub(super) fn advance(&mut self, references: usize) {
        self.next += references;
    }

    pub(super) fn rewind(&mut self) {
        match &mut self.feed {
            // Independent depths have no beginning.
            Feed::Generated(feed) if feed.pattern.depth_law().is_some() => return,
            Feed::Generated(feed) => feed.generator = generator(&feed.pattern, feed.writes, &mut feed.seeds),
            Feed::Recorded(playback) => playback.rewind(),
        }
        self.next = self.buffer.len();
    }
}

/// Makes a reference whose fault, if it has one, takes no time. Returns whether it hit.
pub(super) fn refer_at_once(frames: &mut dyn ResidentSet, reference: Reference) -> bool {
    let hit = frames.run(&[reference]) == 1;
    if !hit {
        let fault = frames.begin_fault(reference);
        frames.finish_fault(fault);
    }
    hit
}
