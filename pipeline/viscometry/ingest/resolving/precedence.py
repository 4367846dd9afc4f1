"""Which of its statements a table takes, and which give way."""

from collections.abc import Sequence
from dataclasses import dataclass

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Standing, Statement
from viscometry.ingest.meaning.liquids import is_known, same_compound
from viscometry.ingest.meaning.prose.statements import PAIR
from viscometry.ingest.meaning.quantities import value_of
from viscometry.ingest.resolving.table import SEARCHED_TEXTS, ResolvedTable
from viscometry.lab.problems import InputError

# A title's "298 K" or "0.1 MPa" is a rounding of the 25 °C or the atmosphere that already holds.
_ROUNDING = {"T": 0.16, "p": 0.02 * ATMOSPHERE}
_LONGEST_NOTE = 1000  # characters


def applied(table: ResolvedTable, statements: Sequence[Statement], in_columns: frozenset[str]) -> list[Statement]:
    """Return the statements that hold, with those of defaults.toml. `in_columns` are the topics of the columns."""
    choice = _Choice(
        table, statements, in_columns, {statement.column.slot: statement for statement in table.sheet.options.fields}
    )
    statements = [statement for statement in statements if not choice.is_a_rounding_in_a_name(statement)]
    for statement in statements:
        if statement.standing == Standing.STATED or (
            statement.standing == Standing.TITLE and choice.title_holds(statement)
        ):
            choice.take(statement)
    weak = [statement for statement in statements if Standing.HINT < statement.standing < Standing.TITLE]
    # A cell counts before a name, and a key with its value before prose.
    for statement in sorted(
        weak, key=lambda statement: (-statement.standing, not statement.line, not statement.column.concepts)
    ):
        if choice.fills_a_gap(statement):
            choice.take(statement)
    return _in_the_files_own_form(list(choice.taken.values()), table)


def _in_the_files_own_form(taken: list[Statement], table: ResolvedTable) -> list[Statement]:
    """Drop the names of the liquid that defaults.toml gives in another form than the file does."""
    in_file = {column.field for column in table.columns} | {
        statement.column.field for statement in taken if statement.line
    }
    if "components" in in_file and not in_file & {"solute", "solvent", "c"}:
        return [statement for statement in taken if statement.column.field not in ("solute", "solvent")]
    if "solvent" in in_file and in_file & {"solute", "c"}:
        return [statement for statement in taken if statement.line or statement.column.field != "components"]
    return taken


