"""Results of the real CalculiX against closed-form answers."""

import numpy as np
import pytest
from deck_runs import DENSITY, EULER, LENGTH, MASS, PRINTS, E, Job, beam, changed, step, strip, truss
from pytest import approx

from apopt.problem.errors import ReadError

STRETCH = LENGTH / (E * 200)  # Of the beam, under a unit pull.
BUCKLE, MODES = "*BUCKLE\n3, 1e-8", step("*FREQUENCY\n2", load="")


def test_truss(tmp_path):
    job = Job(tmp_path, truss("truss10_calculix.inp"))
    assert job("mass").values == approx(5060.926)
    assert job("volume").values == approx(50609.26)
    assert job("displacement", node=1, component="y").values == approx([-1.999965])
    assert job("axial_stress", element=[3, 5]).values == approx([-8.507255, 25.00271])
    assert job("von_mises").values == approx(abs(job("axial_stress").values), rel=1e-5)
    assert job("reaction").values.sum(axis=0) == approx([0, 0, 0], abs=1e-3)  # Every node is held in z.
    assert job("reaction", node=[5, 6], component="y").values.sum() == approx(200)
    assert job("axial_stress").where(4) == "element 5"
    assert not job.folder.warnings


def test_shear_components_agree_in_both_files(tmp_path):
    deck = changed(truss("truss10_calculix.inp"), "*END STEP", "*EL FILE\nS\n*END STEP")
    in_zx = {"360., 0.\n": "0., 360.\n", "NALL, 3, 3": "NALL, 2, 2", ", 2, -100.": ", 3, -100."}
    for old, new in (in_zx | {"5, 1, 2\n6, 1, 2": "5, 1, 3\n6, 1, 3"}).items():
        deck = changed(deck, old, new)
    job = Job(tmp_path, deck)
    assert job("stress", set="BAR7", component="zx").values == approx([-18.46582 / 2] * 8)
    for format in ("calculix_dat", "calculix_frd"):
        assert abs(job("stress", format, component="zx").values).max() > 1
        assert abs(job("stress", format, component=["xy", "yz"]).values).max() < 1e-6


@pytest.mark.parametrize("format", ["calculix_dat", "calculix_frd"])
def test_load_cases_among_eigenvalue_steps(tmp_path, format):
    """Base states and mode shapes are printed at the same times as the load cases."""
    pull = lambda force, **keys: step(load=f"TIP, 1, {force}.", **keys)  # noqa: E731
    buckle = step(BUCKLE, "TIP, 1, -0.5")
    first = pull(1, prints=PRINTS + "*NODE FILE\nU\n")
    job = Job(
        tmp_path, beam() + first + buckle + pull(2) + MODES + pull(3) + buckle + MODES + MODES + pull(4)
    )
    moved = job("displacement", format, component="x")
    cases = moved.axes[0]["case"]
    peaks = {case: moved.values[cases == case].max() / STRETCH for case in np.unique(cases)}
    assert peaks == approx({1: 1, 3: 2, 5: 3, 9: 4}, rel=0.01)
    assert set(job("displacement", format, step=[3, 9]).axes[0]["case"]) == {3, 9}
    for number, count in ((6, 3), (7, 2)):
        shapes = job("mode_shape", format, step=number)
        assert set(shapes.axes[0]["mode"]) == set(range(1, count + 1))
        assert abs(shapes.select("mode", 1).values).max(axis=0).argmax() == 1  # The weak axis.
    with pytest.raises(
        ReadError, match=r"step 2 of job\.inp gives no displacement\. Choose from: 1, 3, 5, 9"
    ):
        job("displacement", format, step=2)


def test_a_request_given_twice_does_not_shift_the_cases(tmp_path):
    job = Job(tmp_path, beam() + step(prints=2 * PRINTS) + step(BUCKLE, "TIP, 1, -0.5"))
    assert job("displacement", set="TIP", component="x").values == approx([STRETCH], rel=0.01)


def test_mode_shapes_are_not_displacements(tmp_path):
    job = Job(tmp_path, beam() + step("*FREQUENCY\n2", "", PRINTS))
    with pytest.raises(ReadError, match="no step that gives displacement"):
        job("displacement")


def test_a_buckling_base_state_is_not_the_load_case_before_it(tmp_path):
    job = Job(tmp_path, beam() + step(prints=MASS) + step(BUCKLE, "TIP, 1, -0.5", PRINTS))
    with pytest.raises(ReadError, match=r"step 1 .* does not print displacement"):
        job("displacement")


