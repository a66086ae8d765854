//! When to read the referenced bits, and when to clear them. Times are CPU seconds, and sizes are pages.

/// The shortest epoch, and the window of the timeline's working sets.
pub(super) const SHORTEST_EPOCH: f64 = 0.05;
/// The fraction by which setting the bits again may slow the program.
const OVERHEAD: f64 = 0.03;
/// The first reading's window. CPU clocks advance only every few milliseconds.
const FIRST_WINDOW: f64 = 0.003;
/// Each window is at most this much longer than the one before.
const GROWTH: f64 = 0.25;

/// What the system says at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    /// The CPU time since the measurement began.
    pub(super) cpu_time: f64,
    pub(super) resident: f64,
    /// The pages touched since the bits were cleared.
    pub(super) referenced: f64,
    /// The pages that were resident already and have become referenced since the sample before.
    pub(super) retouched: f64,
}

/// The state of an epoch at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    /// The time since the epoch began.
    pub(super) window: f64,
    /// The most pages that have been referenced at once.
    pub(super) size: f64,
    /// The old pages that have been touched. First touches do not count.
    pub(super) retouched: f64,
    pub(super) resident: f64,
    /// Whether setting the bits took up most of the time since the reading before.
    pub(super) is_distorted: bool,
}

impl Reading {
    /// The reading that lies a part of the way to a later one.
    pub(super) fn towards(&self, later: &Self, part: f64) -> Self {
        let between = |quantity: fn(&Self) -> f64| quantity(self) + part * (quantity(later) - quantity(self));
        Self {
            window: between(|reading| reading.window),
            size: between(|reading| reading.size),
            retouched: between(|reading| reading.retouched),
            ..*later
        }
    }
}

/// The time from one clearing of the bits to the next.
#[derive(Clone, Debug)]
pub(super) struct Epoch {
    pub(super) start: f64,
    /// The first has a window of 0.
    pub(super) readings: Vec<Reading>,
}

impl Epoch {
    pub(super) fn last(&self) -> Reading {
        self.readings[self.readings.len() - 1]
    }

    /// Whether most of its pages were touched for the first time.
    pub(super) fn is_mostly_new(&self) -> bool {
        self.readings[0].size + self.last().retouched < self.last().size / 2.0
    }

    /// Ends it at a window between the reading `at` and the next, and gives the rest as an epoch of its own.
    pub(super) fn split_off(&mut self, at: usize, window: f64) -> Self {
        let first = Reading { window, ..self.readings[at] };
        let later = std::iter::once(first).chain(self.readings.drain(at + 1..));
        let rebased =
            |own: Reading| Reading { window: own.window - window, retouched: own.retouched - first.retouched, ..own };
        Self { start: self.start + window, readings: later.map(rebased).collect() }
    }

    /// The window in which it reached a size, if it passed that size.
    pub(super) fn window_of(&self, size: f64) -> Option<f64> {
        let readings = Some(&self.readings).filter(|readings| readings[0].size < size)?;
        let [before, after] = readings.array_windows().find(|[_, after]| after.size >= size)?;
        Some(before.window + (after.window - before.window) * (size - before.size) / (after.size - before.size))
    }

    /// The size or the pages touched at any window, by interpolation.
    pub(super) fn at(&self, window: f64, quantity: fn(&Reading) -> f64) -> f64 {
        let after = self.readings.partition_point(|reading| reading.window <= window).max(1);
        let before = &self.readings[after - 1];
        let between =
            |after: &Reading| before.towards(after, (window - before.window) / (after.window - before.window));
        quantity(&self.readings.get(after).map_or(*before, between))
    }
}

/// The epochs so far.
pub(super) struct Epochs {
    pub(super) all: Vec<Epoch>,
    /// The time that a page's first touch after a clearing costs the program.
    touch_cost: f64,
    /// The time that those touches have cost, which is taken off the clock.
    pub(super) added_time: f64,
    /// The uncorrected clock at the last reading or clearing.
    clock: f64,
}

impl Epochs {
    pub(super) fn new(touch_cost: f64) -> Self {
        Self { all: Vec::new(), touch_cost, added_time: 0.0, clock: 0.0 }
    }

    fn current(&self) -> &Epoch {
        self.all.last().expect("an epoch has begun")
    }

    /// The bits have just been cleared.
    pub(super) fn begin(&mut self, cpu_time: f64, resident: f64) {
        self.clock = self.clock.max(cpu_time);
        let readings = vec![Reading { resident, ..Reading::default() }];
        self.all.push(Epoch { start: self.clock - self.added_time, readings });
    }

    pub(super) fn record(&mut self, sample: Sample) {
        let (last, interval) = (self.current().last(), (sample.cpu_time - self.clock).max(1e-6));
        let added = (self.touch_cost * sample.retouched).min(0.75 * interval);
        (self.clock, self.added_time) = (self.clock + interval, self.added_time + added);
        let reading = Reading {
            window: last.window + interval - added,
            size: last.size.max(sample.referenced),
            retouched: last.retouched + sample.retouched,
            resident: sample.resident,
            is_distorted: added > 0.5 * interval,
        };
        self.all.last_mut().into_iter().for_each(|epoch| epoch.readings.push(reading));
    }

    /// The clock at which to read next. `affordable` is the gap at which readings could go on for ever.
    /// If they have been `too_costly`, the windows double.
    pub(super) fn next_reading(&self, affordable: f64, too_costly: bool) -> f64 {
        let longest = (self.clock / 100.0).max(SHORTEST_EPOCH / 2.0).max(affordable);
        let growth = if too_costly { 1.0 } else { GROWTH };
        self.clock + (growth * self.current().last().window).clamp(FIRST_WINDOW, longest)
    }

    /// Whether the epoch has seen mostly new pages, and so is blind to their reuse for as long as it lasts. It is true
    /// at most once for each doubling of the run.
    pub(super) fn is_blind(&self) -> bool {
        let (epoch, last) = (self.current(), self.current().last());
        last.size - last.retouched > 0.5 * last.resident && last.window > epoch.start
    }

    /// Whether to clear the bits. Short epochs follow the program's phases, and long ones reach large sizes.
    pub(super) fn is_over(&self) -> bool {
        let (epoch, last) = (self.current(), self.current().last());
        // Each length from 1/128 to 1/4 of the run so far gets about the same part of the time.
        let least = epoch.start / 128.0 * f64::from(1 << self.all.len().trailing_zeros().min(5));
        // Once every page has been touched, there is nothing more to see.
        let is_full = last.size > 0.99 * last.resident;
        if last.window < if is_full { SHORTEST_EPOCH } else { least.max(SHORTEST_EPOCH) }
            || self.added_time > OVERHEAD * self.clock
        {
            return false;
        }
        let [early, middle] =
            [1.0, 2.0].map(|thirds| epoch.at(last.window * thirds / 3.0, |reading| reading.retouched));
        let (before, lately) = (middle - early, last.retouched - middle);
        // A pass over the data that is cut short would not show how large the data are.
        let patience = if lately > 0.7 * before { 2.0 } else { 0.5 };
        lately < 0.02 * last.size || is_full || last.window > patience * epoch.start.max(0.5)
    }
}
