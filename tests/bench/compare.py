#!/usr/bin/env python3
"""Time Gruel beside its peers in one run, check every program's output, and print the figures as Markdown.

  compile   compile time and memory against tcc, on a generated program
  scale     a generated program against one ten times as long
  start     a one-line program: compile time against tcc, and size
  self      the compiler compiling itself
  run       --release code against clang -O2 for wasm, both under `gruel run`

With none named, all are taken. The status is 1 if a figure misses its target.
Debian packages: clang-19 lld-19 wasi-libc libclang-rt-19-dev-wasm32 tcc
"""

import argparse
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PAGE = ROOT / "docs/performance.md"
PAGE_FIGURES = re.compile(r"(?<=<!-- figures -->\n).*(?=\n<!-- end of figures -->)", re.DOTALL)
MODES = {"default": [], "`--release`": ["--release"]}
SCALE = 10
# So short a command needs many runs to show its best.
START_ROUNDS = 50

Command = list[str | Path]


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.megabytes:.0f} MB"


class Figure(NamedTuple):
    measure: str
    value: float
    # How to show the value and the limit.
    form: str
    limit: float | None = None
    detail: str = ""

    def is_missed(self) -> bool:
        return self.limit is not None and self.value > self.limit

    def __str__(self) -> str:
        target = "" if self.limit is None else self.form.format(self.limit)
        verdict = ", **missed**" if self.is_missed() else ""
        return f"| {self.measure} | {self.form.format(self.value)} | {target}{verdict} | {self.detail} |"


TIMES = "{:.2f}×"


def measure(command: Command) -> Cost:
    start = time.perf_counter()
    try:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except FileNotFoundError:
        sys.exit(f"{command[0]} is not installed")
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(seconds, usage.ru_maxrss / 1024)


def race(commands: list[Command], rounds: int) -> list[Cost]:
    """The best of each, taken in turn so that a noisy machine slows all alike."""
    costs = [[measure(command) for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*costs)]


class Bench(NamedTuple):
    gruel: Path
    programs: Path
    lines: int
    seed: int
    rounds: int
    scratch: Path

    def build(self, source: Path, output: Path, flags: list[str]) -> Command:
        return [self.gruel, "build", source, *flags, "-o", output]

    def verify(self, module: Path, expected: str) -> None:
        run = subprocess.run([self.gruel, "run", module], capture_output=True, text=True)
        if run.returncode or run.stdout != expected:
            sys.exit(f"wrong output from {module.relative_to(self.scratch)}")

    def generate(self, lines: int) -> Path:
        """The folder of big.gruel, big.c and big.out."""
        folder = self.scratch / str(lines)
        if not folder.exists():
            size = ["--lines", str(lines), "--seed", str(self.seed)]
            measure([sys.executable, HERE / "generate.py", *size, "--out", folder])
        return folder


def compile_speed(bench: Bench) -> Iterator[Figure]:
    folder = bench.generate(bench.lines)
    plain, optimised = folder / "default.wasm", folder / "release.wasm"
    commands = [
        bench.build(folder / "big.gruel", plain, []),
        bench.build(folder / "big.gruel", optimised, ["--release"]),
        ["tcc", folder / "big.c", "-o", folder / "tcc.exe"],
    ]
    default, release, tcc = race(commands, bench.rounds)
    for module in (plain, optimised):
        bench.verify(module, (folder / "big.out").read_text())
    title = f"Compile {bench.lines:,} lines"
    for mode, cost, limit in zip(MODES, (default, release), (4, 12)):
        detail = f"{cost.seconds:.3f} s, {bench.lines / cost.seconds:,.0f} lines/s; tcc {tcc.seconds:.3f} s"
        yield Figure(f"{title}, {mode}, over tcc", cost.seconds / tcc.seconds, TIMES, limit, detail)
    yield Figure(f"{title}, default, peak memory", default.megabytes, "{:.0f} MB", 120)


def scaling(bench: Bench) -> Iterator[Figure]:
    sizes = (bench.lines, bench.lines * SCALE)
    folders = [bench.generate(lines) for lines in sizes]
    for mode, flags in MODES.items():
        commands = [bench.build(folder / "big.gruel", folder / "big.wasm", flags) for folder in folders]
        small, large = race(commands, bench.rounds)
        bench.verify(folders[1] / "big.wasm", (folders[1] / "big.out").read_text())
        title = f"{sizes[1]:,} lines over {sizes[0]:,}, {mode}"
        detail = f"{large.seconds:.2f} s over {small.seconds:.3f} s"
        yield Figure(f"{title}, time", large.seconds / small.seconds, TIMES, 12, detail)
        detail = f"{large.megabytes:.0f} MB over {small.megabytes:.0f} MB"
        yield Figure(f"{title}, memory", large.megabytes / small.megabytes, TIMES, 12, detail)


