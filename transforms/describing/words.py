"""What a column's name and label say, in the main languages."""

import itertools
import re
from collections.abc import Sequence

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.reading.labels import radiation_unit, sunshine_unit, words_of
from heliograph.transforms.reading.weather_labels import is_harmless, named_weather

# In this order: "diffuse radiation" is no global radiation.
_SURE_NAMES = {name: CHANNELS[name].names for name in ("dhi", "dni", "sunshine", "ghi")}
_VAGUE_NAMES = {name: CHANNELS[name].vague_names for name in ("dhi", "dni", "ghi", "sunshine")}
OTHER_QUANTITY, STATISTIC, TILTED = "another quantity", "a statistic or a flag", "a tilted plane"
_FLAG = (
    r"\b(flags?|flg|q[cafnb]|status|valid\w*|calidad|drapeau|bandera|laatu|jakosc|pruf\w*|completeness)\b|^q \w|\w q$"
    r"|[kq][uvw]?ali[td][aeiy]|kalite|品質|均質|現象なし|품질|플래그|质量|качеств|τητα"
)
_OTHER_SERIES = {
    STATISTIC: r"\b(std|sd(?! so)(?=.)|(?<=. )sd|dev|stdev|sigma|max|maximum|maxima|hi|high|peak|tmx|tmn"
    rf"|(?<!\d )minimum|count|uncert\w*|err|error)\b|deviation|{_FLAG}",
    "illuminance": r"\b(illum\w*|ilumin\w*|k?lux|k?lx|luminos\w*|helligkeit|beleuchtung\w*)\b|照度(?<![射辐輻]照度)",
    "another kind of radiation": r"\b(uv[abei]?|par|ppfd|pfd|net|netto|neta|nr|rn|rnet|netrad|lw[du]?|ir|nir|filt)\b"
    r"|\b(l (down|up|in|out)|umol|mol|out|outgoing|refl\w*|alb(edo)?|upwelling|infra\w*)\b"
    r"|\bbal(ance)?\b|bilan[zc]|photosyn|long ?wave|langwell|ultraviol",
    TILTED: r"\b(poa|gpoa|gti\w*|gni|gii|dii|south|north|east|west|vertical)\b"
    r"|\bg[bdr]? i\b|tilt|inclin|geneigt|plane of|in ?plane|array plane|modulebene|kollektorebene|傾斜|倾斜|경사",
    "computed from the sun's position": r"\b(toa|clr\w*|cs|zenith?|azimuth?|elevation|angle|sun ?(rise|set)|^rise|^set"
    r"|possible|pot|potential|rso|etr)\b|^h sun\b|sun height|clear ?sky|extra|astronom|t[eh]+or[ie]|day ?length",
    OTHER_QUANTITY: r"\b(temp\w*|wind|wd|vento?|viento|racha|gust|soil|suelo|batt\w*|rain|precip\w*|humid\w*|hum|rh"
    r"|evap\w*|degc|deg|hpa|kpa|mbar|mm|kmh|mph|m s)\b",
}
_MODELLED = (
    r"\b(fc|fcst|nwp|wrf|gfs|ecmwf|era|merra|cams|sat|sim|pred|pvgis|nsrdb|nasa|sarah|solcast|solargis|gl \d)\b"
    r"|forecast|predic|progno|previs|pronost|vorhersage|model|simula|reanal|satel|mcclear|heliosat|予報|预报|预测|예보|예측"
)
# Words in which columns of one station differ.
_PROCESSING = r"avg|mean|tot|total|sum|smp|std|max|min|raw|corr\w*|[km]?[wj]h?|slr\w?|\w|\d\d?"
_TIME_PARTS = {
    "year": r"years?|yr|yy|yyyy|jahr|ano|anio|annee|anno|jaar|ar|rok|yil|tahun|vuosi|год|年|년",
    "month": r"months?|mon?|mm|monat|mes|mois|mese|maand|manad|mesic|miesiac|ay|bulan|kk|месяц|月|월",
    "day": r"days?|dd|dy|tag|dia|jour|giorno|dag|den|dzien|gun|pv|день|日|일",
    "day_of_year": r"doy|j ?day|jd|julian( day)?|day of( the)? year|dia juliano",
    "hour": r"hours?|hr|hh|h|stunde|hora|heure|ora|uur|saat|час|時|时|시",
    "minute": r"minut[eo]s?|min|mi|mn|минута|分|분",
    "second": r"seconds?|sec|sekunde|segundo|秒|초",
}
_TIME = r"dat[aeu]|time|zeit|fecha|hora|heure|\bora|tijd|termin|stamp|epoch|\b(utc|gmt|ts|tm)\b|дата|врем|日|時|时|일시"
_STAMPS = {
    "start": r"start\w*|begin\w*|from|von|debut|inicio|inizio",
    "middle": r"mid|middle|midpoint|cent(er|re)\w*",
    "end": r"end|ending|ende|until|bis|fin|fim|fine",
}
_STATION = (
    r"\b(stations?|stn|sta|site|standort|estac(ion|ao)|stazione|istasyon|stacj[ai]|stanice|poste|wmo|wban|location"
    r"|indicativo|станция)\b|地点|測站|站号|지점"
)


