//! Scenarios that are impossible, senseless, mistyped or too large.

use super::*;
use crate::ErrorKind;

const DISK: &str = "disk={cylinders=100,seek_min=10ms,seek_max=10ms,rotation=20ms,transfer=0}";
const LEVELS: &str = "hierarchy.levels=[{name=a,access=1us,capacity=20},{name=b,access=1ms}]";
const ENDLESS: &str = "classes.e={population=1,program={reference_time=1us,loop={pages=3}}}";
const LIFETIME: &str = "classes.users.program={lifetime={scale=1ms,exponent=1}}";

/// Expands the constants above, and `U` for the class `users`.
fn expand(overrides: &str) -> String {
    let words = [
        ("PAGED", PAGED),
        ("DISK", DISK),
        ("LEVELS", LEVELS),
        ("ENDLESS", ENDLESS),
        ("LIFETIME", LIFETIME),
        ("U.", "classes.users."),
    ];
    words.iter().fold(overrides.to_owned(), |text, (word, full)| text.replace(word, full))
}

/// Each line is the overrides, the key to blame, and words of the message or its help.
const REFUSED: &str = "
classes={} | classes | no classes
U.population=0 | U.population | no jobs at all
classes.x={population=1} | classes.x | no work
U.visits={cpu=0,disk=0} | classes.users | no work
classes.x={demand={cpu=1}} | classes.x | neither a population nor arrivals
U.arrival_rate=1 | U.arrival_rate | cannot both
classes.x={arrival_rate=1,think=1,demand={cpu=0.1}} | classes.x.think | delay
U.demand.cpu=1 | U.demand.cpu | only two
U.visits={cpu=6} | U.service.disk | no visits
U.visits.drum=1 | U.visits.drum | no time
U.start=cpu | U.start | route
U.visits={}; U.route={cpu={disk=1},disk={cpu=1}} | U.route | never end
U.visits={}; U.route={cpu={disk=0.7,cpu=0.4}} | U.route.cpu | more than 1
U.visits={}; U.route={cpu={cpu=0.5}} | U.service.disk | never reaches
U.route={cpu={disk=0.5},disk={cpu=1}} | U.service.cpu | makes 2 visits
U.think={hyperexponential=[[0.5,1],[0.4,2]]} | U.think.hyperexponential | sum to 0.9
U.think={constant=1,variance=2} | U.think.variance | goes with
stations.cpu.discipline=rr | stations.cpu | quantum
stations.cpu.discipline=sstf | stations.cpu.discipline | needs a rotating disk
stations.disk.DISK; stations.disk.discipline=ps | stations.disk.discipline | elevator
stations.disk.DISK; stations.disk.servers=2 | stations.disk.servers | one server
stations.cpu={discipline=ps,switch_overhead=1us} | stations.cpu.switch_overhead | `rr`
stations.cpu={discipline=delay,speed=2} | stations.cpu.speed | `ps`
memory.m.capacity=3; U.memory=m; U.size=4 | U.size | capacity
classes.x={arrival_rate=10,demand={cpu=0.1}} | classes.x.arrival_rate | saturate station `cpu`
classes.x={interarrival.constant=1,demand={cpu=1.5}}; stations.cpu.speed=[2,1.4] | classes.x.interarrival | saturate
classes.x={arrival_rate=51,visits={disk=1}}; stations.disk.DISK | classes.x.arrival_rate | saturate station `disk`
classes.x={arrival_rate=1,demand={cpu=0.6,disk=0.6},memory=m}; memory.m.capacity=1.9 | memory.m.capacity | saturate memory
LIFETIME | U.program | [paging]
PAGED; paging.frames=9 | paging.frames | fewer frames (9) than jobs in memory (10)
PAGED; paging.allocation=fixed | classes.users | `frames` is missing
PAGED; paging.allocation=fixed; U.frames=11 | paging.frames | need 110 frames
PAGED; paging.allocation=pff | paging | window
PAGED; paging.policy=opt | paging.policy | replay
PAGED; paging.policy=ws | paging.policy | working-set
PAGED; LIFETIME; paging.allocation=global | paging.allocation | lifetime
PAGED; paging.allocation=global; stations.cpu.discipline=ps | stations.cpu.discipline | `rr`
PAGED; paging.allocation=global; paging.floating=true | paging.floating | equal
PAGED; paging.load_control=l=s; paging.floating=true | paging.load_control | floating
PAGED; paging.load_control=working-set | paging.load_control | pff
PAGED; paging.station=cpu | paging.station | is the CPU
PAGED; paging.station=[drum,drum] | paging.station.1 | twice
PAGED; paging.read=0 | paging.read | above 0
PAGED; U.memory=m; memory.m={capacity=2,swap={station=cpu,time=1}} | memory.m.swap.station | is the CPU
PAGED; stations.cpu.DISK | stations.cpu.disk | first station
PAGED; U.program.scan={} | U.program.scan | cannot both
PAGED; U.program.reference_time=0 | U.program.reference_time | above 0
PAGED; U.program={reference_time=1us,trace=-} | U.program.trace | standard input
PAGED; U.program={reference_time=1us,trace=src} | U.program.trace | must be a file
PAGED; U.program={lifetime={table=[[2,1],[2,3]]}} | U.program.lifetime.table.1 | increase
PAGED; ENDLESS; classes.e.think=1 | classes.e.think | never ends
PAGED; ENDLESS; classes.e.memory=m; memory.m.capacity=1 | classes.e.memory | swap quantum
PAGED; ENDLESS; periods=[{duration=1,population={e=2}},{duration=1}] | classes.e | by period
PAGED; classes.e={arrival_rate=1,program={reference_time=1us,scan={}}} | classes.e | be open
PAGED; LEVELS | hierarchy | last level
LEVELS | classes.users | references
LEVELS; LIFETIME | U.program.lifetime | no references
LEVELS; U.program.scan={}; U.population=21 | hierarchy.levels.0.capacity | under one page
LEVELS; classes.users={arrival_rate=1,demand={cpu=0.1},program={scan={}}} | classes.users | nothing bounds
LEVELS; hierarchy.levels.1.name=drum | hierarchy.levels.1.name | clashes
LEVELS; hierarchy.levels.1.hit=1 | hierarchy.levels.1.hit | mixed
LEVELS; hierarchy.switch_after=3 | hierarchy.switch_after | from 1 to 2
hierarchy.levels=[{name=a,access=1,hit=0.9},{name=b,access=2,hit=1}] | hierarchy.levels | all references
simulation={duration=5,warmup=5} | simulation.warmup | shorter
simulation.confidence=95 | simulation.confidence | fraction
";

