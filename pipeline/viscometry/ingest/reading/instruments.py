"""Which of the lab's instruments a row was timed in, once its cells and statements have been read."""

from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import quoted
from viscometry.ingest.lab_names import LabNames, instrument_called, instruments_in
from viscometry.ingest.remedies import Question, read_text_as
from viscometry.ingest.resolving.instruments import MOST_CHOICES, no_such_instrument, which_instrument
from viscometry.lab.instruments import instrument_key


def instrument_of(point: Identity, lab: LabNames, is_in_a_column: bool) -> str:
    """Return the lab's name for a point's instrument, by what was typed or by its constant. Ask if neither tells."""
    typed = point.typed_instrument
    if typed in lab.instruments:
        return typed
    if typed and not (lab.instruments and is_in_a_column):
        # It may be an alias. A name that differs only in its case stays as it is, since fingerprints are made of it.
        name = instrument_called(lab, typed)
        return name if name and instrument_key(name) != instrument_key(typed) else typed
    by_name = instruments_in(lab, typed, labelled=True)
    by_constant = lab.with_constant(point.stated_constant)
    by_both = [name for name in by_constant if name in by_name or not by_name]
    for names in (by_name, by_both):
        if len(names) == 1:
            return names[0]
    if not typed:
        finding = "There are times, but no instrument is given for them, by its name or its constant."
        raise which_instrument(lab, finding, " ".join(by_constant))
    choices = list(dict.fromkeys([*by_name, *by_constant, *lab.likeliest(typed, MOST_CHOICES)]))[:MOST_CHOICES]
    answers = [read_text_as(typed, name, name) for name in choices]
    if len(lab.instruments) > MOST_CHOICES:
        answers.append(read_text_as(typed, "?", "Another"))
    raise Question(
        "unknown-instrument", no_such_instrument(typed), f"Which instrument is {quoted(typed)}?", answers, about=[typed]
    )
