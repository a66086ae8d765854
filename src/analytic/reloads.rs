//! The faults of jobs whose pages load control has taken.

use super::faults::{Demands, FaultRates, Occupancy};
use crate::Result;
use crate::model::ClassId;

/// Rates are found where 1, 1/2, 1/4… of the jobs start with no pages, down to this share, and are interpolated.
const LEAST_SHARE: f64 = 1.0 / 64.0;

impl Demands<'_> {
    /// A user's `usual` rates, when a `share` of the jobs start with no pages. The pages then come back over all the
    /// jobs until the next such start.
    pub(super) fn with_reloads(
        &self,
        usual: FaultRates,
        id: ClassId,
        occupancy: &Occupancy,
        share: f64,
    ) -> Result<FaultRates> {
        let references = self.cpu_demand(&self.model.classes[id.0])? * usual.references;
        // Rates from a cold start know nothing of the competition for frames, so only their excess is added.
        let plain = Occupancy { competing: Vec::new(), ..occupancy.clone() };
        let at = |share: f64| self.fault_rates_over(id, &plain, (share > 0.0).then(|| (references / share).max(1.0)));
        let high = share.max(LEAST_SHARE).log2().ceil().exp2();
        let low = if high > LEAST_SHARE { high / 2.0 } else { 0.0 };
        let part = (share - low) / (high - low);
        let terms = [(1.0, usual.clone()), (-1.0, at(0.0)?), (1.0 - part, at(low)?), (part, at(high)?)];
        let sum = |rate: fn(&FaultRates) -> f64| terms.iter().map(|own| own.0 * rate(&own.1)).sum::<f64>().max(0.0);
        let (transfers, cached) = (sum(|own| own.transfers), sum(|own| own.cached));
        Ok(FaultRates {
            faults: transfers + cached,
            cached,
            transfers,
            dirty: (sum(|own| own.transfers * own.dirty) / transfers.max(f64::MIN_POSITIVE)).min(1.0),
            resident: sum(|own| own.resident).max(1.0),
            ..usual
        })
    }
}
