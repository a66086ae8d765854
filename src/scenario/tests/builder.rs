//! Models built in code.

use super::*;
use crate::build::{Allocation, Class, Discipline, Memory, Paging, Program, Station, Time};
use crate::trace::{Pattern, TraceFile};

#[test]
fn a_built_model_equals_the_same_one_read_from_a_file() {
    let trace = "src/scenario/tests/pages.csv";
    let program = Program::generated(Pattern::preset(1).unwrap(), 1e-6).writes(0.2);
    let users = Class::closed("users", 10).think(5.0).visits("cpu", 6.0, 0.01).visits("disk", 3.0, 0.025);
    let paging = Paging::new("drum", 100, Time::constant(0.01)).allocation(Allocation::Vms).write(0.0).overhead(1e-5);
    let built = Model::builder()
        .title("Terminals")
        .station(Station::new("cpu").discipline(Discipline::RoundRobin).quantum(0.1).servers(2).speed([1.0, 1.5]))
        .station(Station::new("disk"))
        .station(Station::new("drum"))
        .memory(Memory::new("main", 4.0).swap("drum", Time::with_variance(1.0, 0.5)))
        .class(users.program(program).memory("main").size(2.0).priority(-1).weight(3.0).frames(9))
        .class(Class::open("web", 0.5).demand("cpu", 0.2).frames(5).program(Program::lifetime(1e-3, 2.0)))
        .class(Class::closed("replay", 1).frames(5).program(Program::traced(TraceFile::new(trace), 1e-6)))
        .paging(paging.policy("clock".parse().unwrap()))
        .seed(u64::MAX)
        .precision(0.1)
        .duration(60.0)
        .replications(2)
        .set("paging.cluster", 4);
    let read = model(&format!(
        "{PAGED}; stations.cpu={{discipline=rr,quantum=0.1,servers=2,speed=[1,1.5]}}; \
         memory.main={{capacity=4,swap={{station=drum,time={{mean=1,variance=0.5}}}}}}; \
         classes.users.program.writes=0.2; classes.users.memory=main; classes.users.size=2; \
         classes.users.priority=-1; classes.users.weight=3; classes.users.frames=9; \
         classes.web={{arrival_rate=0.5,demand={{cpu=0.2}},frames=5,program.lifetime={{scale=1ms,exponent=2}}}}; \
         classes.replay={{population=1,frames=5,program={{reference_time=1us,trace={trace}}}}}; \
         paging={{station=drum,frames=100,read.constant=10ms,allocation=vms,write=0,overhead=10us,policy=clock,cluster=4}}; \
         simulation={{seed=18446744073709551615,precision=0.1,duration=1min,replications=2}}"
    ));
    assert_eq!(format!("{:#?}", built.build().unwrap()), format!("{read:#?}"));
}

#[test]
fn a_built_model_is_held_to_the_same_rules() {
    let blamed = |class: Class| {
        let error = Model::builder().station(Station::new("cpu")).class(class).build().unwrap_err();
        error.key().map(str::to_owned).unwrap()
    };
    assert_eq!(blamed(Class::open("a", 2.0).demand("cpu", 0.5)), "classes.a.arrival_rate");
    assert_eq!(blamed(Class::closed("a", 2).demand("cpu", f64::NAN)), "classes.a.service.cpu");
    assert_eq!(blamed(Class::closed("a", 2).demand("gpu", 1.0)), "classes.a.service.gpu");
    let twice = Model::builder().station(Station::new("cpu")).station(Station::new("cpu")).build();
    assert!(twice.unwrap_err().message().contains("twice"));
}

#[test]
fn another_policy_must_suit_the_model() {
    let with = |overrides: &str, policy: &str| model(overrides).with_policy(policy.parse().unwrap());
    assert_eq!(with(PAGED, "fifo").unwrap().paging.unwrap().policy.to_string(), "fifo");
    assert!(with(PAGED, "opt").is_err() && with("", "fifo").is_err());
    assert!(with(&format!("{PAGED}; paging.allocation=pff; paging.window=9"), "fifo").is_err());
}