def test_nonlinear_steps_give_their_last_increment(tmp_path):
    ramp = lambda load: step("*STATIC, DIRECT\n0.5, 2.", load, PRINTS, flags=", NLGEOM")  # noqa: E731
    job = Job(tmp_path, strip() + ramp("TIP, 1, 500.") + ramp("TIP, 1, 1000."))
    assert (tmp_path / "job.dat").read_text(encoding="ascii").count("displacements") == 8
    assert job("von_mises", element=5).values == approx([2, 4], rel=5e-3)


def test_dynamic_steps_give_every_increment(tmp_path):
    """A load applied at once moves a bar twice as far as at rest, on the way."""
    shock = step("*DYNAMIC, DIRECT\n2e-5, 8e-4", "TIP, 1, 1000.", "*NODE PRINT, NSET=TIP\nU\n")
    moved = Job(tmp_path, strip("S4") + shock)("displacement", component="x")
    assert moved.values.max() == approx(2 * 2000 * LENGTH / (E * 500), rel=0.1)
    assert moved.values[-1] < moved.values.max() / 3
    assert "time 0.000" in moved.where(int(moved.values.argmax()))


def test_sets(tmp_path):
    halves = (
        "*ELSET, ELSET=INNER, GENERATE\n1, 6\n*ELSET, ELSET=Outer\n7, 8, 9, 10\n*ELSET, ELSET=PAIR\n6, 7\n"
    )
    prints = "".join(f"*EL PRINT, ELSET={name}\nS, EMAS\n" for name in ("INNER", "PAIR", "OUTER"))
    job = Job(tmp_path, beam() + halves + step(prints=prints + "*NODE PRINT, NSET=ROOT, TOTALS=YES\nRF\n"))
    assert sorted(job("von_mises").axes[0]["element"]) == list(range(1, 11))
    assert job("von_mises", set="outer").axes[0]["element"].tolist() == [7, 8, 9, 10]
    assert job("mass").values == approx(DENSITY * 200 * LENGTH)
    assert job("mass", set="PAIR").values == approx(DENSITY * 200 * 200)
    assert job("total_force", component="x").values == approx([-1])
    with pytest.raises(ReadError, match=r"no element set OUTRE\. Did you mean 'OUTER'"):
        job("von_mises", set="OUTRE")
    with pytest.raises(ReadError, match=r"Add before its \*END STEP:\n\*NODE PRINT, NSET=TIP\nRF"):
        job("force", set="TIP")


@pytest.mark.parametrize("load", ["TIP, 3, 1.", "TIP, 2, 0.6\nTIP, 3, 0.8"])
@pytest.mark.parametrize(
    ("element", "section", "straight", "skew", "error"),
    [
        ("B32R", "RECT\n10, 20", 1.5, 3.0, 0.01),
        ("B32", "RECT\n10, 20", 1.5, 3.0, 0.05),
        ("B31", "RECT\n10, 20", 1.5, 3.0, 0.06),  # Its moment is that of its middle.
        ("B32R", "CIRC\n10, 10", 32 / np.pi, 32 / np.pi, 0.03),
        ("B32", "CIRC\n10, 10", 32 / np.pi, 32 / np.pi, 0.04),
        ("B32R", "PIPE\n10, 1", 3.70235, 3.70235, 0.01),
        ("B32R", "BOX\n10, 20, 1, 1, 1, 1", 3.59885, 6.21859, 0.06),
    ],
)
def test_beam_stress_is_at_the_surface(tmp_path, load, element, section, straight, skew, error):
    job = Job(tmp_path, beam(element, section) + step(load=load, prints=PRINTS))
    exact = skew if "\n" in load else straight
    assert job("von_mises").values.max() == approx(exact, rel=error)
    assert job("von_mises", at="points").values.max() < job("von_mises").values.max()


@pytest.mark.parametrize(
    ("element", "section"),
    [
        *((name, ", MATERIAL=STEEL\n5") for name in ("S4", "S6", "S8", "S8R")),
        *((name, ", COMPOSITE\n2, , STEEL\n3, , STEEL") for name in ("S6", "S8R")),
    ],
)
def test_shell_stress_is_at_the_surface(tmp_path, element, section):
    job = Job(tmp_path, strip(element, section) + step(load="TIP, 3, 0.5", prints=PRINTS))
    exact = LENGTH / (100 * 5**2 / 6)
    assert job("von_mises").values.max() == approx(exact, rel=0.06)
    assert job("von_mises", at="points").values.max() < 0.85 * exact


