from dataclasses import fields

from fragilis.fit.binary import Binary
from fragilis.fit.capacities import Capacities
from fragilis.fit.cloud import Cloud
from fragilis.fit.ordinal import Ordinal

K = {"outcomes": Binary, "capacities": Capacities, "cloud": Cloud, "states": Ordinal}
for k, c in K.items():
    c.kind = k
    c.columns = lambda s: {f.name: getattr(s, f.name) for f in fields(s)}


def rebuilt(kind, **c):
    return K[kind](**c)
