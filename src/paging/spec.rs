//! The name of a policy with its parameters, as users write it.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::frame_table::FrameTable;
use super::policies::{self, Build, Definition, Parameter};
use super::stamped::Order;
use super::{Policy, ResidentSet, Setup};
use crate::stats::Stream;
use crate::{Error, Result, names};

/// A policy and its parameters.
///
/// ```
/// use pagesim::paging::PolicySpec;
///
/// let policy: PolicySpec = "S3-FIFO:small=0.2".parse()?;
/// assert_eq!(policy.to_string(), "s3fifo:small=0.2");
/// # Ok::<(), pagesim::Error>(())
/// ```
#[derive(Clone)]
pub struct PolicySpec(Origin);

type Factory = dyn Fn(Setup) -> Box<dyn ResidentSet> + Send + Sync;

#[derive(Clone)]
enum Origin {
    /// With one value for each of the kind's parameters.
    BuiltIn(&'static Definition, Vec<f64>),
    Custom(String, Arc<Factory>),
}

impl PolicySpec {
    /// A policy of your own, for a fixed number of frames. `factory` makes one for each run, or each job.
    pub fn custom<P, F>(name: impl Into<String>, factory: F) -> Self
    where
        P: Policy + 'static,
        F: Fn(&Setup) -> P + Send + Sync + 'static,
    {
        Self(Origin::Custom(name.into(), Arc::new(move |setup| FrameTable::boxed(factory(&setup), setup.frames()))))
    }

    /// Every built-in policy, with its default parameters.
    pub fn all() -> impl Iterator<Item = Self> {
        policies::ALL.iter().map(|kind| Self(Origin::BuiltIn(kind, kind.defaults())))
    }

    /// Whether the policy must know the references to come, so that it can be replayed but not simulated.
    pub fn needs_future(&self) -> bool {
        self.definition().is_some_and(|kind| matches!(kind.build, Build::Offline(_)))
    }

    /// Whether the policy takes a window and chooses its own number of frames.
    pub fn is_variable_space(&self) -> bool {
        self.definition().is_some_and(|kind| kind.variable_space)
    }

    pub(crate) fn is_lru(&self) -> bool {
        self.order() == Some(Order::LastUse)
    }

    /// Whether a page's stay depends on little but the time of its last use or its loading.
    pub(crate) fn goes_by_age(&self) -> bool {
        let names = ["lru", "fifo", "random", "clock", "enhanced-clock", "aging", "nru", "vms"];
        self.definition().is_some_and(|definition| names.contains(&definition.name()))
    }

    /// Whether a page's stay does not depend on its uses at all.
    pub(crate) fn ignores_use(&self) -> bool {
        self.definition().is_some_and(|definition| ["fifo", "random"].contains(&definition.name()))
    }

    /// Whether a fault may evict many pages, which leaves frames free.
    pub(crate) fn reclaims_in_batches(&self) -> bool {
        self.definition().is_some_and(|definition| definition.parameters.iter().any(|known| known.name == "batch"))
    }

    /// Whether it is OPT with its usual rule for ties, which decides the write-backs.
    pub(super) fn is_opt(&self) -> bool {
        matches!(&self.0, Origin::BuiltIn(kind, values) if kind.name() == "opt" && *values == kind.defaults())
    }

    /// Whether a sample of the pages behaves as the whole does. PFF's rule turns on the faults of all the pages.
    pub(super) fn can_be_sampled(&self) -> bool {
        self.definition().is_none_or(|definition| definition.name() != "pff")
    }

    /// Whether renumbering the pages could change its choices.
    pub(super) fn uses_page_numbers(&self) -> bool {
        self.definition().is_none_or(|definition| matches!(definition.build, Build::Addressed(_)))
    }

    /// The policy for a sample of this fraction of the pages.
    pub(crate) fn scaled(&self, fraction: f64) -> Self {
        let Origin::BuiltIn(definition, values) = &self.0 else { return self.clone() };
        let scale = |(parameter, &value): (&Parameter, &f64)| {
            if parameter.scales && value > 0.0 { (value * fraction).round().max(1.0) } else { value }
        };
        Self(Origin::BuiltIn(definition, definition.parameters.iter().zip(values).map(scale).collect()))
    }

    /// The order in which the policy evicts, if it is that simple.
    pub(super) fn order(&self) -> Option<Order> {
        if let Build::Ordered(order, _) = self.definition()?.build { Some(order) } else { None }
    }

    /// The entry in the table of policies, unless this is a custom one.
    pub(crate) fn definition(&self) -> Option<&'static Definition> {
        match self.0 {
            Origin::BuiltIn(kind, _) => Some(kind),
            Origin::Custom(..) => None,
        }
    }

    /// An empty memory of `frames` frames under this policy.
    pub(crate) fn resident_set(&self, frames: u32, stream: Stream) -> Result<Box<dyn ResidentSet>> {
        if self.needs_future() {
            return Err(Error::refused(format!("`{self}` needs to know the future"))
                .with_help("it works in `replay`; in a simulation, `lru` is the usual stand-in"));
        }
        if self.is_variable_space() {
            return Err(Error::refused(format!("`{self}` does not fill a fixed number of frames"))
                .with_help("choose variable space with `paging.allocation`"));
        }
        Ok(self.build(frames.max(1).into(), stream))
    }

