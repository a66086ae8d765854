"""Running, timing and printing."""

import csv
import io
import json
import os
import platform
import re
import resource
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
LIBCACHESIM = "0.3.5"
PEERS = [f"libcachesim=={LIBCACHESIM}", "simpy==4.1.*", "line-solver==3.0.8.0", "cmake", "ninja"]


@dataclass
class Timing:
    """One run: CPU seconds, elapsed seconds, peak resident MiB and its answer."""

    cpu: float
    wall: float
    mib: float
    answer: object

    def rows(self):
        return list(csv.DictReader(io.StringIO(self.answer)))


@dataclass
class Duel:
    """The median run of each side, and the ratio of their time to ours at each turn, in order of size."""

    ours: Timing
    theirs: Timing
    ratios: list

    def against(self, target, work=1):
        """The median ratio and its range. `work` is how many times more of it our side did."""
        least, middle, most = (work * ratio for ratio in (self.ratios[0], median(self.ratios), self.ratios[-1]))
        return against(middle, target), f"{least:,.1f} to {most:,.1f}"


def median(values, key=None):
    return sorted(values, key=key)[len(values) // 2]


class Bench:
    """The binary under test, a folder to work in, and what has gone wrong."""

    def __init__(self, binary, work, repeats):
        self.binary, self.work, self.repeats, self.failures = binary, work, repeats, []
        work.mkdir(parents=True, exist_ok=True)

    def call(self, *command, **options):
        """Runs a command in the work folder, and returns its output."""
        words = [str(word) for word in command]
        return subprocess.run(words, cwd=self.work, check=True, capture_output=True, text=True, **options).stdout

    def once(self, *command, **options):
        def cpu():
            usage = resource.getrusage(resource.RUSAGE_CHILDREN)
            return usage.ru_utime + usage.ru_stime

        # GNU time gives the peak memory, since a child of this process would inherit Python's.
        cpu_before, start = cpu(), time.perf_counter()
        output = self.call("/usr/bin/time", "-f", "%M", "-o", "peak", *command, **options)
        wall = time.perf_counter() - start
        return Timing(cpu() - cpu_before, wall, int((self.work / "peak").read_text()) / 1024, output)

    def typical(self, measure, key=lambda timing: timing.cpu):
        return median([measure() for _ in range(self.repeats)], key)

    def duel(self, ours, theirs, key=lambda timing: timing.cpu):
        """Runs two sides by turns, so that both meet the same noise."""
        turns = [(ours(), theirs()) for _ in range(self.repeats)]
        ratios = sorted(key(their) / key(our) for our, their in turns)
        return Duel(*(median(side, key) for side in zip(*turns)), ratios)

    def pagesim_once(self, *args, form="csv"):
        return self.once(self.binary, *args, "-j", 1, "--format", form)

    def pagesim(self, *args):
        return self.typical(lambda: self.pagesim_once(*args))

    def tool(self, name):
        """A program of the peers' environment, which is installed when first needed."""
        folder = self.work / "venv"
        stamp = folder / "installed"
        if not stamp.exists() or stamp.read_text() != str(PEERS):
            print("installing the peers", file=sys.stderr)
            self.call(sys.executable, "-m", "venv", folder)
            self.call(folder / "bin/python", "-m", "pip", "install", *PEERS)
            stamp.write_text(str(PEERS))
        return folder / "bin" / name

    def peer(self, task, *args):
        """Runs a task of peers.py, which times itself."""
        timing = self.once(self.tool("python"), HERE / "peers.py", task, json.dumps(args))
        report = json.loads(timing.answer.splitlines()[-1])
        return replace(timing, cpu=report["cpu"], mib=timing.mib - report["idle_mib"], answer=report["answer"])

    def made(self, name, make):
        """The path of an input, which `make` writes unless an earlier run did."""
        path = self.work / name
        if not path.exists():
            partial = path.with_name(f"partial-{name}")
            make(partial)
            partial.rename(path)
        return path

    def written(self, name, text):
        (self.work / name).write_text(text)
        return self.work / name

    def agree(self, what, ours, theirs, tolerance=0.0):
        """Records a failure unless two answers are within a relative tolerance, and words the result."""
        difference = abs(ours - theirs) / max(abs(theirs), 1e-300)
        if not difference <= tolerance:
            self.failures.append(f"{what}: {ours} against {theirs}")
            return f"DIFFER by {difference:.2%}"
        return "same" if difference < 1e-9 else f"{100 * difference:.2g}% apart"


def against(value, target, unit="×"):
    """A figure beside its target."""
    return f"{value:,.1f} {unit} ({'meets' if value >= target else 'MISSES'} {target:g})"


def table(title, columns, rows):
    """Prints each row as it arrives."""
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def hardware():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    levels = sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index[2-9]/size"))
    caches = " and ".join(level.read_text().strip() for level in levels) or "unknown"
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, outer caches {caches}, "
        f"{memory:.0f} GiB, load {os.getloadavg()[0]:.1f} at the start. Peers: {', '.join(PEERS[:3])}."
    )
