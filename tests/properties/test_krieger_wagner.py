"""Every row of Tables 2 and 3 of Krieger and Wagner's paper on the MMPP/PH/n/m model.

The paper speaks of a Coxian with equal rates, which cannot have a cv above 1. Its figures are those of
the balanced Coxian, `fit`. The last entry of Table 2 is printed as 0.374532, against its own row:
(5 · 0.373608 + 1.2 · 0.378390) / 6.2 = 0.374534.
"""

import pytest

import macom
from macom.bundled import bundled

# cv: the call congestion of the Poisson stream, of the other and of both; for a renewal stream, then an MMPP
TABLE_2 = {
    0.8: (0.373672, 0.378163, 0.374542, 0.373571, 0.378927, 0.374608),
    1.0: (0.373680, 0.377989, 0.374515, 0.373586, 0.378726, 0.374581),
    1.2: (0.373685, 0.377873, 0.374495, 0.373596, 0.378578, 0.374560),
    1.4: (0.373687, 0.377794, 0.374482, 0.373603, 0.378470, 0.374545),
    1.6: (0.373689, 0.377738, 0.374473, 0.373608, 0.378390, 0.374534),
}
# cv: time congestion, call congestion
TABLE_3 = {
    0.8: (0.426109, 0.605973),
    1.0: (0.428444, 0.604779),
    1.2: (0.430154, 0.603855),
    1.4: (0.431403, 0.603153),
    1.6: (0.432325, 0.602619),
    1.8: (0.433016, 0.602209),
    2.0: (0.433543, 0.601891),
}


def figures(example, cv, *names):
    result = macom.solve(macom.load(bundled("examples") / f"{example}.macom"), parameters={"cv": cv})
    return [result.value(name) for name in names]


@pytest.mark.parametrize("cv", TABLE_2)
def test_table_2(cv):
    names = [f"{element}.call_congestion" for element in ("voice", "data", "link")]
    found = figures("two-streams-renewal", cv, *names) + figures("two-streams-mmpp", cv, *names)
    assert found == pytest.approx(TABLE_2[cv], abs=1e-6)


@pytest.mark.parametrize("cv", TABLE_3)
def test_table_3(cv):
    found = figures("time-and-call-congestion", cv, "link.time_congestion", "link.call_congestion")
    assert found == pytest.approx(TABLE_3[cv], abs=1e-6)
