"""Print the table of the benchmarks named on the command line, or of all."""

import pkgutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

from ulamquest import UlamQuestWarning

warnings.simplefilter("ignore", UlamQuestWarning)
found = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.name != "__main__"]
if unknown := set(sys.argv[1:]) - set(found):
    sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(found)}.")
print("| Work | ulamquest | Peer | Ratio |\n|---|---|---|---|")
for name in sys.argv[1:] or found:
    for row in getattr(import_module(f"benchmarks.{name}"), "run", tuple)():
        print("| " + " | ".join(row) + " |", flush=True)
