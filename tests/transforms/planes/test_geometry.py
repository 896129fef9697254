import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliograph.schemas.planes import Plane
from heliograph.transforms.planes import geometry, shade
from heliograph.transforms.planes.geometry import Direction


@given(st.floats(-89, 89), st.floats(-23.4, 23.4), st.floats(0, 180), st.floats(0, 360))
def test_the_closed_form_rb_equals_numerical_integration(latitude, declination, tilt, azimuth):
    angles = np.linspace(-np.pi, np.pi, 200_001)
    phi, delta = np.radians([latitude, declination])
    east = -np.cos(delta) * np.sin(angles)
    north = np.sin(delta) * np.cos(phi) - np.cos(delta) * np.sin(phi) * np.cos(angles)
    up = np.sin(delta) * np.sin(phi) + np.cos(delta) * np.cos(phi) * np.cos(angles)
    cosine = pvlib.irradiance.aoi_projection(
        tilt, azimuth, np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(east, north))
    )
    [found] = geometry.daily_beam_factor(latitude, np.array([delta]), tilt, azimuth)
    if up.max() > 0.01:
        assert found == pytest.approx(cosine[up > 0].clip(0).sum() / up[up > 0].sum(), rel=1e-3, abs=1e-4)
    elif up.max() < 0:
        assert np.isnan(found)


@pytest.mark.parametrize("latitude", [43, -30, 10])
def test_trackers_follow_the_textbook_formulas(latitude):
    delta, angle = np.radians(np.repeat([-20.0, 5, 23], 5)), np.radians(np.tile([-55.0, -20, 0.1, 30, 60], 3))
    sun = geometry.sun_direction(latitude, delta, angle)
    zenith = np.radians(sun.zenith_deg)
    expected = {
        "east_west_daily": np.sin(delta) ** 2 + np.cos(delta) ** 2 * np.cos(angle),
        "east_west": np.sqrt(1 - np.cos(delta) ** 2 * np.sin(angle) ** 2),
        "north_south": np.sqrt(np.cos(zenith) ** 2 + np.cos(delta) ** 2 * np.sin(angle) ** 2),
        "vertical": np.cos(zenith - np.radians(40)),
        "polar": np.cos(delta),
        "two_axis": 1 + 0 * delta,
    }
    for tracker, cosine in expected.items():
        plane = Plane(tracker=tracker, **{"tilt": 40} if tracker == "vertical" else {})
        assert geometry.sun_on_plane(geometry.orientation(plane, sun, delta, latitude), sun)[0] == pytest.approx(
            cosine
        ), tracker


def left_by(plane, zenith, azimuth, outline=()):
    sun = Direction(np.array([zenith], float), np.array([azimuth], float))
    plane = Plane.model_validate(plane)
    return [one[0] for one in shade.remaining(plane, outline, geometry.orientation(plane, sun, sun[0], 45), sun)]


def test_shade():
    rows = left_by({"tilt": 30, "row_spacing": 2}, 80, 150)
    assert rows[0] == pytest.approx(1 - pvlib.shading.shaded_fraction1d(80, 150, 90, 30, collector_width=1, pitch=2))
    assert rows[1] == pytest.approx(pvlib.bifacial.utils.vf_row_sky_2d_integ(30, 0.5) / (0.5 + np.sqrt(3) / 4))
    # A sun 45° high throws a shadow as long as the overhang is deep.
    assert left_by({"tilt": 90, "overhang": {"depth": 1, "gap": 0.25, "height": 1.5}}, 45, 180)[0] == pytest.approx(0.5)
    assert left_by({"tilt": 90, "overhang": {"depth": 1, "height": 1}}, 45, 180)[1] == pytest.approx(np.sqrt(2) - 1)
    assert left_by({"tilt": 90, "wing_walls": {"depth": 1, "width": 4}}, 70, 225)[0] == pytest.approx(0.75)
    # A ring 30° high leaves cos² 30° of an even sky.
    assert left_by({"tilt": 0}, 65, 100, [[0, 30]]) == pytest.approx([0, 0.75, 1], abs=1e-3)
