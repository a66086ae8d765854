//! The ranges that a study draws from.

use crate::scenario::{amount, list_items};
use crate::stats::Stream;
use crate::{Error, Result};

/// Whole numbers up to this are exact as `f64`.
const LARGEST_WHOLE: f64 = 9e15;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Range {
    /// Both ends are included.
    Between {
        low: f64,
        high: f64,
        whole: bool,
        log: bool,
    },
    Choice(Vec<String>),
}

impl Range {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let bad = |cause: &str| {
            Error::input(format!("the range `{text}` {cause}")).with_help(
                "write 1..12 for whole numbers, 0.1..0.9 or 1ms..50ms for any value between, \
                 1ms..1s:log for an even logarithm, or a list such as lru,fifo",
            )
        };
        fn ends(item: &str) -> Option<(&str, &str)> {
            item.split_once("..").filter(|(low, _)| low.contains(|c: char| c.is_ascii_digit()) && !item.contains('/'))
        }
        let items = list_items(text);
        if items.contains(&"") {
            return Err(bad("has an empty value"));
        }
        let Some((low, rest)) = items.iter().find_map(|item| ends(item)) else {
            return Ok(Self::Choice(items.into_iter().map(str::to_owned).collect()));
        };
        let (high, log) = match rest.trim_start_matches('=').split_once(':') {
            _ if items.len() > 1 => return Err(bad("mixes a list with a range")),
            Some((high, scale)) if scale.trim().eq_ignore_ascii_case("log") => (high, true),
            Some(_) => return Err(bad("may end in `:log`, but takes no step")),
            None => (rest.trim_start_matches('='), false),
        };
        if high.starts_with('.') {
            return Err(bad("has three dots"));
        }
        let whole = [low, high].iter().all(|end| end.trim().parse::<i64>().is_ok());
        let ((low, low_unit), (high, high_unit)) = (amount(low)?, amount(high)?);
        if low_unit != high_unit && low != 0.0 {
            Err(bad("has a unit at one end, so it needs one at both"))
        } else if low > high {
            Err(bad("runs downwards"))
        } else if log && low <= 0.0 {
            Err(bad("is logarithmic, so it must start above 0"))
        } else if !(high - low).is_finite() || (whole && high.max(-low) > LARGEST_WHOLE) {
            Err(bad("is too wide"))
        } else {
            Ok(Self::Between { low, high, whole, log })
        }
    }

    /// One value, as `--set` takes it. Every range uses one random number, so changing one leaves the others' draws.
    pub(super) fn draw(&self, stream: &mut Stream) -> String {
        let part = stream.uniform();
        match *self {
            Self::Choice(ref items) => items[(part * items.len() as f64) as usize].clone(),
            Self::Between { low, high, whole, log } => {
                let top = if whole { high + 1.0 } else { high };
                let value =
                    if log { (low.ln() + part * (top.ln() - low.ln())).exp() } else { low + part * (top - low) };
                // Four digits keep the worst model readable. A narrow range needs more.
                let narrowness = (high.abs().max(low.abs()) / (high - low)).log10().clamp(0.0, 12.0);
                let value = if whole { value.floor() } else { rounded(value, 4 + narrowness as usize) };
                value.clamp(low, high).to_string()
            }
        }
    }

    pub(crate) fn is_numeric(&self) -> bool {
        match self {
            Self::Between { .. } => true,
            Self::Choice(items) => items.iter().all(|item| amount(item).is_ok()),
        }
    }

    pub(crate) fn is_log(&self) -> bool {
        matches!(self, Self::Between { log: true, .. })
    }

    /// How it is drawn, in words.
    pub(crate) fn manner(&self) -> &'static str {
        match self {
            Self::Between { whole: true, log: true, .. } => "whole, log-uniform",
            Self::Between { whole: true, .. } => "whole",
            Self::Between { log: true, .. } => "log-uniform",
            Self::Between { .. } => "uniform",
            Self::Choice(_) => "one of",
        }
    }
}

pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Purpose;

    fn share_below(range: &str, limit: f64) -> f64 {
        let (range, mut stream) = (Range::parse(range).unwrap(), Stream::new(1, Purpose::Study, 0));
        (0..4000).filter(|_| amount(&range.draw(&mut stream)).unwrap().0 < limit).count() as f64 / 4000.0
    }

    #[test]
    fn draws_follow_their_distributions() {
        let cases = [
            ("1..4", 3.5, 0.75),
            ("1.0..4.0", 2.5, 0.5),
            ("0..8ms", 0.002, 0.25),
            ("1ms..10s:log", 0.01, 0.25),
            ("1..99:log", 10.0, 0.5),
            ("0.99990..0.99994", 0.999_91, 0.25),
            ("1ms,2,3,4", 1.0, 0.25),
        ];
        // Four standard errors of a share of 4,000 draws.
        cases
            .iter()
            .for_each(|(range, limit, share)| assert!((share_below(range, *limit) - share).abs() < 0.032, "{range}"));
    }

    #[test]
    fn a_senseless_range_is_refused() {
        for range in ["", "5..1", "0..1:log", "1..5:2", "1..5ms", "1..", "1...5", "1..3,7", "a,,b", "-1e308..1e308"] {
            assert!(Range::parse(range).is_err(), "{range}");
        }
        assert!(!Range::parse("../a1.gz,../b.gz").unwrap().is_numeric());
    }
}