@pytest.mark.parametrize(
    ("model", "load", "exact"),
    [
        (beam("B32R", "PIPE\n10, 1", 2), 1, 3.70235),
        (beam(count=2), 1, 1.5),
        (strip("S8"), 0.5, 2.4 * 0.95),
    ],
    ids=["pipe", "rectangle", "plate"],
)
def test_poissons_ratio_does_not_hide_the_stress_at_a_support(tmp_path, model, load, exact):
    deck = changed(model, f"{E}, 0\n", f"{E}, 0.3\n") + step(load=f"TIP, 3, {load}", prints=PRINTS)
    assert 0.999 * exact < Job(tmp_path, deck)("von_mises").values.max() < 1.06 * exact


def test_frd_sets_on_expanded_shells(tmp_path):
    job = Job(
        tmp_path, strip() + "*ELSET, ELSET=LAST\n10\n" + step(load="TIP, 3, 0.5", prints="*EL FILE\nS\n")
    )
    assert job("von_mises", "calculix_frd").values.max() == approx(2.4, rel=0.01)
    assert len(job("von_mises", "calculix_frd", set="LAST").values) == 20
    with pytest.raises(ReadError, match="new nodes there: name an element set"):
        job("von_mises", "calculix_frd", set="TIP")


@pytest.mark.parametrize("true_factor", [0.01, 0.3, 2.5, 40])
def test_buckling_factor_is_the_lowest(tmp_path, true_factor):
    job = Job(tmp_path, beam() + step(BUCKLE, f"TIP, 1, {-0.001 * EULER / true_factor:.9g}"))
    assert job("buckling_factor", reference_load=0.001).values[0] == approx(true_factor, rel=0.002)


def test_buckling_under_the_working_load_is_refused(tmp_path):
    job = Job(tmp_path, beam() + step(BUCKLE, f"TIP, 1, {-EULER / 0.3:.9g}"))
    assert "      1   0.1199" in (tmp_path / "job.dat").read_text(encoding="ascii")  # For a true 0.3.
    with pytest.raises(ReadError, match=r"reference_load: 0\.001"):
        job("buckling_factor")
    with pytest.raises(ReadError, match="may have passed over a lower one"):
        job("buckling_factor", reference_load=1)


def test_a_factor_too_high_to_compute_is_capped(tmp_path):
    job = Job(tmp_path, beam() + step(BUCKLE, "TIP, 1, -0.001"))
    assert job("buckling_factor", reference_load=0.001).values[0] == 50
    assert "too high to compute" in job.folder.warnings[0]


def test_frequencies(tmp_path):
    weak = 1.875104**2 / (2 * np.pi * LENGTH**2) * np.sqrt(E * 10**2 / 12 / DENSITY)
    assert Job(tmp_path, beam() + MODES)("frequency").values == approx([weak, 2 * weak], rel=0.002)


@pytest.mark.parametrize(
    ("density", "line", "words"),
    [("1e-2", "3", "may pass over the lowest"), ("7.85e-9", "3, 10.", "hides modes")],
)
def test_frequencies_that_may_not_be_the_lowest_are_refused(tmp_path, density, line, words):
    job = Job(tmp_path, changed(beam(), str(DENSITY), density) + step(f"*FREQUENCY\n{line}", ""))
    with pytest.raises(ReadError, match=words):
        job("frequency")


@pytest.mark.parametrize("format", ["calculix_dat", "calculix_frd"])
def test_a_file_cut_short_never_gives_other_numbers(tmp_path, format):
    prints = "*NODE PRINT, NSET=NALL\nU\n*NODE FILE\nU\n"
    job = Job(tmp_path, beam(count=2) + step("*FREQUENCY\n2", "", prints) + step() + step(load="TIP, 1, 2."))
    whole, path = job("displacement", format).values, tmp_path / f"job.{format[-3:]}"
    data, refused = path.read_bytes(), 0
    cuts = [i + 1 for i, byte in enumerate(data[:-1]) if byte == 10] + list(
        range(len(data) - 60, len(data) - 1)
    )
    for cut in cuts:
        path.write_bytes(data[:cut])
        job.folder = type(job.folder)(tmp_path)
        try:
            assert np.array_equal(job("displacement", format).values, whole)
        except ReadError:
            refused += 1
    assert refused >= len(cuts) - 1


def test_windows_line_ends(tmp_path):
    job = Job(tmp_path, truss("truss10_calculix.inp"))
    for path in (job.deck, tmp_path / "job.dat"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert job("axial_stress", element=5).values == approx([25.00271])
