"""Timing and printing for the benchmarks."""

import time


def best_seconds(call, repeats=5, calls=1):
    """The least wall-clock time of one call: the run least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            call()
        times.append((time.perf_counter() - start) / calls)
    return min(times)


def print_table(title, header, rows):
    """A Markdown table, as the docs carry it."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def verdict(met):
    return "met" if met else "MISSED"
