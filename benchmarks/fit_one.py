"""Time one gravity fit in a process of its own: python fit_one.py PACKAGE production|doubly ZONES.

Prints JSON. Each package gets the flows in the form that it takes, made before the clock starts.
"""

import json
import sys
import time
import warnings

import numpy as np
import pandas as pd
from synthetic import flow_matrix


def long_table(flows, distance, mass):
    """Return a row for each pair of different zones."""
    origin, destination = (side.astype(np.int32) for side in np.nonzero(~np.eye(len(mass), dtype=bool)))
    columns = {
        "flow": flows[origin, destination],
        "far": np.log(distance[origin, destination]),
        "mass": np.log(mass)[destination],
    }
    return pd.DataFrame({"origin": origin, "destination": destination, **columns})


def zonecast(data, doubly):
    """Prepare zonecast's fit."""
    from zonecast import fit_gravity

    def fit(flows, distance, mass):
        return fit_gravity(flows, distance, **({"constraint": "doubly"} if doubly else {"mass": mass})).beta

    return fit, data


def pyfixest(data, doubly):
    """Prepare pyfixest's Poisson regression with absorbed effects."""
    import pyfixest

    def fit(table):
        formula = "flow ~ far | origin + destination" if doubly else "flow ~ far + mass | origin"
        model = pyfixest.fepois(formula, table, vcov="iid", lean=True, copy_data=False, store_data=False)
        model.se()
        return -model.coef()["far"]

    return fit, [long_table(*data)]


def glum(data, doubly):
    """Prepare glum's regression on categories. It is timed without standard errors, in its favour."""
    from glum import GeneralizedLinearRegressor

    def fit(table):
        columns = ["far", "origin", "destination"] if doubly else ["far", "mass", "origin"]
        model = GeneralizedLinearRegressor(family="poisson", alpha=0, drop_first=True)
        return -model.fit(table[columns], table.flow).coef_[0]

    return fit, [long_table(*data).astype({"origin": "category", "destination": "category"})]


def spint(data, doubly):
    """Prepare spint's constrained gravity model."""
    from spint.gravity import Doubly, Production

    def fit(table):
        flows, far = table.flow.to_numpy(dtype=int), np.exp(table.far.to_numpy())
        if doubly:
            return -Doubly(flows, table.origin.to_numpy(), table.destination.to_numpy(), far, "pow").params[-1]
        return -Production(flows, table.origin.to_numpy(), np.exp(table.mass.to_numpy()), far, "pow").params[-1]

    return fit, [long_table(*data)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    prepare, doubly = globals()[sys.argv[1]], sys.argv[2] == "doubly"
    fit, small = prepare(flow_matrix(60), doubly)
    fit(*small)  # any compiling and late imports happen here
    fit, data = prepare(flow_matrix(int(sys.argv[3])), doubly)
    clock = time.perf_counter()
    beta = fit(*data)
    print(json.dumps({"seconds": time.perf_counter() - clock, "beta": float(beta)}))
