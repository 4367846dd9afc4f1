"""What is filled in for a file from the answers for earlier files of its layout.

What people wrote for its folder wins over that, and so does whatever the person at the form has changed.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

import tomlkit

from viscometry.ingest.defaults import FilesBlock, is_field, read_defaults
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.read import read_files
from viscometry.ingest.remedies import spelling
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page.answers import form
from viscometry.page.answers.store import LASTING, LIQUID, OF_ONE_RUN, Answers, blocks_in, merged
from viscometry.page.preview import RunFile

# Answers by what they are about: a key of defaults.toml, or "column:" or "ignore:" and the text of a cell.
Topics: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Suggestion:
    """The form carries it, so that a remembered answer can be told from one that was typed."""

    made_for: str = ""  # a key of the file's name and the defaults.toml files over it
    topics: Topics = field(default_factory=dict)
    source: str = ""  # the last file that they were given for
    disputed: list[str] = field(default_factory=list)  # topics on which earlier files disagree
    overruled: list[str] = field(default_factory=list)  # topics that a defaults.toml over the file settles

    def as_text(self) -> str:
        return json.dumps(asdict(self), default=str)

    def taken(self, answers: Answers) -> Topics:
        """What still stands of it."""
        given = _topics(answers)
        return {topic: said for topic, said in self.topics.items() if given.get(topic) == said and topic != "for_all"}


def carried(text: str) -> Suggestion:
    try:
        return Suggestion(**json.loads(text or "{}"))
    except (ValueError, TypeError):
        raise InputError("The form is damaged. Reload the page.") from None


def _topics(answers: Answers) -> Topics:
    topics = {key: value for key, value in answers.items() if key not in ("columns", "units", "ignore")}
    columns, units = ({spelling(k): v for k, v in answers.get(key, {}).items()} for key in ("columns", "units"))
    for heading in columns | units:
        topics[f"column:{heading}"] = form.about_a_column(heading, columns.get(heading, ""), units.get(heading, ""))
    return topics | {f"ignore:{text}": {"ignore": {text: on}} for text, on in answers.get("ignore", {}).items()}


def _answers(topics: Topics) -> Answers:
    answers = merged(*(said if ":" in topic else {topic: said} for topic, said in topics.items()))
    for_all = [key for key in answers.pop("for_all", ()) if key in answers]
    return answers | ({"for_all": for_all} if for_all else {})


def exchanged(given: Answers, old: Suggestion, new: Suggestion) -> tuple[Answers, Suggestion]:
    """The answers with one offer in place of another. What the person has set or emptied stays so."""
    had = _topics(given)
    own = {topic: said for topic, said in had.items() if old.topics.get(topic) != said}
    settled = {*own, *(LIQUID if own.keys() & LIQUID else ())}
    offered = {topic: said for topic, said in new.topics.items() if topic not in settled}
    emptied = old.topics.keys() - had.keys()
    answers = _answers({topic: said for topic, said in offered.items() if topic not in emptied} | own)
    return answers, Suggestion(new.made_for, offered, new.source, new.disputed, new.overruled)


def offer_for(file: RunFile, all_defaults: Mapping[str, bytes], made_for: str) -> Suggestion:
    """What the files with these headings agree on: those of its own folder, or if it has none, those of the lab."""
    alike = [
        (source, block)
        for source, content in all_defaults.items()
        for block in blocks_in(content)
        if block.fits(*file.headings)
    ]
    own = [each for each in alike if each[0] == file.defaults]
    if not (alike := own or alike):
        return Suggestion(made_for)
    source, last = alike[-1]
    topics, disputed = _agreed(file, [block for _, block in alike])
    if own and (for_all := [key for key in LASTING if key in topics and key in last.answers.get("for_all", ())]):
        topics["for_all"] = for_all
    layers = list(_written_for(file.name, all_defaults))
    left = {topic: kept for topic, said in topics.items() if (kept := _beside(layers, topic, said)) is not None}
    overruled = [topic for topic, said in topics.items() if left.get(topic) != said]
    source = source.removesuffix(layout.DEFAULTS) + max(last.names, default=layout.DEFAULTS)
    return Suggestion(made_for, left, source, [each for each in disputed if not _is_written(layers, each)], overruled)


def _agreed(file: RunFile, blocks: list[FilesBlock]) -> tuple[Topics, list[str]]:
    """And the topics on which they differ. A block that leaves a column as it is read has answered for it too."""
    never_offered = (*OF_ONE_RUN, "for_all")
    each_one = [
        _topics({key: value for key, value in block.answers.items() if not is_field(key) and key not in never_offered})
        for block in blocks
    ]
    every = {topic: said for each in each_one for topic, said in each.items()}
    agreed = {topic: said for topic, said in every.items() if all(each.get(topic) == said for each in each_one)}
    disputed = [topic for topic in every if topic not in agreed]
    names_it = _names_its_liquid(file, _answers(each_one[-1]))
    for keys in [("instrument",)] if names_it else [("instrument",), LIQUID]:
        given = [said for block in blocks if (said := {k: block.answers[k] for k in keys if k in block.answers})]
        if given and all(each == given[0] for each in given):
            agreed |= given[0]
        elif given:
            disputed += dict.fromkeys(key for each in given for key in each)
    return agreed, disputed


def _names_its_liquid(file: RunFile, reading: Answers) -> bool:
    """In its cells or in its name, which an answer would override."""
    trial = tomlkit.dumps({"instrument": "any", "T": "25 °C", "files": [{"pattern": "*", **reading}]}).encode()
    return bool(len(read_files([file.name], {file.name: file.content, file.defaults: trial}).points))


def _written_for(name: str, all_defaults: Mapping[str, bytes]) -> Iterator[dict[str, Any]]:
    """What its folder and those above say of all their files, or of a pattern that it matches."""
    for source in layout.defaults_for(name):
        with contextlib.suppress(InputError):  # reading the file reports it
            top, blocks = read_defaults(all_defaults.get(source, b""))
            yield top
            yield from (each.layer for each in blocks if each.patterns and each.covers(name[source.rindex("/") + 1 :]))


def _is_written(layers: list[dict[str, Any]], topic: str) -> bool:
    if ":" in topic:
        texts = [text for each in layers for text, _ in (*each.get("columns", ()), *each.get("units", ()))]
        texts += [text for each in layers for text in each.get("ignore", ())]
        about = spelling(topic.partition(":")[2])
        return about in texts or any(text.lower() == about.lower() != "t" for text in texts)  # as the reader matches
    keys = {key for each in layers for key in (*each, *(stated.column.field for stated in each["fields"]))}
    return not keys.isdisjoint(LIQUID if topic in LIQUID else (topic,))


def _beside(layers: list[dict[str, Any]], topic: str, said: Any) -> Any:
    """What is left of a remembered answer beside the written ones; None if nothing is."""
    if _is_written(layers, topic):
        return None
    kind, _, heading = topic.partition(":")
    if kind == "column":
        meaning = said.get("columns", {}).get(heading, "")
        column = interpret(meaning or heading)
        units = [unit for each in layers for key, unit in each.get("units", ()) if interpret(key).field == column.field]
        if column.field and units and not interpret(heading).unit and f"[{units[-1]}]" not in meaning:
            return form.about_a_column(heading, meaning.partition(" [")[0], "") or None
    return said


def named(topic: str) -> str:
    """
    >>> named("column:bad"), named("date_order")
    ('“bad”', 'the date order')
    """
    return f"“{topic.partition(':')[2]}”" if ":" in topic else f"the {topic.replace('_', ' ')}"


def in_words(topic: str, said: Any) -> str:
    """
    >>> in_words("column:bad", {"columns": {"bad": "T [°F]"}}), in_words("instrument", "UB-1")
    ('“bad”: temperature, in °F', 'instrument UB-1')
    """
    if ":" not in topic:
        return f"{topic.replace('_', ' ')} {said}"
    meanings = [form.in_words(each) for each in said.get("columns", {}).values()]
    units = [f"in {each}" for each in said.get("units", {}).values()]
    return f"{named(topic)}: {', '.join([*meanings, *units]) or 'ignore it'}"
