"""Output on a stream that cannot encode kets and Greek letters, such as a Windows pipe."""

import codecs
import io
import sys
import unicodedata

_PLAIN = {
    "⟩": ">",
    "⟨": "<",
    "±": "+/-",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "†": "^H",
    "²": "^2",
    "ⁿ": "^n",
}
_HANDLER = "eigenkit-plain"


def _spelt(character: str) -> str:
    """ASCII for one character: a like sign, the name of a Greek letter, or else its code."""
    if character in _PLAIN:
        return _PLAIN[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        letter, *_ = name.removeprefix("GREEK SMALL LETTER").split()
        return letter.lower()
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii():
        return plain
    return character.encode("ascii", "backslashreplace").decode()


def _replace(error: UnicodeError) -> tuple[str | bytes, int]:
    """An error handler of `codecs`: the replacement, and the position to go on from."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # a byte of a file name, which goes out as it came in
        return bytes([ord(character) - 0xDC00]), error.start + 1
    return _spelt(character), error.start + 1


def spell_out_what_cannot_be_encoded() -> None:
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors=_HANDLER)
