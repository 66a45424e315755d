"""Finding the preparations of a process among a source's other columns and fields.

    preparation,basis,outcome,count        {"0+": {"XZ": {"01": 12}}}
    0+,XZ,01,12

A column of that name may also just label runs of a state. It is taken for preparations if the user
says so, or if its values could determine a process.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...data.bitstrings import Place
from ...data.preparations import NO_LETTER, Prepared, letter_codes
from ...data.settings import Settings
from ...errors import InputError
from ...findings import raise_finding
from . import tags
from .options import Options, listed

#: `measurement_circuits` writes it, so it is never a mere label.
OWN_FIELD = "eigenkit_preparation"
_NAME = r"(?:prep(?:ared|arations?)?|inputs?|initial)(?:states?)?"
_WHOLE = re.compile(_NAME)
_PER_QUBIT = re.compile(rf"{_NAME}(?:q|qubit)?(\d+)|q(\d+){_NAME}")
_BASIS = re.compile("[XYZ]+", re.I)
_MARKS = str.maketrans("−–", "--", " \t,;_'\"()[]|<>⟨⟩⊗")


def bare(label: object) -> str:
    """Without what stands between its letters. +i and -i are r and l."""
    text = "".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return text.translate(_MARKS).replace("+i", "r").replace("-i", "l")


def are_preparations(labels: Sequence[str], n: int) -> bool:
    """Whether they are more than labels of runs, as 0 and 1, A and B or H and V may be.

    That takes two axes on some qubit, or all three on each if there are not `n` letters.
    """
    distinct = dict.fromkeys(labels)
    rows = [codes for codes in map(letter_codes, distinct) if 0 <= codes.max(initial=0) < NO_LETTER]
    widths = [len(codes) for codes in rows if len(codes)]
    if 2 * len(widths) <= len(distinct):
        return False
    width = n if n in widths else max(widths)
    axes = np.array([codes // 2 for codes in rows if len(codes) == width])
    axes_per_qubit = [len(np.unique(column)) for column in axes.T]
    if width == n:
        return max(axes_per_qubit) > 1
    return min(axes_per_qubit) == 3


def names_among(found: tags.Tags, options: Options) -> list[str]:
    """The column that may hold the preparations, or one for each qubit."""
    if "preparation" in (options.columns or {}):
        named = listed((options.columns or {})["preparation"] or [])
        return [tags.find(name, found) for name in named]
    if OWN_FIELD in found:
        names = [OWN_FIELD]
    else:
        matches = ((name, _PER_QUBIT.fullmatch(tags.plain_name(name))) for name in found)
        numbered = sorted((int(match[1] or match[2]), name) for name, match in matches if match)
        names = [name for name in found if _WHOLE.fullmatch(tags.plain_name(name))][:1]
        names = names or [name for _, name in numbered]
    # Whoever selects by it asks for the state that came out.
    chosen = {tags.plain_name(str(name)) for name in options.where or ()}
    return [] if chosen & set(map(tags.plain_name, names)) else names


def attached(
    settings: Settings, found: tags.Tags, options: Options, place: Place
) -> tuple[Settings, dict[str, Any]]:
    """The settings with their preparations if `found` has any, and the other tags."""
    names = [] if isinstance(settings, Prepared) else names_among(found, options)
    if not names:
        return settings, dict(found)
    texts = list(map("".join, zip(*(found[name] for name in names), strict=True)))
    label_of = {text: bare(text) for text in set(texts)}
    labels = [label_of[text] for text in texts]
    is_named = names == [OWN_FIELD] or "preparation" in (options.columns or {})
    if not (is_named or are_preparations(labels, settings.n_qubits)):
        distinct = set(labels)
        if len(distinct) > 1 and all(_is_state(label, settings.n_qubits) for label in distinct):
            raise_finding(
                "column-guessed",
                f"{names[0]!r} was read as a label of runs: as preparations, its values cannot "
                "determine a process, which takes states such as 0, 1, + and r on each qubit",
                role="preparation",
                column=names[0],
            )
        return settings, dict(found)
    others = {name: values for name, values in found.items() if name not in names}
    return prepared(labels, settings, options, place), others


def _is_state(label: str, n: int) -> bool:
    return len(label) == n and bool(letter_codes(label).max() < NO_LETTER)


def among_arrays(
    settings: Settings, given: Mapping[Any, Any], options: Options
) -> tuple[Settings, Mapping[Any, Any]]:
    """The same for named arrays, where the preparations may also be (settings, n, 2) kets."""
    arrays = {str(name): value for name, value in given.items()}
    for name in names_among(arrays, options)[:1]:
        value = np.array(arrays[name], object)
        others = {k: v for k, v in given.items() if k != name}
        if value.ndim == 3:
            return prepared(arrays[name], settings, options, None), others
        if value.ndim and len(value) == len(settings):
            rows = np.array(arrays[name]).astype(str).reshape(len(value), -1).tolist()
            found = {name: list(map("".join, rows))}
            settings, left = attached(settings, found, options, "setting {}".format)
            return settings, given if left else others
    return settings, given


def prepared(given: Any, settings: Settings, options: Options, place: Place | None) -> Prepared:
    """Each setting with its preparation, from `given` strings or (settings, n, 2) kets."""
    joined = Prepared.of(given, settings, place)
    options.tell("a process, with a preparation for each setting")
    if options.reverse_bases:
        return Prepared.around(settings, joined.kets, joined.inputs[:, ::-1])
    return joined


def warn_if_present(found: tags.Tags, options: Options, n: int, what: str) -> None:
    """For a kind of data, `what`, from which no process is fitted."""
    for name in names_among(found, options)[:1]:
        if "preparation" in (options.columns or {}):
            raise InputError(f"the column role preparation does not apply to {what}")
        if are_preparations(list(map(bare, set(found[name]))), n):
            raise_finding(
                "column-ignored",
                f"a process is not fitted from {what}, so {name!r} was not applied",
                columns=[name],
            )


def as_runs(source: Any) -> list[dict[str, Any]]:
    """`{preparation: {basis: counts}}` or `{(preparation, basis): counts}` as runs, or none."""
    if not isinstance(source, Mapping):
        return []
    runs = []
    for key, value in source.items():
        if np.isscalar(value) or key in ("metadata", "meta"):
            continue
        if isinstance(key, tuple) and len(key) == 2:
            key, value = key[0], {key[1]: value}
        if not (isinstance(value, Mapping) and all(_BASIS.fullmatch(str(k)) for k in value)):
            return []
        runs += [{OWN_FIELD: bare(key), "basis": k, "counts": seen} for k, seen in value.items()]
    labels = [run[OWN_FIELD] for run in runs]
    return runs if runs and are_preparations(labels, len(runs[0]["basis"])) else []
