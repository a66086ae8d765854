//! The range of an axis, and the words at its ticks.
//!
//! A ruler turns values into small, well-behaved coordinates, so that drawing works alike for nanoseconds and for
//! billions.

use crate::report::{Scale, grouped};

/// Values are held within this magnitude and its reciprocal, so that no difference or ratio overflows.
const LARGEST: f64 = 1e300;
/// The room left beyond the data, as a part of their range.
const MARGIN: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spacing {
    /// A tick at each whole coordinate, which stands for `(first + coordinate) * step`.
    Even { first: f64, step: f64 },
    /// A tick at each whole coordinate, which stands for `10 ^ (coordinate * step)`.
    Decades { step: f64 },
    /// A logarithmic axis with ticks at 1, 2 and 5, whose coordinates count in `unit`.
    WithinDecades { unit: f64 },
    /// Positions 0, 1, …, without ticks.
    Slots,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    pub(super) spacing: Spacing,
    /// The coordinates of the two ends.
    pub(super) ends: (f64, f64),
}

/// Whether a value has a place on a scale.
pub(super) fn admits(scale: &Scale, value: f64) -> bool {
    match scale {
        Scale::Linear => value.is_finite(),
        Scale::Log => value.is_finite() && value > 0.0,
        Scale::Categories(names) => value >= -0.5 && value < names.len() as f64 - 0.5,
    }
}

impl Ruler {
    /// A ruler with at most about `ticks` ticks that covers those of `values` that the scale admits.
    pub(super) fn new(scale: &Scale, values: impl IntoIterator<Item = f64>, ticks: f64) -> Self {
        let (mut least, mut most, mut whole) = (f64::INFINITY, f64::NEG_INFINITY, true);
        for value in values.into_iter().filter(|value| admits(scale, *value)) {
            let value = value.clamp(-LARGEST, LARGEST);
            (least, most, whole) = (least.min(value), most.max(value), whole && value.fract() == 0.0);
        }
        match scale {
            Scale::Categories(names) => Self { spacing: Spacing::Slots, ends: (-0.5, names.len().max(1) as f64 - 0.5) },
            Scale::Linear if least > most => Self::linear(0.0, 1.0, false, ticks),
            Scale::Linear => Self::linear(least, most, whole, ticks),
            Scale::Log if least > most => Self::log(0.0, 1.0, ticks),
            Scale::Log => Self::log(exponent(least), exponent(most), ticks),
        }
    }