def named_channels(label: str) -> dict[str, bool]:
    """Return the channels that a label may mean, and whether it surely does."""
    text = words_of(re.sub(r"\bg[/ ](?=k?g|m)", "", label))  # grams are no global radiation
    possible = [name for name in _SURE_NAMES if name != "sunshine" or not radiation_unit(label)]
    for name in possible:
        if re.search(_SURE_NAMES[name], text):
            return {name: True}
    vague = {name: False for name, pattern in _VAGUE_NAMES.items() if name in possible and re.search(pattern, text)}
    if radiation_unit(label) and re.match(r"(total|amount|sun|sol)\b", text):
        vague.setdefault("ghi", False)
    # "Rad dif" is no global radiation either.
    return {name: False for name in vague if name != "ghi" or not vague.keys() & {"dhi", "dni"}}


def other_series(heading: str) -> str | None:
    """Return what the heading calls the column, if that is no measurement of a channel."""
    text = words_of(heading)
    if re.search(r"(?<!\d )\bmin\b", text) and "sunshine" not in named_channels(heading) and "/min" not in heading:
        return "a minimum"
    if re.search(r"[°º]\s?[CF]\b|[µμ]mol", heading) or ("%" in heading and "sunshine" not in named_channels(heading)):
        return OTHER_QUANTITY
    if re.search(r"(?<![\d.])[1-9]\d?\s?(?:[°º]|deg\b)(?!\s?[NSEW\d])", heading):
        return TILTED
    kinds = (what for what, pattern in _OTHER_SERIES.items() if re.search(pattern, text))
    # A ventilated pyranometer is no wind.
    return next((what for what in kinds if what != OTHER_QUANTITY or not _is_plainly_radiation(heading)), None)


def _is_plainly_radiation(heading: str) -> bool:
    return bool(radiation_unit(heading)) and any(named_channels(heading).values())


def is_on_plane(heading: str, by_compass: bool = True) -> bool:
    """Return whether the heading names all the light on a tilted plane. "North" may also be a level sensor's place."""
    heading = heading if by_compass else re.sub(r"(?i)south|north|east|west", "", heading)
    return other_series(heading) == TILTED and not any(named_channels(heading).get(one) for one in ("dni", "dhi"))


def is_level(heading: str) -> bool:
    return bool(re.search(r"\b(ghi?|swd\w*)\b|glob|horiz|水平|全天", words_of(heading)))


def plane_name(heading: str) -> str:
    """Return a name for the plane that a column measures: its heading without unit and processing."""
    plain = re.sub(r"(?i)[(\[].*|\bk?W/m.*|[\W_](avg|mean|k?w_?m_?2)(?![a-z])", "", heading)
    return "_".join(re.findall(r"[a-z0-9]+", plain.lower()))[:30].strip("_") or "plane"


def is_flag(heading: str) -> bool:
    return bool(re.search(_FLAG, words_of(heading)))


def is_modelled(heading: str) -> bool:
    """Return whether the heading names a forecast, a model or a satellite."""
    return bool(re.search(_MODELLED, words_of(heading)))


def is_measured(heading: str) -> bool:
    return bool(
        re.search(r"\b(obs|meas|medid|mesur|gemessen|actual|in situ)|^(ground|station)$|实测|実測", words_of(heading))
    )


def is_mean(heading: str) -> bool:
    return bool(re.search(r"mean|av[eg]|med|moy|mitt|平均|평균", words_of(heading)))


def _telling(heading: str) -> set[str]:
    return {word for word in words_of(heading).split() if not re.fullmatch(_PROCESSING, word)}


def _family_name(heading: str) -> str:
    """Return the heading's first word with what follows it, unless that tells of the quantity."""
    first = re.match(r"[^\W_]{3,}[\W_]+(?=\w)", heading)
    return (
        first[0] if first and not (named_channels(first[0]) or named_weather(first[0]) or is_harmless(first[0])) else ""
    )


