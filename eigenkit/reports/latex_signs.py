"""Any text as ASCII that pdflatex typesets with no package, and how wide it then is."""

import unicodedata

#: The ASCII characters that mean something to LaTeX.
_ASCII = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': "''"},
}
#: Signs, and the commands that give them in maths mode.
_MATH = dict(
    pair.split(":")
    for pair in """±:pm ⟩:rangle ⟨:langle 〉:rangle 〈:langle ⊗:otimes ⊕:oplus †:dagger ×:times
    ·:cdot ≤:leq ≥:geq ≠:neq ≈:approx ∞:infty →:rightarrow ←:leftarrow ↑:uparrow ↓:downarrow
    √:surd ∑:sum ∂:partial ∇:nabla ℏ:hbar ħ:hbar ℓ:ell ∈:in ∝:propto ‖:Vert ∣:mid ′:prime
    ς:varsigma ϑ:vartheta""".split()  # noqa: SIM905
)
#: Signs of text mode, and the Greek letters that look Latin and so have no command.
_TEXT = {
    **{"–": "--", "—": "---", "−": "$-$", "‘": "`", "’": "'", "“": "``", "”": "''"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
    **{"°": r"$^\circ$", "ο": "o"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
}
#: Combining accents, and the commands that put them on a letter.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex_text(text: str) -> str:
    """ASCII that typesets `text`. A character that LaTeX has no sign for shows as its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character.isascii():
        return _ASCII.get(character, character)
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"$\\{_MATH[character]}$"
    if "α" <= character <= "ω" or "Α" <= character <= "Ω":
        name = unicodedata.name(character, "SIGMA").split()[-1].replace("LAMDA", "LAMBDA")
        command = name.lower() if character.islower() else name.title()
        return f"$\\{command}$"

    # Take the character apart: it may be a subscript, a letter with an accent, or a ligature.
    plain = unicodedata.normalize("NFKD", character)
    for kind, command in (("<sub>", "textsubscript"), ("<super>", "textsuperscript")):
        if unicodedata.decomposition(character).startswith(kind):
            return f"\\{command}{{{latex_text(plain)}}}"
    if len(plain) == 2 and plain[0].isascii() and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    folded = unicodedata.normalize("NFKC", character)
    if folded != character:
        return latex_text(folded)
    return f"{{[}}U+{ord(character):04X}{{]}}"


def text_width(text: str) -> float:
    """In points at \\footnotesize. It is an estimate, and never too little."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if not character.isascii():
        is_shown_as_code = "U+" in _character(character)
        return 45.0 if is_shown_as_code else 9.0
    if character in " .,:;'()[]-|il":
        return 3.4
    if character.isupper() or character in "mw=+<>%&#@":
        return 8.8
    return 4.3 if character.isdigit() else 4.8
