"""What a station measures. Each channel's units, limits, names and way of summing are declared here, once."""

from typing import NamedTuple

from heliograph.schemas import units

PLANE_PREFIX = "plane:"
HORIZONTAL_BEAM = "bhi"
"""A source may give it in place of `dni`, which it becomes as it is read."""


class Limit(NamedTuple):
    """factor × E × μ^power + offset, with E the extraterrestrial normal irradiance and μ the zenith's cosine."""

    factor: float
    power: float
    offset_w_m2: float

    def __str__(self) -> str:
        factor = f"{self.factor:g} " if self.factor != 1 else ""
        cosine = f" μ^{self.power:g}" if self.power else ""
        offset = f" + {self.offset_w_m2:g}" if self.offset_w_m2 else ""
        return f"{factor}E{cosine}{offset}"


class DayShares(NamedTuple):
    """A day's total, as a share of the extraterrestrial radiation or of the day length."""

    usual_best: tuple[float, float]
    """What a station's best days reach."""
    impossible: float
    faint: float
    """Below this a day is dark, by cloud or by a fault."""
    dullest_best: float = 0
    """No place goes a year without days above this."""


class ChannelKind(NamedTuple):
    name: str
    title: str
    units: tuple[str, ...]
    reading_column: str
    total_column: str
    derived_origin: str
    """What a value is called that comes from the other channels."""
    follows_sun_height: bool
    """In a total, a lost noon then weighs more than a lost dawn. Otherwise all daylight weighs the same."""
    shares: DayShares
    names: str
    """How columns are called, as a pattern over lower-case words without accents."""
    vague_names: str
    """Names that may as well mean something else."""
    limits: tuple[Limit, Limit] | None = None
    """BSRN's physically possible and extremely rare limits (Long and Dutton, 2002)."""


_KINDS = (
    ChannelKind(
        "ghi",
        "global",
        units.RADIATION_UNITS,
        "ghi_w_m2",
        "ghi_mj_m2",
        derived_origin="closure",
        follows_sun_height=True,
        shares=DayShares(usual_best=(0.58, 0.86), impossible=1.0, faint=0.24, dullest_best=0.44),
        names=r"glob|\b(c|rad)?glo|\b(ghi|glbl|gre 000|gsr|swd[nr]?|sw (in|down|dwn)|swin|kdown|k down|srad)\b"
        r"|\b(s dn|sdown|r?sds)\b|kuresel|kokonais|全天|總輻射|总辐射|суммарн|ολικη|גלובא?ל",
        vague_names=r"\b(sol)?rad|solar|\birr|irrad|strahl|stra[ae]?l|rayonn|pyran|piran|insolation|short ?wave"
        r"|^si$|\b(slr\w?|sr|qq|gh|gs|gr|rs|rg|g|sw|iswr|pyr?|cmp? \d+)\b"
        r"|promieniow|zareni|sateily|日射|辐射|輻射|일사|радиац",
        limits=(Limit(1.5, 1.2, 100), Limit(1.2, 1.2, 50)),
    ),
    ChannelKind(
        "dni",
        "direct normal",
        units.RADIATION_UNITS,
        "dni_w_m2",
        "dni_mj_m2",
        derived_origin="closure",
        follows_sun_height=False,
        shares=DayShares(usual_best=(0.35, 0.85), impossible=1.0, faint=0.2),
        names=r"dire[ckt]?t(?!ion|ie)|beam|pyrhel|\b(dni|bni|bhi|nip)\b|直達|直接|直射|직달|прям|αμεση|ישיר",
        vague_names=r"\b(bn|gbn?|k?dir)\b",
        limits=(Limit(1, 0, 0), Limit(0.95, 0.2, 10)),
    ),
    ChannelKind(
        "dhi",
        "diffuse",
        units.RADIATION_UNITS,
        "dhi_w_m2",
        "dhi_mj_m2",
        derived_origin="closure",
        follows_sun_height=True,
        shares=DayShares(usual_best=(0.2, 0.52), impossible=0.9, faint=0.12),
        names=r"diff?u[sz]|\b(dhi|dif[tu]|chim|ods 000|dhr)\b|rozprosz|himmelsstr|散乱|散射|漫射|산란|рассе"
        r"|διαχυτ|מפוזר",
        vague_names=r"\b(k?diff?|dh|hd|gdh|shad(ed?|ow)?)\b",
        limits=(Limit(0.95, 1.2, 50), Limit(0.75, 1.2, 30)),
    ),
    ChannelKind(
        "sunshine",
        "sunshine",
        units.SUNSHINE_UNITS,
        "sunshine_s",
        "sunshine_h",
        derived_origin="pyrheliometer",
        follows_sun_height=False,
        shares=DayShares(usual_best=(0.7, 1.03), impossible=1.2, faint=0.15, dullest_best=0.25),
        names=r"sun ?(sh|h\b|hour|hrs|dur|abs)|\b(sd so|ssh[nr]?|ssd|bss|sund|sre 000)\b|sonnen ?(sch|st[ud])|zonnesch"
        r"|helio[fp]|eliofan|ensoleil|insola[cz]|soleggia|brillo|solsk[ie]n|soltid|usłon|slunecni svit"
        r"|guneslenme|日照|일조|сияни|ηλιοφαν",
        vague_names=r"\b(sun|sol|ss|sq|inst?)\b(?! ?(rad|irr))|insol",
    ),
)

CHANNELS = {kind.name: kind for kind in _KINDS}
COMPONENTS = ("ghi", "dni", "dhi")
"""Global, and the two parts that add up to it."""
DERIVED_BIT = {name: 1 << place for place, name in enumerate(CHANNELS)}
"""In a record's `derived`: the value was computed from another channel, not measured."""


def title_of(channel: str) -> str:
    """Return what messages call a channel, or a plane like `plane:roof`."""
    return CHANNELS[channel].title if channel in CHANNELS else f'the plane "{channel.removeprefix(PLANE_PREFIX)}"'
