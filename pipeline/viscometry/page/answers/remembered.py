"""What is filled in for a file from the answers for earlier files of its layout.

What people wrote for its folder wins over that, and so does whatever the person at the form has changed.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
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
# The keys are text, since the form carries them as JSON.
Topics: TypeAlias = dict[str, Any]
# What the top of a defaults.toml, or one of its blocks, says.
Layer: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Suggestion:
    """The remembered answers for a file. The form carries them, so that they can be told from typed ones."""

    made_for: str = ""  # a key of the file's name and the defaults.toml files over it
    topics: Topics = field(default_factory=dict)
    source: str = ""  # the last file that they were given for
    disputed: list[str] = field(default_factory=list)  # topics on which earlier files disagree
    overruled: list[str] = field(default_factory=list)  # topics that a defaults.toml over the file settles

    def as_text(self) -> str:
        return json.dumps(asdict(self), default=str)

    @classmethod
    def from_text(cls, text: str) -> "Suggestion":
        try:
            return cls(**json.loads(text or "{}"))
        except (ValueError, TypeError):
            raise InputError("The form is damaged. Reload the page.") from None

    def accepted_in(self, answers: Answers) -> Topics:
        """Return the suggested answers that stand unchanged among these."""
        given = _topics(answers)
        return {
            topic: answer for topic, answer in self.topics.items() if given.get(topic) == answer and topic != "for_all"
        }


def _is_about_a_cell(topic: str) -> bool:
    return ":" in topic


def _cell_text(topic: str) -> str:
    return topic.partition(":")[2]


def _topics(answers: Answers) -> Topics:
    """Return the answers with each column and each ignored text as a topic of its own."""
    topics = {key: value for key, value in answers.items() if key not in ("columns", "units", "ignore")}
    meanings = {spelling(heading): meaning for heading, meaning in answers.get("columns", {}).items()}
    units = {spelling(heading): unit for heading, unit in answers.get("units", {}).items()}
    for heading in meanings | units:
        topics[f"column:{heading}"] = form.column_answers(heading, meanings.get(heading, ""), units.get(heading, ""))
    for text, value in answers.get("ignore", {}).items():
        topics[f"ignore:{text}"] = {"ignore": {text: value}}
    return topics


def _answers(topics: Topics) -> Answers:
    """Return the topics as keys of defaults.toml."""
    answers = merged(*(answer if _is_about_a_cell(topic) else {topic: answer} for topic, answer in topics.items()))
    for_all = [key for key in answers.pop("for_all", ()) if key in answers]
    if for_all:
        answers["for_all"] = for_all
    return answers


def replace_suggestion(given: Answers, old: Suggestion, new: Suggestion) -> tuple[Answers, Suggestion]:
    """Return the form's answers with the new suggestion in place of the old, and the new suggestion as it applies.

    An answer that the person typed is kept, and its topic is dropped from the suggestion. A box that the person emptied
    stays empty.
    """
    in_the_form = _topics(given)
    typed = {topic: answer for topic, answer in in_the_form.items() if old.topics.get(topic) != answer}
    settled = set(typed)
    if settled.intersection(LIQUID):
        settled.update(LIQUID)
    suggested = {topic: answer for topic, answer in new.topics.items() if topic not in settled}
    emptied = old.topics.keys() - in_the_form.keys()
    filled_in = {topic: answer for topic, answer in suggested.items() if topic not in emptied}
    return _answers(filled_in | typed), replace(new, topics=suggested)


def suggestion_for(file: RunFile, all_defaults: Mapping[str, bytes], made_for: str) -> Suggestion:
    """Return what the files with these headings agree on: those of its folder, or if it has none, those of the lab."""
    of_the_lab = []
    for source, content in all_defaults.items():
        of_the_lab += [(source, block) for block in blocks_in(content) if block.fits(*file.headings)]
    of_its_folder = [(source, block) for source, block in of_the_lab if source == file.defaults]
    alike = of_its_folder or of_the_lab
    if not alike:
        return Suggestion(made_for)

    last_source, last_block = alike[-1]
    agreed, disputed = _agreed_and_disputed(file, [block for _, block in alike])
    for_all = [key for key in LASTING if key in agreed and key in last_block.answers.get("for_all", ())]
    if of_its_folder and for_all:
        agreed["for_all"] = for_all
    layers = list(_layers_over(file.name, all_defaults))
    remainders = {topic: _not_overruled(layers, topic, answer) for topic, answer in agreed.items()}
    return Suggestion(
        made_for=made_for,
        topics={topic: remainder for topic, remainder in remainders.items() if remainder is not None},
        source=last_source.removesuffix(layout.DEFAULTS) + max(last_block.names, default=layout.DEFAULTS),
        disputed=[topic for topic in disputed if not _is_written(layers, topic)],
        overruled=[topic for topic, answer in agreed.items() if remainders[topic] != answer],
    )


def _agreed_and_disputed(file: RunFile, blocks: list[FilesBlock]) -> tuple[Topics, list[str]]:
    """Return the answers on which the blocks agree, and the topics on which they differ.

    A block that leaves a column as it is read has answered for it too.
    """
    of_blocks = [_layout_topics(block) for block in blocks]
    of_any_block = {topic: answer for topics in of_blocks for topic, answer in topics.items()}
    agreed = {
        topic: answer
        for topic, answer in of_any_block.items()
        if all(topics.get(topic) == answer for topics in of_blocks)
    }
    disputed = [topic for topic in of_any_block if topic not in agreed]

    # On the instrument and the liquid, only the blocks that give one have a say.
    key_groups: list[tuple[str, ...]] = [("instrument",)]
    if not _names_its_liquid(file, _answers(of_blocks[-1])):
        key_groups.append(LIQUID)
    for keys in key_groups:
        of_these_keys = ({key: block.answers[key] for key in keys if key in block.answers} for block in blocks)
        given = [answers for answers in of_these_keys if answers]
        if given and all(answers == given[0] for answers in given):
            agreed |= given[0]
        else:
            disputed += dict.fromkeys(key for answers in given for key in answers)
    return agreed, disputed


def _layout_topics(block: FilesBlock) -> Topics:
    """Return what a block says of how its files are laid out, without the values of fields or the facts of one run."""
    never_suggested = (*OF_ONE_RUN, "for_all")
    return _topics(
        {key: value for key, value in block.answers.items() if not is_field(key) and key not in never_suggested}
    )


def _names_its_liquid(file: RunFile, layout_answers: Answers) -> bool:
    """Return whether a file names its liquid in its cells or in its name, which an answer would override."""
    trial = tomlkit.dumps({"instrument": "any", "T": "25 °C", "files": [{"pattern": "*", **layout_answers}]}).encode()
    return len(read_files([file.name], {file.name: file.content, file.defaults: trial}).points) > 0


def _layers_over(name: str, all_defaults: Mapping[str, bytes]) -> Iterator[Layer]:
    """Yield what a file's folder and those above say of all their files, or of a pattern that it matches."""
    for source in layout.defaults_for(name):
        below_that_folder = name[source.rindex("/") + 1 :]
        with contextlib.suppress(InputError):  # reading the file reports it
            top, blocks = read_defaults(all_defaults.get(source, b""))
            yield top
            yield from (block.layer for block in blocks if block.patterns and block.covers(below_that_folder))


