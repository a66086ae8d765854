//! Ranges such as `1..12`, `0.1..0.9:0.2` and `1ms..5ms:1ms`, counted in exact decimals so that they never drift.

use super::quantity::{self, TimeUnit};
use super::{limits, sweep};
use crate::{Error, Result};

/// `digits` × 10^`power` of a unit.
#[derive(Clone, Copy)]
struct Decimal {
    digits: i128,
    power: i32,
    unit: Option<TimeUnit>,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let (number, unit) = quantity::split_unit(text);
        let unit = if unit.is_empty() { None } else { Some(TimeUnit::parse(unit).ok()?) };
        let (mantissa, power) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let power = i32::from(power.parse::<i8>().ok()?) - i32::from(i8::try_from(fraction.len()).ok()?);
        Some(Self { digits: format!("{whole}{fraction}").replace('_', "").parse().ok()?, power, unit })
    }

    /// As a count of 10^`power` of a unit that is no larger than its own.
    fn count(self, power: i32, unit: Option<TimeUnit>) -> Option<i128> {
        let ratio = self.unit.zip(unit).map_or(1, |(own, common)| own.0 / common.0);
        10_i128.checked_pow((self.power - power).unsigned_abs())?.checked_mul(self.digits)?.checked_mul(ratio.into())
    }
}

/// The values of a range, or `None` if `text` is not meant as one.
pub(super) fn expand(text: &str) -> Option<Result<Vec<String>>> {
    let (first, rest) = text.split_once("..")?;
    let first = Decimal::parse(first)?;
    let explain = |error: Error| error.context(format!("in the range `{}`", quantity::brief(text)));
    Some(values(first, rest.trim_start_matches('=')).map_err(explain))
}

fn values(first: Decimal, rest: &str) -> Result<Vec<String>> {
    let bad = |cause: &str| {
        Error::input(cause)
            .with_help("write FIRST..LAST or FIRST..LAST:STEP, as in 1..12, 0.1..0.9:0.2 or 1ms..5ms:1ms")
    };
    let (last, step) = rest.split_once(':').map_or((rest, None), |(last, step)| (last, Some(step)));
    let last = Decimal::parse(last).filter(|_| !last.starts_with('.'));
    let last = last.ok_or_else(|| bad("the end is not a number or a time"))?;
    let step = step.map(|step| Decimal::parse(step).ok_or_else(|| bad("the step is not a number or a time")));
    let step = step.transpose()?;
    let given = || [first, last].into_iter().chain(step);
    let unit = given().filter_map(|part| part.unit).min();
    if unit.is_some() && given().any(|part| part.unit.is_none() && part.digits != 0) {
        return Err(bad("one part has a unit, so each needs one"));
    }
    let power = given().map(|part| part.power).fold(0, i32::min);
    let count = |part: Decimal| part.count(power, unit).ok_or_else(|| bad("the numbers have too many digits"));
    let one = count(Decimal { digits: 1, power: 0, unit })?;
    let (from, to, by) = (count(first)?, count(last)?, step.map_or(Ok(one), count)?);
    let length = to.checked_sub(from).ok_or_else(sweep::too_many)?;
    if by == 0 {
        return Err(bad("the step is 0"));
    } else if length != 0 && (length < 0) != (by < 0) {
        return Err(bad("the step leads away from the end, so there are no values"));
    } else if step.is_none() && length % one != 0 {
        return Err(bad("steps of 1 miss the end, so a step is needed"));
    }
    let steps = length.checked_div(by).filter(|&steps| steps < limits::SWEEP_POINTS as i128);
    let write = |value: i128| {
        let (whole, fraction) = (value.unsigned_abs() / one.unsigned_abs(), value.unsigned_abs() % one.unsigned_abs());
        let number = format!("{whole}.{fraction:0places$}", places = power.unsigned_abs() as usize);
        let number = number.trim_end_matches('0').trim_end_matches('.');
        format!("{}{number}{}", if value < 0 { "-" } else { "" }, unit.map_or("", TimeUnit::symbol))
    };
    Ok((0..=steps.ok_or_else(sweep::too_many)?).map(|n| write(from + n * by)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_inclusive_and_exact() {
        let cases = [
            ("8..11", "8 9 10 11"),
            ("1..12:4", "1 5 9"),
            ("0.1..0.4:0.1", "0.1 0.2 0.3 0.4"),
            ("-0.05..0.05:0.05", "-0.05 0 0.05"),
            ("1e3..3e3:1e3", "1000 2000 3000"),
            ("0..2ms", "0ms 1ms 2ms"),
            ("500us..1.5 ms:500us", "500us 1000us 1500us"),
            ("30s..1min:15s", "30s 45s 60s"),
            ("3..1:-1", "3 2 1"),
        ];
        for (range, values) in cases {
            assert_eq!(expand(range).unwrap().unwrap().join(" "), values);
        }
    }

    #[test]
    fn a_senseless_range_is_refused_and_a_path_is_no_range() {
        for range in ["5..1", "1..5:0", "0.1..0.5", "1..5ms", "1..", "1...5", "1..1e9", "1e-99..1e99", "1..2:x"] {
            assert!(expand(range).unwrap().is_err(), "{range}");
        }
        assert!(expand("../traces/a.gz").is_none());
    }
}
