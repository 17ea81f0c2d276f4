"""What a study's file says differently from an earlier one, as far as that gives runs other ids."""

import json
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from etnam_core.model import parse_edit
from etnam_core.words.figures import counted

from .study import EditFields, Factor, Study


def study_changes(old: Study, new: Study) -> Iterator[str]:
    """All but those inside the model, of which a study knows only the digest."""
    if old.objective != new.objective and not any(factor.kind == "objective" for factor in new.factors):
        yield f"the objective changed from {old.objective} to {new.objective}"
    yield from _edit_changes(_meaning(old.edits), _meaning(new.edits))
    before, after = ({factor.name: factor for factor in study.factors} for study in (old, new))
    yield from (f"factor {name} was removed" for name in before if name not in after)
    for name, factor in after.items():
        if name not in before:
            yield f"factor {name} was added"
        elif changes := _level_changes(before[name], factor):
            yield f"factor {name}: {', '.join(changes)}"
    if [name for name in before if name in after] != [name for name in after if name in before]:
        yield "the factors were reordered"
    if old.design != new.design:
        yield f"the design changed from {old.design} to {new.design}"


def _meaning(edits: Sequence[EditFields]) -> list[str]:
    return [json.dumps(parse_edit(edit, "stored study").canonical(), sort_keys=True) for edit in edits]


def _edit_changes(old: list[str], new: list[str]) -> Iterator[str]:
    if old != new and sorted(old) == sorted(new):
        yield "the edits were reordered"
        return
    counts = dict.fromkeys(("changed", "added", "removed"), 0)
    for verb, first, last, start, end in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if verb != "equal":
            both = min(last - first, end - start)
            counts["changed"] += both
            counts["added"] += end - start - both
            counts["removed"] += last - first - both
    if any(counts.values()):
        yield "edits: " + ", ".join(f"{count:,} {verb}" for verb, count in counts.items() if count)


def _level_changes(old: Factor, new: Factor) -> list[str]:
    before = {level.label: level.edits for level in old.levels}
    added = sum(level.label not in before for level in new.levels)
    # Edits are parsed only where their spelling differs, since a factor may have 100,000 levels.
    respelt = [level for level in new.levels if list(before.get(level.label, level.edits)) != list(level.edits)]
    changed = sum(_meaning(before[level.label]) != _meaning(level.edits) for level in respelt)
    changes = [f"{counted(added, 'level')} added"] if added else []
    return changes + ([f"the edits of {counted(changed, 'level')} changed"] if changed else [])
