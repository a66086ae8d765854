//! The limits of a scenario. Each is checked before the memory for it is allocated.

/// The bytes of a TOML scenario.
pub(super) const TOML_BYTES: usize = 4 << 20;
/// Its keys, tables and lists.
pub(super) const TOML_PARTS: usize = 500_000;
/// The bytes of a JMVA file, which may hold a great many stored results.
pub(super) const JMVA_BYTES: usize = 64 << 20;
/// The bytes of a JMVA file without its stored results.
pub(super) const JMVA_MODEL_BYTES: usize = 16 << 20;
/// The elements and pieces of text in that part.
pub(super) const XML_NODES: u32 = 1_000_000;
/// The attributes of one XML element, and the namespaces of a file.
pub(super) const XML_ATTRIBUTES: usize = 100;
/// The service times of all of a JMVA model's load-dependent stations.
pub(super) const LOAD_DEPENDENT_TIMES: usize = 2_000_000;
/// Tables and lists inside one another.
pub(super) const NESTING: usize = 32;
/// The characters of a station's, class's, domain's or level's name.
pub(super) const NAME_LENGTH: usize = 200;
/// Stations, and also memory domains.
pub(super) const STATIONS: usize = 10_000;
/// Classes.
pub(super) const CLASSES: usize = 1_000;
/// Stations times classes, and periods times classes.
pub(super) const PAIRS: usize = 1_000_000;
/// The servers of one station.
pub(super) const SERVERS: u64 = 1_000_000;
/// The jobs of one class.
pub(super) const POPULATION: f64 = 10_000_000.0;
/// The mean visits of a job to one station.
pub(super) const VISITS: f64 = 1e12;
/// Frames, and the pages of a program or of a level of the hierarchy.
pub(super) const FRAMES: u64 = 1_000_000_000;
/// The cylinders of all rotating disks together.
pub(super) const CYLINDERS: u64 = 10_000_000;
/// The levels of a hierarchy.
pub(super) const LEVELS: usize = 64;
/// The stations on one class's explicit route, whose visit counts take cubic time.
pub(super) const ROUTE_STATIONS: usize = 256;
/// The steps from one station to another, over the routes of all classes.
pub(super) const ROUTE_STEPS: usize = 20_000_000;
/// Independent replications.
pub(super) const REPLICATIONS: u64 = 10_000;
/// The points of a sweep.
pub(super) const SWEEP_POINTS: usize = 100_000;
/// The keys of a sweep.
pub(super) const SWEEP_KEYS: usize = 64;
/// The memory for the values at all the points of a sweep.
pub(super) const SWEEP_BYTES: usize = 256 << 20;
/// The shortest time above zero, in seconds.
pub(super) const SHORTEST_TIME: f64 = 1e-12;
/// The longest time, in seconds.
pub(super) const LONGEST_TIME: f64 = 1e12;
/// The variance of a time over the square of its mean.
pub(super) const VARIABILITY: f64 = 1e12;
