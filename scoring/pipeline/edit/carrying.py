"""A saved review as a draft again, so that it can be replayed on a new scoring of the night."""

from dataclasses import replace

from scoring.model.events import Kind
from scoring.model.result import Result
from scoring.pipeline.edit.marks import Change, list_left_out, list_marks, mark_of


def changes_for(new: Result, automatic: Result, reviewed: Result) -> dict[str, Change]:
    """What the reviewer made of `automatic`, ready to be replayed on `new`."""
    before, after = list_marks(automatic), list_marks(reviewed)
    changes = {}
    for key in before | after:
        was, now = before.get(key), after.get(key)
        is_theirs = now is None or now.by_reviewer or (was and now.kind in ("miss", "analysed"))
        if was != now and is_theirs:
            changes[key] = Change(was, now)
    changes |= {f"left-out-{n}": Change(None, one) for n, one in enumerate(list_left_out(reviewed))}
    if new.settings.rule <= automatic.settings.rule:
        return changes
    # A reviewer's hypopnea that the stricter rule does not confirm stands only if the new scoring
    # has it too. Posing as a change to an event that was there makes it a conflict otherwise.
    for event in reviewed.events:
        is_unconfirmed = (event.spo2_change or 0) < new.settings.rule
        if event.by_reviewer and event.kind is Kind.HYPOPNEA and is_unconfirmed:
            mark = mark_of(event)
            was = changes[mark.key].was or replace(mark, by_reviewer=False)
            changes[mark.key] = Change(was, mark)
    return changes