#[test]
fn each_impossible_model_is_refused_by_name() {
    for line in REFUSED.trim().lines().map(expand) {
        let [overrides, key, words] = line.split(" | ").collect::<Vec<_>>()[..] else { panic!("{line}") };
        let error = refusal(overrides);
        assert!(
            error.key() == Some(key) && format!("{} {:?}", error.message(), error.help()).contains(words),
            "{line}\n{error}"
        );
    }
}

#[test]
fn models_just_inside_the_rules_are_accepted() {
    let cases = [
        "classes.x={arrival_rate=9.99,demand={cpu=0.1}}",
        "classes.x={arrival_rate=19,demand={cpu=0.1}}; stations.cpu.servers=2",
        "classes.x={arrival_rate=1e6,demand={cpu=9}}; stations.cpu.discipline=delay",
        "classes.x={arrival_rate=99,visits={disk=1}}; stations.disk.DISK; stations.disk.discipline=sstf",
        "classes.x={arrival_rate=1,demand={cpu=1.5},memory=m}; memory.m.capacity=1; stations.cpu.speed=[2,1]",
        "memory.m.capacity=0.3; U.memory=m; U.size=0.1; PAGED; paging.frames=3",
        "PAGED; LIFETIME; paging.frames=1",
        "PAGED; paging.allocation=fixed; U.frames=10",
        "PAGED; paging.window=5; paging.cluster=2; U.frames=1000; U.goal=1; U.weight=2; stations.cpu.quantum=1",
        "PAGED; ENDLESS; classes.e.memory=m; memory.m={capacity=1,swap={station=drum,time=1,quantum=1}}",
        "LEVELS; U.program.scan={}; U.population=20",
        "U.population=1e6",
        "U.population=0.5",
    ];
    cases.iter().for_each(|overrides| assert!(!model(&expand(overrides)).classes.is_empty()));
}

#[test]
fn a_syntax_error_names_its_line_and_likely_cause() {
    let cases = [
        ("think = “5 s”", "curly quotes"),
        ("think = 0,5", "decimal comma"),
        ("think = \"0,5 s\"", "decimal comma"),
        ("think = { mean = 0,5 }", "decimal comma"),
        ("think = 5ms", "needs quotes"),
        ("think = 5 ms", "needs quotes"),
        ("memory = main", "needs quotes"),
        ("think = .5", "each side"),
        ("think\u{a0}= 5", "non-breaking"),
        ("program.trace = \"C:\\data\\x\"", "backslash"),
        ("Population = 3", "twice"),
        ("seed = 3", "belongs under [simulation]"),
        ("think = [1, 2]", "expected"),
    ];
    for (line, cause) in cases {
        let error = parse(&TERMINALS.replace("think = \"5 s\"", line)).and_then(|s| s.model()).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("test.toml:10:"), "{error}");
    }
}

#[test]
fn what_is_too_large_is_refused_as_a_limit() {
    let many = |count: usize, line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    let stations = |count| format!("[stations]\n{}", many(count, |n| format!("s{n} = {{}}\n")));
    let class = "[classes.c]\npopulation = 1\n";
    let texts = [
        " ".repeat(5 << 20),
        many(20_000, |n| format!("k{n}{} = 1\n", ".a".repeat(30))),
        format!("<model {}/>", many(101, |n| format!("a{n}='' "))),
        format!("title = {}{}", "[".repeat(40), "]".repeat(40)),
        format!("stations.{} = {{}}", "x".repeat(201)),
        stations(10_001),
        stations(2_000) + &many(501, |n| format!("[classes.c{n}]\n")),
        stations(300) + class + &many(299, |n| format!("route.s{n}.s{} = 1\n", n + 1)),
        stations(9_000) + class + &many(9_000, |n| format!("demand.s{n} = 1\nvisits.s{n} = 0.5\n")),
        format!("{TERMINALS}[sweep]\nclasses.users.size = '1..1000'\nclasses.users.weight = '1..101'"),
        format!("{TERMINALS}[sweep]\nclasses.users.size = '1..1e18'"),
    ];
    for (n, text) in texts.iter().enumerate() {
        let error = parse(text).and_then(|scenario| models(&scenario)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "text {n}: {error}");
    }
}
