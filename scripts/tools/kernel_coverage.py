"""Reads a log of the PTX runner, and fails if a kernel of the plug-in was never launched."""

import re
import subprocess
import sys
from pathlib import Path

from gpu_tools import read_events

EXCUSED = [
    r"run_job<(Bin|BinGroups|Fused<Place, Bin> )>",  # A GPU runs these only as a part of a binning.
    r"EmptyKernel",  # CUB only asks about this one.
    r"DeviceScanKernel<.*policy_hub<long, long, long, unsigned long",  # This is for more than 2^32 values.
]


def main() -> None:
    events = [event for event in read_events(Path(sys.argv[1])) if not event.is_of_model]
    loaded, launched = ({event.kernel for event in events if event.kind == kind} for kind in ("kernel", "launch"))
    names = subprocess.check_output(["c++filt"], input="\n".join(loaded - launched), text=True)
    missed = [
        name for name in names.replace("pdsl::runtime::", "").splitlines() if not re.search("|".join(EXCUSED), name)
    ]
    print(f"the tests launched {len(launched)} kernels of the plug-in")
    if missed or not launched:
        sys.exit("no test launched these:\n" + "\n".join(missed))


main()
