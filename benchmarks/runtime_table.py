"""Print the paper's run-time table; fail if an error is over 25% from the published one."""

import argparse
import sys

from radarpd.paper import runtimes

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="random scenarios to average over")
    rows = runtimes.measure(parser.parse_args().draws)
    print(runtimes.describe(rows))
    for model, method, _, error in rows:
        published = runtimes.PUBLISHED[model, method][1]
        if abs(error - published) > 0.25 * published:
            sys.exit(f"{model}, {method}: the error is over 25% from the published one")