def _is_written(layers: list[Layer], topic: str) -> bool:
    """Return whether any of the layers speaks of this topic."""
    if _is_about_a_cell(topic):
        texts: list[str] = []
        for layer in layers:
            texts += [heading for heading, _ in (*layer.get("columns", ()), *layer.get("units", ()))]
            texts += layer.get("ignore", ())
        wanted = spelling(_cell_text(topic))
        if wanted.lower() == "t":  # as in the reader, case tells the time from the temperature, and nothing else
            return wanted in texts
        return wanted.lower() in (text.lower() for text in texts)
    keys: set[str] = set()
    for layer in layers:
        keys.update(layer)
        keys.update(stated.column.field for stated in layer["fields"])
    return not keys.isdisjoint(LIQUID if topic in LIQUID else (topic,))


def _not_overruled(layers: list[Layer], topic: str, answer: Any) -> Any:
    """Return what is left of a remembered answer beside the written ones; None if nothing is."""
    if _is_written(layers, topic):
        return None
    kind, _, heading = topic.partition(":")
    if kind != "column":
        return answer
    # A unit that is written for the column's field wins over the remembered unit, and the meaning stays.
    meaning = answer.get("columns", {}).get(heading, "")
    column_field = interpret(meaning or heading).field
    written_units = []
    for layer in layers:
        written_units += [unit for key, unit in layer.get("units", ()) if interpret(key).field == column_field]
    if column_field and written_units and not interpret(heading).unit and f"[{written_units[-1]}]" not in meaning:
        without_unit = meaning.partition(" [")[0]
        return form.column_answers(heading, without_unit, "") or None
    return answer


def topic_in_words(topic: str) -> str:
    """Return a topic as the screen names it.

    >>> topic_in_words("column:bad"), topic_in_words("date_order")
    ('“bad”', 'the date order')
    """
    return f"“{_cell_text(topic)}”" if _is_about_a_cell(topic) else f"the {topic.replace('_', ' ')}"


def answer_in_words(topic: str, answer: Any) -> str:
    """Return a remembered answer as the screen states it.

    >>> answer_in_words("column:bad", {"columns": {"bad": "T [°F]"}}), answer_in_words("instrument", "UB-1")
    ('“bad”: temperature, in °F', 'instrument UB-1')
    """
    if not _is_about_a_cell(topic):
        return f"{topic.replace('_', ' ')} {answer}"
    meanings = [form.in_words(meaning) for meaning in answer.get("columns", {}).values()]
    units = [f"in {unit}" for unit in answer.get("units", {}).values()]
    return f"{topic_in_words(topic)}: {', '.join([*meanings, *units]) or 'ignore it'}"