    /// An empty memory under any policy. `size` is the number of frames, or the window.
    pub(crate) fn build(&self, size: u64, stream: Stream) -> Box<dyn ResidentSet> {
        let setup = Setup { size, stream };
        match &self.0 {
            Origin::Custom(_, factory) => factory(setup),
            Origin::BuiltIn(kind, values) => match kind.build {
                Build::Online(build) | Build::Addressed(build) | Build::Offline(build) => build(setup, values),
                Build::Ordered(_, build) => build(setup),
            },
        }
    }
}

/// As its text.
impl serde::Serialize for PolicySpec {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl FromStr for PolicySpec {
    type Err = Error;

    /// Reads `NAME` or `NAME:KEY=VALUE:KEY=VALUE…`.
    fn from_str(text: &str) -> Result<Self> {
        let mut parts = text.split(':');
        let kind = policies::find(parts.next().unwrap_or_default())?;
        let (name, mut values, mut given) = (kind.name(), kind.defaults(), Vec::new());
        let keys: Vec<_> = kind.parameters.iter().map(|parameter| parameter.name).zip(0..).collect();
        for part in parts {
            let Some(first) = kind.parameters.first() else {
                return Err(Error::input(format!("`{name}` takes no parameters, but was given `{part}`")));
            };
            let Some((key, value)) = part.split_once('=') else {
                return Err(Error::input(format!("`{part}` in `{text}` is not KEY=VALUE"))
                    .with_help(format!("for example, `{name}{}`", first.setting(first.default))));
            };
            let index: usize = names::find(&format!("`{name}` parameter"), key, &keys)?;
            if given.contains(&index) {
                return Err(Error::input(format!("`{text}` sets `{}` twice", keys[index].0)));
            }
            given.push(index);
            values[index] = parse_value(&kind.parameters[index], value.trim()).map_err(|error| error.context(name))?;
        }
        Ok(Self(Origin::BuiltIn(kind, values)))
    }
}

fn parse_value(parameter: &Parameter, text: &str) -> Result<f64> {
    let Parameter { name, least, most, whole, choices, .. } = *parameter;
    if !choices.is_empty() {
        let words: Vec<_> = choices.iter().copied().zip(0..).collect();
        return names::find(name, text, &words).map(|index: usize| index as f64);
    }
    let value = match text.strip_suffix('%') {
        Some(percent) if !whole => percent.parse().map(|percent: f64| percent / 100.0),
        _ => text.parse(),
    };
    value.ok().filter(|value| (least..=most).contains(value) && (!whole || value.fract() == 0.0)).ok_or_else(|| {
        let kind = if whole { "a whole number" } else { "a number" };
        Error::input(format!("`{name}` must be {kind} from {least} to {most}, not `{text}`"))
    })
}

/// Shows the parameters that differ from their defaults.
impl fmt::Display for PolicySpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Origin::Custom(name, _) => f.pad(name),
            Origin::BuiltIn(kind, values) => {
                let changed = kind.parameters.iter().zip(values).filter(|(known, value)| known.default != **value);
                let settings: String = changed.map(|(known, value)| known.setting(*value)).collect();
                f.pad(&format!("{}{settings}", kind.name()))
            }
        }
    }
}

impl fmt::Debug for PolicySpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PolicySpec({self})")
    }
}

/// A custom policy equals only its own clones.
impl PartialEq for PolicySpec {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Origin::BuiltIn(a, these), Origin::BuiltIn(b, those)) => a.name() == b.name() && these == those,
            (Origin::Custom(_, a), Origin::Custom(_, b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_policy_reads_back_from_its_own_text() {
        for policy in
            PolicySpec::all().chain(["Aging:Period=10:bits=4", "mglru:memory=FILE"].map(|text| text.parse().unwrap()))
        {
            assert_eq!(policy.to_string().parse::<PolicySpec>().unwrap(), policy);
        }
        assert_eq!("Second_Chance:load_bit=1".parse::<PolicySpec>().unwrap().to_string(), "clock");
        assert_eq!("vms:cache=40%".parse::<PolicySpec>().unwrap().to_string(), "vms:cache=0.4");
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, expected) in [
            ("", "unknown policy"),
            ("lur", "did you mean `lru`"),
            ("lru:size=3", "takes no parameters"),
            ("clock:0", "for example, `clock:load-bit=1`"),
            ("clock:loadbit=0", "did you mean `load-bit`"),
            ("clock:bits=1.5", "a whole number from 1 to 8"),
            ("linux:memory=swap", "allowed: anon, mapped, file"),
            ("2q:in=NaN", "a number from 0 to 1"),
            ("2q:in=0.1:in=0.2", "sets `in` twice"),
        ] {
            let error = text.parse::<PolicySpec>().unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
