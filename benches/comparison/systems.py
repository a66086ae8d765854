"""Event simulation, exact MVA, skipping, and a sweep on two cores."""

import json
import random

from .harness import against, table

VISITS_A_JOB = 16
TERMINALS = """
[stations]
cpu = {}
disk1 = {}
disk2 = {}
disk3 = {}
disk4 = {}

[classes.users]
population = 10
think = 10
service = { cpu = 0.5, disk1 = 1, disk2 = 1, disk3 = 1, disk4 = 1 }
visits = { cpu = 8, disk1 = 2, disk2 = 2, disk3 = 2, disk4 = 2 }
"""

MURAOKA = """
[stations]
cpu = {}
drum = {}

[classes.small]
population = 1
program = { reference_time = "1us", two_stack = "pattern2" }

[classes.large]
population = 1
program = { reference_time = "1us", two_stack = "pattern3" }

[paging]
station = "drum"
frames = 80
allocation = "global"
policy = "lru"
read = { constant = "10ms" }
"""


def settings(values):
    return [word for key, value in values.items() for word in ("--set", f"{key}={value}")]


def for_duration(seconds):
    return settings({"simulation.duration": seconds, "simulation.warmup": 0})


def simulate_once(bench, scenario, seconds, *options):
    """A timing whose answer is the summary of the run, with its rows."""
    timing = bench.pagesim_once("simulate", scenario, *for_duration(seconds), *options, form="json")
    report = json.loads(timing.answer)
    timing.answer = {**report["points"][0]["methods"][0]["run"], "rows": report["rows"]}
    return timing


def simulate(bench, *arguments):
    return bench.typical(lambda: simulate_once(bench, *arguments))


def of_class(rows, metric, name):
    return next(row for row in rows if (row["metric"], row["class"]) == (metric, name) and not row["station"])


def network(demands, populations, think=0):
    """A closed model; `demands` has a row for each station."""
    lines = ["[stations]", *(f's{station} = {{ discipline = "ps" }}' for station in range(len(demands)))]
    for index, population in enumerate(populations):
        demand = ", ".join(f"s{station} = {row[index]}" for station, row in enumerate(demands))
        lines += [f"[classes.c{index}]", f"population = {population}", f"think = {think}", f"demand = {{ {demand} }}"]
    return "\n".join(lines)


def random_demands(stations, classes):
    draw = random.Random(1)
    return [[round(draw.uniform(0.1, 1.0), 3) for _ in range(classes)] for _ in range(stations)]


def events(bench):
    scenario, seconds = bench.written("terminals.toml", TERMINALS), 10_000_000

    def duel(theirs):
        return bench.duel(lambda: simulate_once(bench, scenario, seconds), theirs)

    def row(name, duel, their_services, their_throughput, target):
        throughput = of_class(duel.ours.answer["rows"], "throughput", "users")["value"]
        services = throughput * VISITS_A_JOB * seconds
        verdict = bench.agree(f"throughput beside {name}", throughput, their_throughput, 0.02)
        rates = services / duel.ours.cpu / 1e6, their_services / duel.theirs.cpu / 1e6
        return name, *rates, *duel.against(target, services / their_services), round(duel.ours.mib), verdict

    simpy = duel(lambda: bench.peer("simpy_terminals", 100_000))
    ldes, completions = bench.peer("line_terminals", "terminals.json").answer, 4_000_000
    line = duel(lambda: bench.once(ldes, "solve", "terminals.json", "-s", completions, "-o", "line.json"))
    # LINE counts the end of a think as a completion, and its first station is the terminals.
    flows = [flow for [flow] in json.loads((bench.work / "line.json").read_text())["metrics"]["TN"]]
    rows = [
        row("SimPy", simpy, simpy.theirs.answer["services"], simpy.theirs.answer["throughput"], 100),
        row("LINE", line, completions * sum(flows[1:]) / sum(flows), flows[0], 6),
    ]
    columns = ["Peer", "pagesim, M/s", "Peer, M/s", "Ratio", "Range", "pagesim, MiB", "Throughput"]
    table("Service completions in a simulation of ten terminals, a CPU and four disks", columns, rows)


def mva(bench):
    demands, populations = random_demands(10, 3), [30, 30, 30]
    scenario = bench.written("mva.toml", network(demands, populations))
    duel = bench.duel(
        lambda: bench.pagesim_once("solve", scenario, "--method", "mva"),
        lambda: bench.peer("line_mva", demands, populations),
    )
    verdicts = {
        bench.agree("MVA", float(of_class(duel.ours.rows(), "throughput", f"c{index}")["value"]), throughput, 1e-9)
        for index, throughput in enumerate(duel.theirs.answer)
    }
    row = duel.ours.cpu * 1000, round(duel.theirs.cpu * 1000), *duel.against(100), ", ".join(verdicts)
    columns = ["pagesim, ms", "LINE, ms", "Ratio", "Range", "Throughputs"]
    table("Exact MVA of (30, 30, 30) jobs at 10 stations", columns, [row])


def skipping(bench):
    scenario = bench.written("muraoka.toml", MURAOKA)
    fast, plain = simulate(bench, scenario, 2000), simulate(bench, scenario, 200, "--set", "simulation.skip=false")
    rates = [side.answer["references"] / side.cpu for side in (fast, plain)]
    # Cold faults weigh on a short run, so the answers are compared at one length.
    short = simulate(bench, scenario, 200)
    ours, theirs = (of_class(side.answer["rows"], "miss_ratio", "large") for side in (short, plain))
    # The two runs draw different numbers, so they may differ by their confidence intervals.
    slack = sum(side["high"] - side["low"] for side in (ours, theirs)) / theirs["value"]
    verdict = bench.agree("miss ratio with skipping", ours["value"], theirs["value"], slack)
    row = against(rates[0] / 1e6, 1000, "M/s"), f"{rates[1] / 1e6:.1f} M/s", against(rates[0] / rates[1], 10), verdict
    columns = ["References, skipping", "One by one", "Ratio", "Miss ratio"]
    table("Muraoka's Patterns 2 and 3 under global LRU in 80 frames", columns, [row])


def sweep(bench):
    command = ["simulate", bench.written("terminals.toml", TERMINALS), "--sweep", "classes.users.population=1..24"]
    command += [*for_duration(500_000), "--format", "csv"]
    duel = bench.duel(
        lambda: bench.once(bench.binary, *command, "-j", 2),
        lambda: bench.once(bench.binary, *command, "-j", 1),
        key=lambda timing: timing.wall,
    )
    two, one = duel.ours, duel.theirs
    if one.answer != two.answer:
        bench.failures.append("the sweep's rows depend on -j")
    row = one.wall, two.wall, *duel.against(1.8), "same" if one.answer == two.answer else "DIFFER"
    table("A sweep of 24 populations, in elapsed seconds", ["-j 1", "-j 2", "Gain", "Range", "Rows"], [row])
