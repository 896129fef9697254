"""The field's usual plots for quality control. All show readings as measured, rejected ones too."""

from collections.abc import Iterator

import numpy as np

from heliograph.flows.report.figures import LINES, Figure, axis, chart, cloud, layer, panel
from heliograph.flows.report.subject import Subject
from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.quality.comparisons import BRIGHT_KT, LEAST_GLOBAL_W_M2, NO_BEAM_KN

_ZENITH = axis("Solar zenith, °", 0, 90)
_LIT = f"ghi_w_m2 > {LEAST_GLOBAL_W_M2}"
_BEAM = "dni_w_m2 * cos(radians(zenith_deg))"
# The extraterrestrial irradiance in early January, over the solar constant.
_NEAREST_SUN = 1.034


def limits(subject: Subject) -> Iterator[Figure]:
    zenith_deg = np.linspace(0, 90, 91)
    normal_w_m2, cosine = _NEAREST_SUN * subject.location.site.solar_constant, np.cos(np.radians(zenith_deg))
    for name, kind in CHANNELS.items():
        if not kind.limits:
            continue
        curves = [one.factor * normal_w_m2 * cosine**one.power + one.offset_w_m2 for one in kind.limits]
        y = axis("W/m²", -50, float(np.ceil(curves[0].max() / 200 + 0.5) * 200))
        points = f"SELECT zenith_deg AS x, {kind.reading_column} AS y FROM readings WHERE zenith_deg < 90"
        readings, count, outside = cloud(subject, points, _ZENITH, y)
        if count:
            lines = [
                layer("line", label, x=zenith_deg, y=curve, **line)
                for label, curve, line in zip(("physically possible", "extremely rare"), curves, LINES, strict=False)
            ]
            caption = f"{count:,} readings by day, under BSRN's limits at their highest, in January.{outside}"
            spec = chart(panel(_ZENITH, y, [readings, *lines]))
            yield Figure(f"limits-{name}", f"{kind.title.capitalize()} and its limits", caption, spec)


def beam_against_global(subject: Subject) -> Iterator[Figure]:
    x, y = axis("Clearness index kt", 0, 1.4), axis("Direct transmittance Kn", -0.02, 1)
    points = f"""SELECT ghi_w_m2 / extra_w_m2 AS x, {_BEAM} / extra_w_m2 AS y
                 FROM readings WHERE {_LIT} AND zenith_deg < 85"""
    readings, count, outside = cloud(subject, points, x, y)
    if count:
        lines = [
            layer("line", "Kn = kt", x=[0, 1], y=[0, 1], **LINES[0]),
            layer("line", "tracker off", x=[BRIGHT_KT, BRIGHT_KT, 1.4], y=[-0.02, NO_BEAM_KN, NO_BEAM_KN], **LINES[1]),
        ]
        caption = (
            f"{count:,} readings above {LEAST_GLOBAL_W_M2:g} W/m². Left of the diagonal the beam exceeds the global; "
            f"under the dashed line the sky is bright and there is no beam.{outside}"
        )
        yield Figure("kn-kt", "Kn against kt", caption, chart(panel(x, y, [readings, *lines])))


def closure(subject: Subject) -> Iterator[Figure]:
    y = axis("Global / (direct × cos Z + diffuse)", 0.6, 1.4)
    points = f"""SELECT zenith_deg AS x, ghi_w_m2 / nullif({_BEAM} + dhi_w_m2, 0) AS y
                 FROM readings WHERE {_LIT} AND zenith_deg < 90"""
    readings, count, outside = cloud(subject, points, _ZENITH, y)
    if count:
        slack = np.array([0.08, 0.08, 0.15, 0.15])
        lines = [layer("line", x=[0, 75, 75, 90], y=1 + sign * slack, **LINES[0]) for sign in (-1, 1)]
        caption = f"{count:,} readings above {LEAST_GLOBAL_W_M2:g} W/m². The lines are BSRN's limits.{outside}"
        spec = chart(panel(_ZENITH, y, [readings, *lines]))
        yield Figure("closure", "Closure of the three components", caption, spec)
