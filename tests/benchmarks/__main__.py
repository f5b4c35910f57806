"""`python -m tests.benchmarks [NAME ...]` runs `main()` of each bench_NAME.py here, or of all."""

import sys
from importlib import import_module
from pathlib import Path

names = [path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"No benchmark named {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}")
for name in sys.argv[1:] or names:
    import_module(f"tests.benchmarks.bench_{name}").main()
