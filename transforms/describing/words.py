"""What a column's name and label say, in the main languages. Physics has the last word."""

import re
import unicodedata

from heliograph.schemas import units
from heliograph.schemas.channels import CHANNELS
from heliograph.transforms.describing.dialogue import Unit

# In this order: "diffuse radiation" is no global radiation.
_CHANNELS = (
    *((name, CHANNELS[name].names) for name in ("dhi", "dni", "sunshine", "ghi")),
    *((name, kind.vague_names) for name, kind in CHANNELS.items() if kind.vague_names),
)
_OTHER_SERIES = (
    r"\b(std|sd(?! so)|dev|stdev|max|maximum|hi|high|peak|(?<!\d )minimum|flag|qc|qa|uv[abei]?|par|ppfd|net|netto|rn"
    r"|lw[du]?|ir|poa|gti\w*|toa|clr\w*|cs|up|out|refl\w*|albedo|temp\w*|wind|wd|vento?|viento|count|uncert\w*|illum\w*"
    r"|zenith?|azimuth?|elevation|angle|sunrise|sunset|rise|set|possible|pot|potential|south|north|east|west)\b"
    r"|\bg[bdr]? i\b|^h sun\b|sun height|deviation|qualit"
    r"|tilt|inclin|geneigt|long ?wave|clear ?sky|extra|accum|cumul|astronom|t[eh]+ori|day ?length|品質|均質"
)
_TIME_PARTS = {
    "year": r"years?|yr|yy|yyyy|jahr|ano|anio|annee|anno|jaar|ar|rok|год|年|년",
    "month": r"months?|mon?|monat|mes|mois|mese|maand|месяц|月|월",
    "day": r"days?|dd|dy|tag|dia|jour|giorno|dag|день|日|일",
    "day_of_year": r"doy|j ?day|jd|julian( day)?|day of( the)? year|dia juliano",
    "hour": r"hours?|hr|hh|h|stunde|hora|heure|ora|uur|час|時|时|시",
    "minute": r"minut[eo]s?|min|mi|mn|минута|分|분",
    "second": r"seconds?|sec|sekunde|segundo|秒|초",
}
_TIME = r"dat[aeu]|time|zeit|fecha|hora|heure|\bora|tijd|termin|stamp|epoch|\b(utc|gmt|ts|tm)\b|дата|врем|日|時|时|일시"
_RADIATION_UNIT = re.compile(
    r"(?<![a-z])(k?w(?:atts?|hr?)?|[km]?j|cal)[ /_·.*(]*(?:per )?(c?m)[ ^*]*[-−]?(?:2|&sup2)"
    r"|(?<![a-z])(langleys?|ly|[muμ]v)(?![a-z])"
)
_DURATION = re.compile(r"(?<![a-z])(?<!/)(?<!\d)(h|hrs?|hours?|min|minutes?|s|secs?|seconds?)(?![a-z])|(%)")
_DURATION_WORDS = {"h": r"stunden|horas|heures|\bore\b|\buur|小時|小时|時間", "min": r"minut[eo]"}


def _words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", label)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).lower()))


def channel_ranks(label: str) -> dict[str, int]:
    """The channels that a label may mean; the lower the rank, the surer."""
    text = _words(label)
    ranks: dict[str, int] = {}
    for rank, (channel, pattern) in enumerate(_CHANNELS):
        if re.search(pattern, text):
            ranks.setdefault(channel, rank)
    if radiation_unit(label):
        ranks.pop("sunshine", None)
        if not ranks and re.match(r"(total|amount|h)\b", text):
            ranks["ghi"] = len(_CHANNELS)
    # "Insolation" is radiation in English and sunshine in French.
    return ranks if "insolation" in text else dict(list(ranks.items())[:1])


def is_other_series(label: str) -> bool:
    """A statistic, a flag, a model, another band or a tilted plane."""
    text = _words(label)
    is_minimum = re.search(r"(?<!\d )\bmin\b", text) and "sunshine" not in channel_ranks(label)
    return bool(re.search(_OTHER_SERIES, text) or is_minimum)


def is_per_day(label: str) -> bool:
    return bool(re.search(r"(/|\bper )d(ay)?\b", label.lower()))


def is_plain_value(name: str) -> bool:
    return bool(re.search(r"\b(value|wert|valor|valeur|valore|waarde)\b|[數数]值", _words(name)))


def time_part(name: str) -> str | None:
    spellings = [_words(piece) for piece in re.sub(r"[(\[].*", "", name).split("/")]
    return next((part for part, known in _TIME_PARTS.items() for text in spellings if re.fullmatch(known, text)), None)


def is_time(name: str) -> bool:
    return bool(re.search(_TIME, _words(name)) or time_part(name))


def _scaled(name: str | None, before: str) -> Unit | None:
    scale = re.search(r"(?<![\d.])(0[.,]0*1)\s*$", before)
    if not name:
        return None
    return Unit(name, float(scale[1].replace(",", ".")) if scale else 0.1 if "tenth" in before else 1)


def radiation_unit(label: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", label).lower()
    match = _RADIATION_UNIT.search(text)
    return _scaled(units.standard_unit(match[3] or f"{match[1]}/{match[2]}2"), text[: match.start()]) if match else None


def sunshine_unit(label: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", label).lower()
    if match := _DURATION.search(text):
        return _scaled(units.standard_unit(match[0]), text[: match.start()])
    found = ((name, re.search(pattern, text)) for name, pattern in _DURATION_WORDS.items())
    return next((_scaled(name, text[: match.start()]) for name, match in found if match), None)