    fn linear(mut least: f64, mut most: f64, whole: bool, ticks: f64) -> Self {
        let size = least.abs().max(most.abs());
        if size < 1.0 / LARGEST {
            (least, most) = (0.0, 1.0);
        } else if most - least <= 1e-9 * size {
            let reach = if whole { (0.5 * size).ceil() } else { 0.5 * size };
            (least, most) = (least - reach, most + reach);
        }
        let rough = (most - least) / ticks;
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= 0.999 * rough).unwrap_or(10.0) * power;
        // One tick alone gives no scale.
        let step = if (most / step).floor() > (least / step).ceil() { step } else { step / 2.0 };
        let step = if whole { step.max(1.0) } else { step };
        let (first, margin) = ((least / step).floor(), MARGIN * (most - least));
        let low = if least >= 0.0 { (least - margin).max(0.0) } else { least - margin };
        Self { spacing: Spacing::Even { first, step }, ends: (low / step - first, (most + margin) / step - first) }
    }

    fn log(least: f64, most: f64, ticks: f64) -> Self {
        // Anything wider than a factor of 5 holds two of the ticks at 1, 2 and 5.
        let margin = (MARGIN * (most - least)).max((0.72 - (most - least)) / 2.0);
        let (low, high) = (least - margin, most + margin);
        if high.ceil() - low.floor() <= 3.0 {
            let spacing = Spacing::WithinDecades { unit: 10f64.powf(low.floor()) };
            return Self { spacing, ends: (10f64.powf(low - low.floor()), 10f64.powf(high - low.floor())) };
        }
        let step = ((high - low) / (1.2 * ticks)).ceil();
        Self { spacing: Spacing::Decades { step }, ends: (low / step, high / step) }
    }

    /// The coordinate of a value; one that lies beyond an end is put there.
    pub(super) fn coordinate(&self, value: f64) -> f64 {
        let coordinate = match self.spacing {
            Spacing::Even { first, step } => value / step - first,
            Spacing::Decades { step } => exponent(value) / step,
            Spacing::WithinDecades { unit } => value / unit,
            Spacing::Slots => value,
        };
        coordinate.max(self.ends.0).min(self.ends.1)
    }

    /// Whether there are values on both sides of zero.
    pub(super) fn spans_zero(&self) -> bool {
        matches!(self.spacing, Spacing::Even { first, .. } if self.ends.0 < -first && -first < self.ends.1)
    }

    /// What is written at the tick with this coordinate.
    pub(super) fn label(&self, coordinate: f64) -> String {
        let (value, plain) = match self.spacing {
            Spacing::Even { first, step } => {
                let largest = ((first + self.ends.0) * step).abs().max(((first + self.ends.1) * step).abs());
                ((first + coordinate.round()) * step, (1e-3..1e7).contains(&largest))
            }
            Spacing::Decades { step } => {
                let power = coordinate.round() * step;
                if self.ends.0 * step <= -5.0 || self.ends.1 * step >= 7.0 {
                    return format!("10{}", superscript(power as i32));
                }
                (10f64.powf(power), true)
            }
            Spacing::WithinDecades { unit } => (coordinate * unit, unit >= 1e-5 && unit * self.ends.1 < 1e7),
            Spacing::Slots => return String::new(),
        };
        number(value, plain)
    }

    /// The values of the unlabelled ticks that show an axis of this many pixels to be logarithmic.
    pub(super) fn minor_ticks(&self, length: f64) -> Vec<f64> {
        const SHORTEST_DECADE: f64 = 40.0;
        let (low, high) = match self.spacing {
            Spacing::Decades { step } => (self.ends.0 * step, self.ends.1 * step),
            Spacing::WithinDecades { unit } => (exponent(self.ends.0 * unit), exponent(self.ends.1 * unit)),
            _ => return Vec::new(),
        };
        let decades = (low.floor() as i32..=high as i32).filter(|_| length >= SHORTEST_DECADE * (high - low));
        let values = decades.flat_map(|decade| (1..10).map(move |digit| f64::from(digit) * 10f64.powi(decade)));
        values.filter(|value| (low..=high).contains(&value.log10())).collect()
    }

    /// The longest of the labels, near enough.
    pub(super) fn longest_label(&self) -> String {
        let (low, high) = (self.ends.0.ceil(), self.ends.1.floor());
        let coordinates = match self.spacing {
            Spacing::WithinDecades { .. } => [1.0, 1.0, 10f64.powf(high.log10().floor()), 1.0],
            _ => [low, low + 1.0, high - 1.0, high],
        };
        let labels = coordinates.into_iter().map(|coordinate| self.label(coordinate));
        labels.max_by_key(|label| label.chars().count()).unwrap_or_default()
    }
}

fn exponent(value: f64) -> f64 {
    value.clamp(1.0 / LARGEST, LARGEST).log10()
}

/// A round number without the dust of binary fractions, written out or with a power of ten.
fn number(value: f64, plain: bool) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let sign = if value < 0.0 { "−" } else { "" };
    let scientific = format!("{:.11e}", value.abs());
    let size: f64 = scientific.parse().unwrap_or(value.abs());
    match scientific.split_once('e') {
        Some((digits, power)) if !plain => {
            let digits = digits.trim_end_matches('0').trim_end_matches('.');
            format!("{sign}{digits}×10{}", superscript(power.parse().unwrap_or(0)))
        }
        _ if size.fract() == 0.0 => format!("{sign}{}", grouped(size as u64)),
        _ => format!("{sign}{size}"),
    }
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}
