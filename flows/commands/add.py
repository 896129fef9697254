"""The `add` command: work out the sources for some files, show why, and append them to the project file."""

import glob
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from heliograph.flows.commands.asking import Call, ask
from heliograph.flows.commands.progress_bar import progress_bar
from heliograph.flows.project import Project, folder_of, parse_project
from heliograph.flows.results import user_files
from heliograph.flows.results.terminal import command_line, printable
from heliograph.flows.sources.patterns import names_file, sources_for, split_pattern
from heliograph.flows.store.ledger import name_order
from heliograph.schemas import project_text
from heliograph.schemas.errors import HeliographError, UnreadableFile, UsageError
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.source_keys import Source
from heliograph.schemas.terrain import is_land_only_if_mirrored
from heliograph.transforms.describing.dialogue import Answer, NoRecord, Note, Question, warning
from heliograph.transforms.describing.given import POSITION_KEYS, Given, Keys
from heliograph.transforms.describing.kinds import Kinds, preset_of, section_period
from heliograph.transforms.describing.position import stated_position
from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.describing.source import Describer
from heliograph.transforms.reading import containers
from heliograph.transforms.sun import Site

_SAMPLED_BYTES, _SAMPLED_FILES, _MOST_SMALL_FILES = 64 << 20, 400, 3000
# Of small files, enough are sampled for so many rows; and in runs that hold three days of minutes.
_LEAST_SAMPLED_ROWS, _ROWS_IN_A_RUN = 20_000, 4500
# A folder that is further from the project will hardly move with it.
_MOST_FOLDERS_UP = 3


class Described(NamedTuple):
    samples: list[Sample]
    keys: Keys
    title: str
    notes: list[Note]


def add_files(call: Call, add: Callable[[Call, Given], None]) -> None:
    """Call `add`, and put its questions to the user.

    At a terminal each answer becomes flags, and the work starts again with them.
    """
    while True:
        try:
            return add(call, Given.from_flags(call.flags))
        except Question as question:
            call = ask(question, call)


def _text_so_far(folder: Path) -> str:
    """Return the project file's text, which is empty for a new project."""
    return project_text.decode((folder / FILE_NAME).read_bytes()) if (folder / FILE_NAME).exists() else ""


def project_so_far(call: Call) -> Project:
    folder = folder_of(call.project)
    return Project(folder, parse_project(_text_so_far(folder)))


def add_station(call: Call, given: Given) -> None:
    project = project_so_far(call)
    folder, station = project.folder, call.station
    known = project.file.stations.get(station)
    paths = find_files(project, call.files)
    # One file may need several sources, each for its own rows.
    is_partial = bool(given.keys.keys() & {"from", "until"})
    if known and not is_partial and (named := next((path for path in paths if sources_for(known, path)), None)):
        raise UsageError(f'station "{station}" reads {named} already; edit its source in {FILE_NAME}')
    groups = grouped(folder, paths, given)

    notes: list[Note] = []
    known_position = known.model_dump(include={"latitude", "longitude"}) if known else {}
    position = _position(groups, given.position, known_position, notes)
    show_notes(notes)
    site = Site(position["latitude"], position["longitude"], project.file.settings.solar_constant)
    block = "" if known else toml_table(f"[stations.{toml_key(station)}]", position)
    had = {name: one.model_dump(exclude_unset=True) for name, one in known.planes.items()} if known else {}
    described = described_groups(groups, site, given, planes := dict(had))
    for name in (name for name in planes if name not in had):
        block += toml_table(f"[stations.{toml_key(station)}.planes.{toml_key(name)}]", planes[name])
    for one in described:
        files = files_key(project, call.files, one.samples, groups)
        block += toml_table(f"[[stations.{toml_key(station)}.sources]]", {"files": files, **one.keys})
    print(block, end="")
    for one in described:
        show_notes(one.notes, one.title)
    append_block(call, block)


def append_block(call: Call, block: str) -> None:
    folder = folder_of(call.project)
    text = _text_so_far(folder)  # read anew: it may have been edited while the files were tried out
    updated = (text.rstrip("\r\n") + "\n" if text.strip() else "").replace("\r\n", "\n") + block
    try:
        parse_project(updated)
    except UsageError as error:
        raise UsageError(f"nothing was written, because the block does not fit into {error}") from None
    if not call.is_dry_run:
        updated = updated.lstrip("\n") if not text.strip() else updated
        user_files.write(folder / FILE_NAME, updated.replace("\n", "\r\n" if "\r\n" in text else "\n").encode())
        print(f"\nWritten to {folder / FILE_NAME}. Next: {command_line(folder, 'run')}")


