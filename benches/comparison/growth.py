"""Time and memory at one size and at ten times that size."""

from .harness import table
from .systems import TERMINALS, network, random_demands, settings, simulate
from .traces import zipf_trace


def cases(bench):
    """What is measured, what grows, its smaller size, and a function from a size to a timing and its units of work."""

    def replay(policy, references=1_000_000, pages=1_000_000, frames=10_000):
        trace = zipf_trace(bench, references, pages)
        return bench.pagesim("replay", trace, "--policy", policy, "--frames", frames), references

    def profile(references=10_000_000, pages=1_000_000):
        return bench.pagesim("profile", zipf_trace(bench, references, pages), "--frames", 1000), references

    def events(scenario, seconds, *options):
        timing = simulate(bench, bench.written("growth.toml", scenario), seconds, *options)
        return timing, timing.answer["events"]

    def terminals(count):
        # The think time grows with the terminals, so that the load stays the same.
        return events(TERMINALS, 1e6, *settings({"classes.users.population": count, "classes.users.think": 5 * count}))

    def sharing(jobs):
        return events(network(random_demands(5, 1), [jobs]), 500_000)

    def model(stations=10, classes=3, population=None):
        return network(random_demands(stations, classes), [population or 300 // classes] * classes)

    def solve(method, scenario):
        return bench.pagesim("solve", bench.written("growth.toml", scenario), "--method", method), None

    for policy in ("lru", "opt"):
        yield f"replay, {policy}", "references", 1_000_000, lambda size: replay(policy, references=size)
        yield f"replay, {policy}", "pages", 100_000, lambda size: replay(policy, 10_000_000, pages=size)
        yield f"replay, {policy}", "frames", 10_000, lambda size: replay(policy, 10_000_000, frames=size)
    yield "profile", "references", 1_000_000, lambda size: profile(references=size)
    yield "profile", "pages", 100_000, lambda size: profile(pages=size)
    yield "simulate", "terminals", 10_000, terminals
    yield "simulate", "jobs sharing processors", 1000, sharing
    yield "simulate", "stations", 10, lambda size: events(model(stations=size), 3e6 / size)
    yield "simulate", "classes", 10, lambda size: events(model(classes=size), 300_000)
    yield "solve, mva", "jobs of one class", 10_000, lambda size: solve("mva", model(classes=1, population=size))
    yield "solve, mva", "stations", 10, lambda size: solve("mva", model(stations=size, population=60))
    yield "solve, schweitzer", "classes", 30, lambda size: solve("schweitzer", model(classes=size))


def growth(bench):
    def rows():
        for what, grows, size, measure in cases(bench):
            (small, small_work), (large, large_work) = measure(size), measure(10 * size)
            each = small_work and f"{small.cpu / small_work * 1e9:.0f} → {large.cpu / large_work * 1e9:.0f}"
            sizes = f"{grows}, {size:,} → {10 * size:,}"
            yield what, sizes, f"{small.cpu:.3f} → {large.cpu:.3f}", each or "", f"{small.mib:.0f} → {large.mib:.0f}"

    table("Growth at ten times the size", ["Work", "What grows", "CPU, s", "ns a reference or event", "MiB"], rows())
