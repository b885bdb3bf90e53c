"""Figures published by Sant'Anna, Filomena and Borenstein (2014), under CC BY 3.0.

"Index Tracking com Controle do Numero de Ativos", Revista Brasileira de Financas 12(1), 89-119.
Fours are (mean, minimum, maximum, standard deviation). Percentages are as printed.
"""

from analysis.results.folder import SettingFacts
from trackbench.solver_names import without_release

NOTE = (
    "Published: Sant'Anna, Filomena and Borenstein (2014), on their own data and machine, "
    "with a limit of 3,600 s."
)

_SHORT_NAMES = {
    "mip.strategy.fpheur": "fpheur",
    "mip.strategy.rinsheur": "rinsheur",
    "emphasis.mip": "mipemphasis",
    "mip.strategy.search": "mipsearch",
    "mip.strategy.probe": "probe",
    "preprocessing.coeffreduce": "coeffreduce",
}


def name_in_paper(setting: SettingFacts) -> str | None:
    """A setting is matched to the paper's by its parameters, whatever the user called it."""
    as_in_paper = without_release(setting.solver) == "cplex" and setting.formulation == "paper"
    if setting.control or not as_in_paper or not setting.parameters.keys() <= _SHORT_NAMES.keys():
        return None
    chosen = setting.parameters
    words = [f"{short}={chosen[path]}" for path, short in _SHORT_NAMES.items() if path in chosen]
    return " ".join(words) or "default"


# Seconds on windows A and B, at K=20.
TABLE_7 = {
    "default": (2310.09, 1710.36),
    "fpheur=-1 rinsheur=-1": (2389.78, 1925.52),
    "fpheur=-1 rinsheur=-1 mipemphasis=1": (2670.09, 1395.33),
    "fpheur=-1 rinsheur=-1 mipsearch=1": (2199.72, 1824.19),
    "fpheur=-1 rinsheur=-1 mipsearch=2": (2366.28, 1825.77),
    "rinsheur=-1": (2359.98, 1926.07),
    "fpheur=-1": (2315.71, 1603.01),
    "probe=-1": (1926.26, 1297.21),
    "coeffreduce=1": (1723.53, 1338.10),
}

# Time, gap and tracking error at K=20. The paper prints -2.242% as -2242%, and so on.
TABLE_8 = {
    "default": (
        (2941.08, 345.57, 3600.55, 1081.27),
        (13.00, 5.00, 25.19, 7.44),
        (0.050, -2.242, 1.236, 0.840),
    ),
    "coeffreduce=1": (
        (2892.95, 578.61, 3600.43, 1123.71),
        (13.27, 5.00, 26.07, 7.25),
        (0.046, -2.282, 1.383, 0.886),
    ),
    "probe=-1": (
        (2978.53, 519.80, 3600.32, 1016.16),
        (13.47, 5.00, 36.24, 8.26),
        (0.061, -2.242, 1.236, 0.839),
    ),
}