def relative(folder: Path, pattern: str) -> str:
    """Return a pattern as the project file needs it: relative to the project, or absolute if far from it.

    It is typed relative to the working directory, or failing that to the project.
    """
    path = Path(pattern).expanduser()
    outer = split_pattern(str(path))[0]
    if not (os.path.exists(outer) or glob.glob(outer, recursive=True)):  # noqa: PTH110, PTH207 - they take any text
        return pattern
    path = Path(os.path.normpath(path.absolute()))
    for candidate in (path, path.parent.resolve() / path.name):
        if candidate.is_relative_to(folder):
            return candidate.relative_to(folder).as_posix()
    for up, above in enumerate(folder.parents[:-1][:_MOST_FOLDERS_UP], 1):
        if path.is_relative_to(above):
            return "../" * up + path.relative_to(above).as_posix()
    return path.as_posix()


def find_files(project: Project, patterns: Sequence[str]) -> dict[str, str]:
    """Return each file, with the pattern that named it."""
    paths: dict[str, str] = {}
    for pattern in patterns:
        if "://" in pattern:
            raise UsageError("`add` reads files on this machine; download one, add it, then put the URL under `files`")
        in_project = relative(project.folder, pattern)
        if not (found := project.finder.local(split_pattern(in_project)[0])):
            raise UsageError(f'no file matches "{pattern}"')
        paths |= dict.fromkeys(found, in_project)
    return {path: paths[path] for path in sorted(paths, key=name_order)}


def place_of(folder: Path, path: str) -> Path:
    """Return where a project's file lies, even before the project has a folder."""
    return Path(os.path.normpath(folder / path))


def pieces_of(path: Path, member: str) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from containers.members(file)[member]()


def grouped(folder: Path, paths: Mapping[str, str], given: Given) -> list[list[Sample]]:
    # As the project file's rules spell them: "tab" becomes a tab.
    told: Keys = {key: given.keys[key] for key in ("delimiter", "encoding", "header", "keep_if") if key in given.keys}
    keys = Source.model_validate({"files": "any", "format": "any", **told}).model_dump(include=set(told))
    kinds = Kinds()
    for path, pattern in paths.items():
        place = place_of(folder, path)
        try:
            with place.open("rb") as file:
                members = [name for name in containers.members(file) if names_file(pattern, path, name)]
            refusals = [UnreadableFile("it holds no table")]
            for member in members:
                size = place.stat().st_size // len(members)
                sample = Sample(path, member, size, partial(pieces_of, place, member), keys)
                try:
                    for section in [sample] if preset_of(sample) or len(paths) > _SAMPLED_FILES else sample.sections():
                        kinds.add(section)
                except UnreadableFile as error:
                    refusals.append(error)
            if len(refusals) > len(members):
                raise refusals[-1]
        except UnreadableFile as error:
            raise HeliographError(f"{path}: {error}") from None
    return kinds.groups


def _position(
    groups: Sequence[Sequence[Sample]], told: Mapping[str, float], known: Mapping[str, float], notes: list[Note]
) -> dict[str, float]:
    stated: dict[str, float] = {}
    for sample, *_ in reversed(groups):
        with suppress(UnreadableFile):  # describing the file will say why
            stated |= stated_position(sample, preset_of(sample))
    if any(abs(told.get(key, value) - value) > 0.01 for key, value in known.items()):
        raise UsageError(f"{FILE_NAME} puts this station elsewhere; leave out the position, or name another --station")
    position = stated | dict(told) | dict(known)
    if not {"latitude", "longitude"} <= position.keys():
        flags = (("--latitude", "NORTH"), ("--longitude", "EAST"))
        raise Question("the files state no position", [Answer("in degrees north and east", flags, ("NORTH", "EAST"))])
    origin = f"from {FILE_NAME}" if known else "as you said" if "latitude" in told else "stated in the file"
    notes.append(Note("position", "{latitude:g} N, {longitude:g} E".format(**position), origin))
    north, east = position["latitude"], position["longitude"]
    if not known and is_land_only_if_mirrored(north, east):
        notes.append(warning("position", f"that is at sea, and {-east:g} E is on land", "west is negative"))
    for key in ("latitude", "longitude"):
        if abs(stated.get(key, position[key]) - position[key]) > 0.3:
            notes.append(
                warning("position", f"the file states the {key} {stated[key]:g}", "north and east are positive")
            )
    return {key: position[key] for key in POSITION_KEYS if key in position}