def without_family_name(heading: str, headings: Sequence[str]) -> str:
    """Return the heading less a first word that it shares with radiation, as "Roof temp" does with "Roof global"."""
    first = _family_name(heading)
    return heading.removeprefix(
        first * any(other.startswith(first) and bool(named_channels(other)) for other in headings)
    )


def other_stations(chosen: Sequence[str], headings: Sequence[str]) -> set[str]:
    """Return the headings that name another station where a chosen one names its own, as "B rain" beside "A global".

    A station's name is what tells apart two headings for the same quantity.
    """

    def quantity(heading: str) -> tuple[str, ...]:
        return *named_channels(heading), *(one.channel for one in named_weather(heading))

    ours, others = {word for heading in chosen for word in _telling(heading)}, set[str]()
    named = [(quantity(heading), _telling(heading)) for heading in headings if ours and quantity(heading)]
    for (kind, own), (other_kind, other) in itertools.permutations(named, 2):
        if kind == other_kind and own - other and own - other <= ours and quantity(" ".join(own & other)):
            others |= other - own
    # So is a first word, where that of the radiation is another and begins several headings.
    firsts = {heading: _family_name(heading) for heading in headings}
    firsts = {heading: first for heading, first in firsts.items() if quantity(heading.removeprefix(first))}
    families = {firsts.get(one) for one in chosen} or {firsts[one] for one in firsts if named_channels(one)}
    if len(families) == 1 and all(families) and sum(first in families for first in firsts.values()) > 1:
        others |= {word for first in firsts.values() if first and first not in families for word in _telling(first)}
    return {heading for heading in headings if _telling(heading) & others and heading not in chosen}


def is_second_choice(heading: str) -> bool:
    """Return whether a word counts against a column without ruling it out: "up" is the light's way, or the sensor's."""
    return bool(
        re.search(r"\b(up|upw|swu|swup|raw|uncorr\w*|est\w*|calc\w*|fill\w*|f|fall)\b|cumul", words_of(heading))
    )


def is_computed(heading: str) -> bool:
    return bool(
        re.search(r"\b(calc(ulated|ulada|ule)?|computed|derived|estimated|estimada|berechnet)\b", words_of(heading))
    )


def without_direction(heading: str) -> str | None:
    """Return the heading less its "up" or "down", so equal for a radiometer's two faces; None without either."""
    text, count = re.subn(r"\b(up(per|ward)?|dw?n|down(ward)?|lower|top|bottom)\b", "", words_of(heading))
    return text if count else None


def beam_plane(label: str) -> str | None:
    """Return whether the name puts a beam on the "horizontal", or "normal" to the sun."""
    text = words_of(label)
    if re.search(r"\b(dni|bni|bn|gbn|nip|chp)\b|norm|pyrhel|pirhel", text):
        return "normal"
    return "horizontal" if re.search(r"\b(bhi|bh|hor)\b|horiz|水平", text) else None


def states_unit(text: str) -> bool:
    """Return whether a title or a cell states a unit. A lone "s" or "h" within a sentence does not."""
    return bool(radiation_unit(text) or (sunshine_unit(text) and re.search(r"^\S+$|hours|horas|minut|[(\[]", text)))


def is_anonymous(heading: str) -> bool:
    return bool(re.fullmatch(r"(\w|ch|col|column|var|field|channel|sensor|unnamed)? ?\d*", words_of(heading)))


def is_plain_value(name: str) -> bool:
    return bool(
        re.search(r"\b(values?|val|wert|valor|valeur|valore|waarde|hodnota|verdi|dato)\b|[數数]值", words_of(name))
    )


def is_quantity(name: str) -> bool:
    """Return whether a column of this name says which quantity each row holds."""
    return bool(re.fullmatch(r"magnitud|param\w*|element\w*|variab\w+|quantity|grandezza", words_of(name)))


def is_station(name: str) -> bool:
    return bool(re.search(_STATION, words_of(name)))


def time_part(name: str) -> str | None:
    spellings = [words_of(piece) for piece in re.sub(r"[(\[].*", "", name).split("/")]
    return next((part for part, known in _TIME_PARTS.items() for text in spellings if re.fullmatch(known, text)), None)


def is_time(name: str) -> bool:
    return bool(re.search(_TIME, words_of(name)) or time_part(name))


def stated_stamp(heading: str) -> str | None:
    """Return the stamp that a time column's heading states, if any."""
    text = words_of(heading)
    stamps = [stamp for stamp, pattern in _STAMPS.items() if re.search(rf"\b({pattern})\b", text)]
    return stamps[0] if len(stamps) == 1 else None
