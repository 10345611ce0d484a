"""Print the median seconds that the designer's server takes to answer an edit: python edit_one.py STUDY."""

import json
import statistics
import sys
import time

import zonecast as zc
from zonecast.designer import Workbench
from zonecast.scenarios.scenario import as_scenario

study = zc.load(sys.argv[1])
bench, seconds = Workbench(zc.calibrate(study)), []
for times in (1.1, 1.2, 1.3, 1.4, 1.5):
    clock, change = time.perf_counter(), {"what": "attractiveness", "zones": study.zones.codes[:5], "times": times}
    scenario = as_scenario({"change": [change]}, study.sources.folder)
    json.dumps(bench.view([scenario], len(bench.baseline.years) - 1, []))
    seconds.append(time.perf_counter() - clock)
print(statistics.median(seconds))
