"""The bits of the ``quality`` variable, and the limits beyond which input is impossible."""

MISSING, IMPOSSIBLE, OUT_OF_RANGE, CLIPPED, FROM_SUNSHINE, POLAR_NIGHT = 1, 2, 4, 8, 16, 32
FAR_FROM_STATIONS = 64
MEANINGS = {
    MISSING: "input_missing",
    IMPOSSIBLE: "input_impossible",
    OUT_OF_RANGE: "outside_model_range",
    CLIPPED: "clipped",
    FROM_SUNSHINE: "global_from_sunshine",
    POLAR_NIGHT: "polar_night",
    FAR_FROM_STATIONS: "far_from_stations",
}
HORIZON_INCOMPLETE = 128  # only with terrain, whose flags are therefore int16 and not int8
WITH_TERRAIN = MEANINGS | {HORIZON_INCOMPLETE: "horizon_incomplete"}

MAX_RATIO = 1.1  # for K and S: refraction and coarse cells take real values a little past 1
TWILIGHT = 10.0  # W m-2 that the sky can give when the geometric sun barely rises
GHI_NOISE = 1.0  # W m-2 below zero that packing into integers can leave
SUNSHINE_NOISE = 0.01