@dataclass
class _Choice:
    """The statements that have been taken so far, and the rules for taking one more."""

    table: ResolvedTable
    statements: Sequence[Statement]
    in_columns: frozenset[str]
    taken: dict[str, Statement]  # by slot

    def take(self, new: Statement) -> None:
        """Let a statement hold, in place of what held in its slot. Notes are joined."""
        if new.column.topic in ("composition", "c"):
            self._displace_other_measures(new)
        if new.column.field == "note" and "note" in self.taken:
            new = new._replace(value=f"{shown(self.taken['note'].value)} {shown(new.value)}"[:_LONGEST_NOTE])
        self.taken[new.column.slot] = new

    def _displace_other_measures(self, new: Statement) -> None:
        """Remove what gives the composition or the concentration in another measure than a new statement does."""
        column = new.column
        for slot, old in list(self.taken.items()):
            is_restated = bool(old.line) and old.section == new.section  # over the same rows, so it is checked
            if (
                column.field in FRACTIONS_AND_MASSES
                and old.column.field in FRACTIONS_AND_MASSES
                and old.column.field != column.field
            ):
                del self.taken[slot]
                if is_restated:
                    self.taken[slot] = old._replace(column=old.column._replace(only_checked=True))
            elif (
                column.field == "c" and (old.column.field, old.column.which) == ("c", column.which) and not is_restated
            ):
                del self.taken[slot]

    def is_a_rounding_in_a_name(self, name: Statement) -> bool:
        """Tell whether a name such as "run_303K" only rounds what a cell gives as 303.15 K."""
        topic = name.column.topic
        sheet = self.table.sheet
        if name not in sheet.named or topic not in _ROUNDING:
            return False
        cells = [statement for statement in self.statements if statement.line and statement.column.topic == topic]
        return any(statement.standing >= Standing.INFERRED and self._are_near(name, statement) for statement in cells)

    def _are_near(self, new: Statement, old: Statement | None) -> bool:
        """Tell whether two temperatures or pressures differ only by a rounding. With no `old`, it is the atmosphere."""
        numbers = self.table.sheet.numbers
        options = self.table.sheet.options
        try:
            held = value_of(old, numbers, options) if old else ATMOSPHERE
            return abs(value_of(new, numbers, options) - held) <= _ROUNDING[new.column.topic]
        except InputError:
            return False

    def title_holds(self, title: Statement) -> bool:
        """Tell whether what a title says is taken, given the columns and the plainer statements."""
        topic = title.column.topic
        stated = (
            statement
            for statement in self.statements
            if statement.standing == Standing.STATED and statement.column.topic == topic
        )
        if topic in self.in_columns or any(statement.section >= title.section for statement in stated):
            return False
        if topic in self.table.sheet.options.pinned and not self._is_one_of_several(title):
            return False
        if topic == "components":
            return self._names_another_liquid(title)
        if topic == "composition":
            return not self._is_given("sample") or self._is_given("components")
        return self._is_more_than_a_rounding(title)

    def _is_one_of_several(self, title: Statement) -> bool:
        """Tell whether a title is one of several: other titles give other values, or it heads a later section.

        One value in a [[files]] block cannot then be meant for all the tables.
        """
        titles = [
            statement
            for statement in self.table.sheet.statements[:SEARCHED_TEXTS]
            if statement.standing >= Standing.TITLE
        ]
        values = {statement.value_text for statement in titles if statement.column.slot == title.column.slot}
        return bool(title.line) and (len(values) > 1 or title.section > 0)

    def fills_a_gap(self, new: Statement) -> bool:
        """Tell whether a statement that is only inferred or guessed gives what nothing else does."""
        column = new.column
        # m1 and m2 in the margin do not rival each other.
        siblings = [
            old
            for old in self.taken.values()
            if old.column.field == column.field and old.standing == new.standing and old.column.slot != column.slot
        ]
        rivals = [old for old in self.taken.values() if old.column.topic == column.topic and old not in siblings]
        if rivals or column.topic in self.in_columns:
            return False
        is_in_prose = not column.concepts
        if column.field == "components" and is_in_prose:
            return column.mapped  # the resolver has weighed it
        if column.topic == "composition" and is_in_prose:
            return self._is_given("components")
        if column.field == "p" and is_in_prose and not PAIR.fullmatch(new.text) and self._is_a_capillary():
            return False  # it is hardly under pressure
        return self._is_more_than_a_rounding(new)

    def _is_a_capillary(self) -> bool:
        instruments = self.table.instruments()
        return bool(instruments) and not any(instrument.has_body for instrument in instruments)

    def _is_given(self, topic: str) -> bool:
        """Tell whether a column, or a statement that is taken or sure to be taken, gives a topic."""
        sure = (
            statement
            for statement in self.statements
            if statement.standing == Standing.STATED
            or (statement.column.mapped and statement.column.field in ("components", "sample"))
        )
        return topic in self.in_columns or any(
            statement.column.topic == topic for statement in (*self.taken.values(), *sure)
        )

    def _held(self, topic: str) -> Statement | None:
        """Return the first statement of a topic that has been taken."""
        return next((statement for statement in self.taken.values() if statement.column.topic == topic), None)

    def _is_more_than_a_rounding(self, new: Statement) -> bool:
        """Tell whether a statement does more than round the temperature or the pressure that holds without it."""
        topic = new.column.topic
        if topic not in _ROUNDING:
            return True
        old = self._held(topic)
        has_a_key = "=" in new.text or ":" in new.text
        if not old and (topic == "T" or has_a_key):
            return True
        return not self._are_near(new, old)

    def _names_another_liquid(self, title: Statement) -> bool:
        """Tell whether a title does more than repeat the components that hold, or describe a labelled sample."""
        old = self._held("components")
        names = split_components(str(title.value))
        before = split_components(shown(old.value)) if old else ()
        if all(any(same_compound(name, other) for other in before) for name in names):
            is_numbered = "(1)" in str(title.value) and len(names) == len(before)
            is_reordered = is_numbered and not all(map(same_compound, names, before))
            is_pure = len(names) < len(before) and bool(title.line) and "composition" not in self.in_columns
            return is_reordered or is_pure
        is_a_whole_mixture = len(names) > 1 and self._is_given("composition")
        if self._is_given("sample") and not old and not is_a_whole_mixture:
            return False
        return all(map(is_known, names))