def described_groups(
    groups: Sequence[list[Sample]], site: Site, given: Given, planes: dict[str, Keys] | None = None
) -> list[Described]:
    described: list[Described] = []
    passed_over: list[tuple[str, list[Note], Question]] = []
    for samples in groups:
        title, notes = samples[0].title + f" and {len(samples) - 1} more" * (len(samples) > 1), list[Note]()
        sampled = _sampled(samples)
        code_page = next((one.encoding for one in sampled if one.encoding != "utf-8"), None)
        guessed = {"encoding": code_page} if code_page and "encoding" not in given.keys else {}
        if guessed:
            notes.append(Note("encoding", guessed["encoding"], "a guess; if names look garbled, give --encoding"))
        try:
            own = _for_these_files(given, sampled[0], groups)
            with progress_bar(f"trying out descriptions of {title}"):
                keys = Describer(sampled, site, own, notes, planes).describe(section_period(samples[0], groups, own))
        except (Question, UnreadableFile) as error:
            question = Question(f"{title}: {error}", error.answers if isinstance(error, Question) else ())
            if guessed and (answers := sampled[0].other_code_pages()):
                raise Question(
                    f"{title}: it is not UTF-8, and its names mean nothing in {code_page}", answers
                ) from None
            # Agencies pack descriptions beside the data.
            is_description = isinstance(error, NoRecord) or (samples[0].member and not sampled[0].names_a_channel)
            if is_description:
                passed_over.append((title, notes, question))
                continue
            show_notes(notes, title)
            raise question from None
        if len(sampled) < len(samples) and "changes" in keys:
            notes.insert(0, warning("change", f"only {len(sampled):,} of the files were sampled", "check the dates"))
        described.append(Described(samples, guessed | keys, title, notes))
    if not described:
        title, notes, question = max(passed_over, key=lambda one: len(one[1]))
        show_notes(notes, title)
        raise question
    show_notes([warning("left out", str(question)[:200], "") for *_, question in passed_over])
    return described


def _sampled(samples: Sequence[Sample]) -> list[Sample]:
    """Return evenly spread runs of neighbouring files, so that even tiny ones give whole days."""
    rows = max(len(samples[len(samples) // 2].light().lines) - 1, 1)
    by_rows = min(max(_LEAST_SAMPLED_ROWS // rows, _SAMPLED_FILES), _MOST_SMALL_FILES)
    count = min(by_rows, math.ceil(len(samples) * _SAMPLED_BYTES / max(sum(one.size for one in samples), 1)))
    run = min(max(_ROWS_IN_A_RUN // rows, 1), count)
    every = run * math.ceil(len(samples) / count)
    return [sample.light() for place, sample in enumerate(samples) if place % every < run]


def _for_these_files(given: Given, sample: Sample, groups: Sequence[Sequence[Sample]]) -> Given:
    """Return the user's keys without those meant for other files.

    A column that the user named may belong to other files of the same call.
    """

    def has(one: Sample, column: str | int) -> bool:
        with suppress(UnreadableFile):
            return one.position(column) >= 0
        return False

    def is_for_others(keys: object) -> bool:
        column = keys.get("column") if isinstance(keys, dict) else None
        return bool(column and not has(sample, column) and any(has(group[0], column) for group in groups))

    return replace(given, keys={key: value for key, value in given.keys.items() if not is_for_others(value)})


def show_notes(notes: Sequence[Note], title: str = "") -> None:
    if title:
        print(f"\n{printable(title)}")
    for note in notes:
        text = f"{note.conclusion} ({note.evidence})" if note.evidence else note.conclusion
        print(printable(f"  {note.topic:9} {'WARNING: ' * note.is_warning}{text}"))


def files_key(
    project: Project, patterns: Sequence[str], samples: Sequence[Sample], groups: Sequence[Sequence[Sample]]
) -> str | list[str]:
    """Return the `files` key: a pattern where one names just these files, so that later ones are read too."""
    paths = list(dict.fromkeys(sample.path for sample in samples))
    typed = [relative(project.folder, pattern) for pattern in patterns]
    kinds_in = Counter(path for group in groups for path in {sample.path for sample in group})
    is_only_kind = len({group[0].title for group in groups}) == 1
    shares_archive = any(sample.member and kinds_in[sample.path] > 1 for sample in samples)
    if is_only_kind and typed and set(typed) != set(paths):
        names = typed
    elif len(paths) == 1:
        names = [sample.title for sample in samples] if shares_archive else paths
    else:
        start = re.sub(r"[\d_-]*\d[\d_-]*$", "", _common_start(paths))
        end = re.sub(r"^[\d_-]*\d", "", _common_start([path[len(start) :][::-1] for path in paths])[::-1])
        pattern = f"{glob.escape(start)}*{glob.escape(end)}"
        names = [pattern] if project.finder.local(pattern).keys() == set(paths) else paths
    return names[0] if len(names) == 1 else names


def _common_start(texts: Sequence[str]) -> str:
    return os.path.commonprefix(texts)  # noqa: RUF071 - letter by letter is what is wanted


def toml_key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return str(tomlkit.item(value).as_string())


def toml_table(heading: str, keys: Mapping[str, Any]) -> str:
    if len(keys.get("keep_if", ())) == 1:
        keys = {**keys, "keep_if": keys["keep_if"][0]}
    return "\n".join(["", heading, *(f"{key} = {_value(value)}" for key, value in keys.items()), ""])