# Time, gap, tracking error and monthly turnover, by K and step.
TABLES_1_TO_4 = {
    (None, 20): (
        (0.159, 0.14, 0.172, 0.01),
        (0, 0, 0, 0),
        (0.08, -1.04, 1.01, 0.58),
        (17.41, 7.13, 36.90, 6.50),
    ),
    (None, 40): (
        (0.159, 0.14, 0.172, 0.011),
        (0, 0, 0, 0),
        (0.09, -2.15, 1.51, 0.89),
        (11.44, 6.87, 17.17, 2.96),
    ),
    (None, 60): (
        (0.16, 0.14, 0.172, 0.01),
        (0, 0, 0, 0),
        (0.28, -1.64, 3.01, 1.25),
        (9.42, 5.22, 14.54, 2.57),
    ),
    (40, 20): (
        (1.158, 0.156, 9.36, 1.462),
        (2.91, 0, 5.10, 1.68),
        (0.09, -1.10, 1.10, 0.59),
        (19.62, 6.45, 37.73, 7.20),
    ),
    (40, 40): (
        (0.9, 0.172, 1.654, 0.353),
        (2.87, 0, 4.88, 1.67),
        (0.08, -2.15, 1.51, 0.89),
        (12.40, 7.32, 17.48, 2.93),
    ),
    (40, 60): (
        (0.844, 0.156, 2.465, 0.616),
        (2.87, 0, 4.78, 2.00),
        (0.32, -1.64, 2.97, 1.25),
        (10.21, 5.22, 14.54, 2.53),
    ),
    (30, 20): (
        (355.773, 0.92, 3600.43, 899.294),
        (5.07, 3.94, 7.59, 0.51),
        (0.09, -1.67, 1.27, 0.67),
        (23.71, 10.03, 43.78, 7.77),
    ),
    (30, 40): (
        (205.32, 1.03, 2391.6, 553.374),
        (5.01, 4.36, 5.41, 0.23),
        (0.10, -2.67, 1.25, 0.92),
        (14.81, 9.41, 22.31, 3.47),
    ),
    (30, 60): (
        (278.48, 0.92, 2391.6, 675.031),
        (4.92, 3.94, 5.56, 0.42),
        (0.39, -2.21, 3.06, 1.43),
        (11.61, 6.36, 16.01, 2.49),
    ),
    (20, 20): (
        (2941.078, 345.573, 3600.55, 1081.267),
        (13.00, 5.00, 25.19, 7.44),
        (0.05, -2.24, 1.24, 0.84),
        (29.45, 12.62, 53.42, 11.15),
    ),
    (20, 40): (
        (2900.026, 345.573, 3600.55, 1180.001),
        (12.66, 5.00, 25.19, 7.12),
        (0.18, -2.22, 1.41, 0.92),
        (16.35, 9.92, 22.33, 3.82),
    ),
    (20, 60): (
        (2629.175, 536.191, 3600.3, 1284.222),
        (11.65, 5.00, 24.26, 7.88),
        (0.32, -2.52, 2.35, 1.45),
        (12.03, 6.81, 18.77, 3.81),
    ),
}

# Mean and cumulative return, daily and annual volatility (in %), correlation, skewness, kurtosis.
TABLE_5_INDEX = (0.00, -3.76, 1.25, 19.86, 1.000, -0.392, 1.755)
TABLE_5 = {
    (None, 20): (0.01, -0.90, 1.25, 19.90, 0.992, -0.395, 1.706),
    (40, 20): (0.01, -0.71, 1.25, 19.89, 0.992, -0.388, 1.720),
    (30, 20): (0.01, -0.67, 1.26, 19.95, 0.990, -0.388, 1.676),
    (20, 20): (0.01, -2.03, 1.28, 20.25, 0.987, -0.395, 1.626),
    (None, 40): (0.01, -2.37, 1.25, 19.88, 0.992, -0.391, 1.793),
    (40, 40): (0.00, -2.47, 1.25, 19.88, 0.991, -0.390, 1.814),
    (30, 40): (0.01, -2.12, 1.25, 19.86, 0.990, -0.376, 1.726),
    (20, 40): (0.01, -0.41, 1.28, 20.24, 0.987, -0.386, 1.863),
    (None, 60): (0.01, -0.73, 1.26, 19.92, 0.992, -0.402, 1.795),
    (40, 60): (0.01, -0.27, 1.26, 19.94, 0.991, -0.401, 1.813),
    (30, 60): (0.01, 0.55, 1.26, 19.93, 0.990, -0.376, 1.731),
    (20, 60): (0.01, -0.57, 1.27, 20.23, 0.987, -0.402, 1.835),
}

# Stocks, K, tracking error, and its ratio to the index's standard deviation in %. The paper's
# own "percentual" is not that ratio, but the tracking error times 100, so it is left out.
TABLE_6: dict[str, list[tuple[int, int, float, float | None]]] = {
    "Beasley et al. (2003)": [
        (31, 10, 1.27e-3, 3.827),
        (85, 10, 2.05e-3, 10.091),
        (89, 10, 9.58e-4, 5.527),
        (98, 10, 1.03e-3, 6.805),
        (225, 10, 8.21e-4, 2.890),
    ],
    "Guastaroba and Speranza (2012)": [
        (31, 10, 1.27e-3, 3.824),
        (85, 10, 2.05e-3, 10.090),
        (89, 10, 9.59e-4, 5.528),
        (98, 10, 1.03e-3, 6.805),
        (225, 10, 8.21e-4, 2.890),
    ],
    "Sant'Anna et al. (2014)": [
        (67, 40, 3.42e-3, None),
        (67, 30, 6.14e-3, None),
        (67, 20, 2.24e-2, None),
    ],
}