def start_up(bench: Bench) -> Iterator[Figure]:
    source, c_source, module = (bench.scratch / f"hello.{suffix}" for suffix in ("gruel", "c", "wasm"))
    source.write_text('fn main() { @dbg("hello"); }\n')
    c_source.write_text('int puts(const char *); int main(void) { puts("hello"); }\n')
    commands = [bench.build(source, module, []), ["tcc", c_source, "-o", bench.scratch / "hello.exe"]]
    ours, tcc = (cost.seconds * 1000 for cost in race(commands, START_ROUNDS))
    bench.verify(module, "hello\n")
    yield Figure("Compile one line", ours, "{:.1f} ms", max(2 * tcc, 10), f"tcc {tcc:.1f} ms")
    measure(bench.build(source, module, ["--release"]))
    bench.verify(module, "hello\n")
    yield Figure("Size of that program, `--release`", module.stat().st_size, "{:,} bytes", 2048)


def self_compile(bench: Bench) -> Iterator[Figure]:
    lines = sum(source.read_bytes().count(b"\n") for source in (ROOT / "selfhost").rglob("*.gruel"))
    main, module = ROOT / "selfhost/main.gruel", bench.scratch / "compiler.wasm"
    costs = race([bench.build(main, module, flags) for flags in MODES.values()], bench.rounds)
    for mode, cost in zip(MODES, costs):
        detail = f"{lines:,} lines, {cost}"
        yield Figure(f"Compile the compiler, {mode}", lines / cost.seconds, "{:,.0f} lines/s", None, detail)


def run_speed(bench: Bench) -> Iterator[Figure]:
    ratios = []
    for source in sorted(bench.programs.glob("*.gruel")):
        ours, theirs = (bench.scratch / f"{source.stem}.{maker}.wasm" for maker in ("gruel", "clang"))
        measure(bench.build(source, ours, ["--release"]))
        clang = ["clang-19", "--target=wasm32-wasi", "-O2", "-Wl,--strip-all"]
        measure([*clang, source.with_suffix(".c"), "-o", theirs])
        for module in (ours, theirs):
            bench.verify(module, source.with_suffix(".out").read_text())
        gruel, c = race([[bench.gruel, "run", ours], [bench.gruel, "run", theirs]], bench.rounds)
        ratios.append(gruel.seconds / c.seconds)
        detail = f"{gruel.seconds:.3f} s, {ours.stat().st_size:,} bytes; clang {c.seconds:.3f} s"
        yield Figure(f"Run `{source.stem}`, over clang", ratios[-1], TIMES, 1.6, detail)
    yield Figure("Run time over clang, geometric mean", statistics.geometric_mean(ratios), TIMES, 1.15)


MEASURES: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    "compile": compile_speed,
    "scale": scaling,
    "start": start_up,
    "self": self_compile,
    "run": run_speed,
}


def hardware() -> str:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", cpus.read_text(), re.MULTILINE) if cpus.exists() else None
    processor = f"{model[1]} ({platform.machine()})" if model else platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"Taken on {processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}."


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measures", nargs="*", metavar="MEASURE")
    parser.add_argument("--record", action="store_true", help="also write the figures into the docs")
    parser.add_argument("--gruel", type=Path, default=ROOT / "target/release/gruel")
    parser.add_argument("--programs", type=Path, default=HERE / "programs", help="the folder for `run`")
    parser.add_argument("--lines", type=int, default=100_000, help="the length of the generated program")
    parser.add_argument("--seed", type=int, default=1, help="chooses the generated program")
    parser.add_argument("--rounds", type=int, default=5, help="how often each command is timed")
    options = parser.parse_args()
    for name in options.measures:
        if name not in MEASURES:
            parser.error(f"there is no measure `{name}`; choose from {', '.join(MEASURES)}")
    if options.record and options.measures:
        parser.error("--record takes all the measures, so name none")
    if options.lines < 1 or options.rounds < 1:
        parser.error("--lines and --rounds must be at least 1")
    if not any(options.programs.glob("*.gruel")):
        parser.error(f"{options.programs} holds no program")
    if not os.access(options.gruel, os.X_OK):
        parser.error(f"{os.path.relpath(options.gruel)} is not built; run ./bootstrap.sh")
    return options


def main() -> int:
    options = parse_options()
    heading = f"{hardware()}\n\n| Measure | Figure | Target, at most | From |\n|---|---|---|---|"
    print(heading, flush=True)
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        gruel = options.gruel.absolute()
        bench = Bench(gruel, options.programs, options.lines, options.seed, options.rounds, Path(scratch))
        for name in options.measures or MEASURES:
            for figure in MEASURES[name](bench):
                print(figure, flush=True)
                figures.append(figure)
    if options.record:
        table = "\n".join([heading, *map(str, figures)])
        PAGE.write_text(PAGE_FIGURES.sub(lambda _: table, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    return 1 if any(figure.is_missed() for figure in figures) else 0


if __name__ == "__main__":
    sys.exit(main())
