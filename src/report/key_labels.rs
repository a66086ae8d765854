//! The label of an axis along which a scenario's key varies.

/// The parts of a key that make its value a time.
const TIMES: &[&str] = &[
    "think",
    "demand",
    "service",
    "quantum",
    "switch_overhead",
    "overhead",
    "read",
    "write",
    "time",
    "swap_time",
    "reference_time",
    "access",
    "duration",
    "warmup",
    "rotation",
    "seek_min",
    "seek_max",
    "scale",
];

pub(super) fn label(key: &str, unit: Option<&str>) -> String {
    match unit {
        Some("jobs") => format!("Number of jobs ({key})"),
        Some(unit) => format!("{key} ({unit})"),
        None => key.to_owned(),
    }
}

/// What a key's plain numbers are measured in.
pub(super) fn unit(key: &str) -> Option<&'static str> {
    let parts: Vec<&str> = key.split('.').collect();
    // The second part of these keys is a name of the user's.
    let own = if matches!(parts[0], "classes" | "stations" | "memory") { 2 } else { 1 };
    let parts = parts.get(own..)?;
    match (*parts.first()?, *parts.last()?) {
        ("visits", _) => Some("visits a job"),
        (_, "variance") => Some("s²"),
        ("demand" | "service", _) | (_, "mean") => Some("s"),
        (_, "population") => Some("jobs"),
        (_, "arrival_rate" | "goal") => Some("jobs/s"),
        (_, "frames") => Some("frames"),
        (_, "pages") => Some("pages"),
        (_, "window") => Some("references"),
        (_, last) => TIMES.contains(&last).then_some("s"),
    }
}
