import argparse
import sys

from scripts.simulation.scenarios import SCENARIOS, SEED
from scripts.simulation.scoring import score
from scripts.simulation.table import markdown

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure how often the intervals cover the truth in simulated labs.")
    parser.add_argument("--labs", type=int, help="for each scenario, in place of its own number")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--only", default="", help="the scenarios whose names contain this")
    options = parser.parse_args()
    chosen = [each for each in SCENARIOS if options.only.casefold() in each.name.casefold()]
    if not chosen or (options.labs is not None and options.labs < 2):
        parser.error(f"It needs two labs or more, of any of: {'; '.join(each.name for each in SCENARIOS)}")
    sys.stdout.reconfigure(encoding="utf-8")
    print(markdown({each.name: score(each, options.labs or each.labs, options.seed) for each in chosen}))
