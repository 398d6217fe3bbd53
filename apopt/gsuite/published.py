"""The figures in Tables 1 to 7 of Barbosa and Lemonge (2003), digit for digit, with the signs of minima."""

from dataclasses import dataclass, replace
from decimal import Decimal

from apopt.gsuite.problems import PROBLEMS


@dataclass(frozen=True)
class Figures:
    """One problem's published results. They are decimals, because their last digit matters."""

    best: Decimal | None
    mean: Decimal | None
    worst: Decimal | None


@dataclass(frozen=True)
class Source:
    name: str
    figures: dict[str, Figures]


@dataclass(frozen=True)
class Experiment:
    """What to run, and the figures to show beside it. The first source that has means judges it."""

    budget: int
    population: int
    sources: tuple[Source, ...]
    loose: tuple[str, ...] = ("G5", "G11")
    """Problems whose published figures need equalities held only to LOOSE_TOLERANCE."""

    def standard(self, problem: str) -> Figures:
        return next(s.figures[problem] for s in self.sources if s.figures[problem].mean is not None)


RUNS = 20
LOOSE_TOLERANCE = 1e-3


def _source(name: str, **columns: str) -> Source:
    """Each column lists G1 to G11."""
    cells = {
        key: dict(zip(PROBLEMS, map(Decimal, text.split()), strict=True)) for key, text in columns.items()
    }
    keys = ("best", "mean", "worst")
    return Source(name, {p: Figures(*(cells.get(key, {}).get(p) for key in keys)) for p in PROBLEMS})


_TABLE_1 = _source(
    "paper",
    best="-15.00 -0.7980134 -0.9970834 -30665.54 5126.484 -6961.811 "
    "24.31103 -0.0958250 680.6303 7139.031 0.749",
    mean="-15.00 -0.7894922 -0.8733876 -30665.54 5829.603 -6961.811 "
    "24.86856 -0.0958250 680.64824 7679.41880 0.74899",
    worst="-15.00 -0.7701039 -0.7468729 -30665.54 5667.431 -6961.811 "
    "27.05797 -0.0958250 680.7184 10864.27 0.749",
)
_TABLE_2 = _source(
    "paper",
    best="-15.00 -0.8036177 -1.000491 -30665.54 5126.484 -6961.811 "
    "24.32803 -0.0958250 680.6305 7098.464 0.749",
    mean="-14.90 -0.7904785 -0.9890722 -30665.54 5257.531 -6961.811 "
    "24.70925 -0.0958250 680.6385 7413.0185 0.74899",
    worst="-13.00 -0.7624246 -0.9318285 -30665.54 5632.585 -6961.811 "
    "25.77410 -0.0958250 680.6932 7786.534 0.749",
)
_TABLE_3 = _source(
    "paper",
    best="-15.00 -0.8036125 -1.000498 -30665.54 5126.484 -6961.811 "
    "24.31465 -0.0958250 680.6301 7049.360 0.749",
    mean="-15.00 -0.7900538 -0.9981693 -30665.54 5205.561 -6961.811 "
    "24.58272 -0.0958250 680.6333 7339.957 0.74899",
    worst="-15.00 -0.7778333 -0.9593665 -30665.54 5639.265 -6961.811 "
    "25.24219 -0.0958250 680.6494 8361.596 0.749",
)
_TABLE_4 = _source(
    "paper",
    best="-15.00 -0.8036024 -1.000499 -30665.54 5126.484 -6961.811 "
    "24.30771 -0.0958250 680.6301 7072.100 0.749",
    mean="-15.00 -0.7908203 -1.000460 -30665.54 5206.389 -6961.811 "
    "24.52875 -0.0958250 680.6363 7300.013 0.74899",
    worst="-15.00 -0.7778334 -1.000340 -30665.54 5672.701 -6961.811 "
    "25.51170 -0.0958250 680.7122 7942.683 0.749",
)
_TABLE_7 = _source(
    "paper",
    best="-15.00 -0.8035839 -0.9960645 -30665.54 5126.484 -6961.811 "
    "24.32190 -0.0958250 680.6304 7102.265 0.749",
    worst="-15.00 -0.7777818 -0.6716288 -30644.32 5624.208 -6961.811 "
    "29.82257 -0.0958250 680.6886 7229.3908 0.749",
)
_GENERATIONAL = _source(
    "paper, generational",
    best="-15.00 -0.7918570 -1.000307 -30665.51 5126.571 -6961.796 "
    "24.85224 -0.0958250 680.6678 7080.107 0.75",
    mean="-15.00 -0.7514353 -0.9997680 -30665.29 5389.347 -6961.796 "
    "27.90973 -0.0942582 680.9640 8018.938 0.75",
    worst="-15.00 -0.6499022 -0.9983935 -30664.91 6040.595 -6961.796 "
    "33.07581 -0.0795763 681.6396 9977.767 0.75",
)
_HAMIDA = _source(
    "Hamida, Schoenauer",
    best="-15.00 -0.785 -1.0 -30665.5 5126.5 -6961.81 24.3323 -0.095825 680.630 7061.13 0.75",
    mean="-14.84 -0.59 -0.99989 -30665.5 5141.65 -6961.81 24.6636 -0.095825 680.641 7497.434 0.75",
)
_RUNARSSON = _source(
    "Runarsson, Yao",
    best="-15.00 -0.803515 -1.0 -30665.539 5126.497 -6961.814 24.307 -0.095825 680.630 7054.316 0.75",
    worst="-15.00 -0.726288 -1.00 -30665.539 5142.472 -6350.262 24.642 -0.095825 680.763 8835.655 0.75",
)

TABLES = {
    1: Experiment(320_000, 800, (_TABLE_1,)),
    2: Experiment(640_000, 800, (_TABLE_2,)),
    3: Experiment(1_120_000, 800, (_TABLE_3,)),
    4: Experiment(1_440_000, 800, (_TABLE_4,)),
    5: Experiment(1_120_000, 800, (_TABLE_3, _GENERATIONAL)),
    6: Experiment(1_120_000, 800, (_TABLE_3, _HAMIDA)),
    7: Experiment(350_000, 700, (_TABLE_7, _RUNARSSON, replace(_TABLE_1, name="paper, Table 1"))),
}
GENERATIONAL = Experiment(1_400_000, 70, (_GENERATIONAL,), loose=())
"""Table 5 for the generational algorithm."""
