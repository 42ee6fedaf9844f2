"""The frame under a tsunami's hydrostatic and drag pressure, on 5 m of front.

The depth rises at a constant Froude number. Under such load control the analysis stops converging
at the peak of the capacity, and that is the collapse.
"""

import frame
import numpy as np
import openseespy.opensees as ops

DENSITY, G, FRONT = 1100.0, 9.80665, 5.0
FLOORS = np.arange(1, frame.STOREYS + 1)


def floor_loads(depth: float, push: float, opening: float) -> np.ndarray:
    """Each floor takes the pressure from half a storey below it to half a storey above."""
    edges = np.minimum(np.append(FLOORS - 0.5, frame.STOREYS) * frame.HEIGHT, depth)
    pressures = DENSITY * (G * (depth - (edges[1:] + edges[:-1]) / 2) + push * depth)
    return pressures * np.diff(edges) * FRONT * (1 - opening)


def pushover(depth: float, speed: float, strength: float, opening: float, drag: float) -> dict:
    frame.materials(30e6 * strength, 420e6 * strength, 200e9)
    frame.build()
    # Time stands for depth, and each floor's load follows its own path in it.
    depths = np.geomspace(0.01, 30, 800)
    loads = np.array([floor_loads(h, drag * speed**2 / depth / 2, opening) for h in depths])
    for floor, path in zip(FLOORS.tolist(), loads.T, strict=True):
        ops.timeSeries("Path", 10 + floor, "-time", *depths.tolist(), "-values", *path.tolist())
        ops.pattern("Plain", 10 + floor, 10 + floor)
        ops.load(frame.node(floor, 0), 1.0, 0.0, 0.0)
    history, step = [(0.0, 0.0)], 0.1
    while step > 1e-3 and history[-1][1] < frame.COLLAPSE_DRIFT:
        ops.integrator("LoadControl", step)
        if ops.analyze(1):
            step /= 2
            continue
        sway = [ops.nodeDisp(frame.node(floor, 0), 1) for floor in range(frame.STOREYS + 1)]
        history.append((ops.getTime(), np.abs(np.diff(sway)).max() / frame.HEIGHT))
    reached, drifts = np.transpose(history)
    return {"depth": reached, "drift": drifts, "collapsed": True}
