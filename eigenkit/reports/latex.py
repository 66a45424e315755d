"""Tables for pdflatex that need no package, and that fit the page of a plain article."""

import unicodedata
from collections.abc import Iterator, Sequence

#: In points: the text of a 10 pt article, and what its \footnotesize takes.
_PAGE_WIDTH = 345.0
_GAP = 5.0
_PAGE_LINES = 44
_WIDEST_TEXT = 190.0
_WIDEST_NAME = 110.0
_ASCII = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", '"': "''"},
}
_MATH = dict(
    pair.split(":")
    for pair in """±:pm ⟩:rangle ⟨:langle 〉:rangle 〈:langle ⊗:otimes ⊕:oplus †:dagger ×:times
    ·:cdot ≤:leq ≥:geq ≠:neq ≈:approx ∞:infty →:rightarrow ←:leftarrow ↑:uparrow ↓:downarrow
    √:surd ∑:sum ∂:partial ∇:nabla ℏ:hbar ħ:hbar ℓ:ell ∈:in ∝:propto ‖:Vert ∣:mid ′:prime
    ς:varsigma ϑ:vartheta""".split()  # noqa: SIM905
)
_TEXT = {
    **{"–": "--", "—": "---", "−": "$-$", "‘": "`", "’": "'", "“": "``", "”": "''"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
    **{"°": r"$^\circ$", "ο": "o"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
}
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
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    plain = unicodedata.normalize("NFKD", character)
    for kind, command in (("<sub>", "textsubscript"), ("<super>", "textsuperscript")):
        if unicodedata.decomposition(character).startswith(kind):
            return f"\\{command}{{{latex_text(plain)}}}"
    if len(plain) == 2 and plain[0].isascii() and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    if (folded := unicodedata.normalize("NFKC", character)) != character:
        return latex_text(folded)
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _width(text: str) -> float:
    """In points, and never too little."""

    def of(character: str) -> float:
        if not character.isascii():
            return 45.0 if "U+" in _character(character) else 9.0
        if character in " .,:;'()[]-|il":
            return 3.4
        return (
            8.8
            if character.isupper() or character in "mw=+<>%&#@"
            else 4.8 - character.isdigit() / 2
        )

    return sum(map(of, text))


def tabulars(
    header: Sequence[str], groups: Sequence[tuple[str, list[list[str]]]], numeric: Sequence[bool]
) -> str:
    """One tabular if that fits a page, or else several, which each repeat the first column.

    `groups` holds each heading, which may be empty, with the lines under it.
    """
    lines = [line for _, own in groups for line in own]
    longest = [max((_width(line[i]) for line in lines), default=0) for i in range(len(header))]
    widths = [
        min(
            max(wide, *map(_width, name.split() or [""])) if right else max(wide, _width(name)),
            _WIDEST_TEXT if i else _WIDEST_NAME,
        )
        for i, (name, wide, right) in enumerate(zip(header, longest, numeric, strict=True))
    ]
    parts = []
    for block in _blocks(widths):
        wrapped = {
            i for i in block if max(longest[i], _width(header[i]) * (not numeric[i])) > widths[i]
        }
        kinds = "".join(
            f"p{{{widths[i]:.0f}pt}}" if i in wrapped else "r" if numeric[i] else "l" for i in block
        )
        room = sum(widths[i] + _GAP for i in block) - _GAP

        def row(line: Sequence[str], block: list[int] = block, wrapped: set[int] = wrapped) -> str:
            cells = (_wrapped(line[i]) if i in wrapped else latex_text(line[i]) for i in block)
            return " & ".join(cells) + r" \\"

        head = " & ".join(
            _wrapped(header[i]) if i in wrapped else _stacked(header[i], widths[i], numeric[i])
            for i in block
        )
        pages: list[list[str]] = [[]]
        used = 0
        for heading, own in groups:
            for place, line in enumerate(own):
                height = max([1, *(1 + int(1.2 * _width(line[i]) / widths[i]) for i in wrapped)])
                if used + height > _PAGE_LINES:
                    pages.append([])
                    used = 0
                if heading and not (place and pages[-1]):
                    kind = "l" if _width(heading) < _PAGE_WIDTH - _GAP else f"p{{{room:.0f}pt}}"
                    title = rf"\itshape {latex_text(heading) if kind == 'l' else _wrapped(heading)}"
                    # Of no width, so that a long heading does not stretch the last column.
                    title = rf"\rlap{{{title}}}" if kind == "l" else title
                    pages[-1].append(rf"\multicolumn{{{len(block)}}}{{{kind}}}{{{title}}} \\")
                    used += 1 if kind == "l" else 1 + int(_width(heading) / room)
                pages[-1].append(row(line))
                used += height
        for page in pages:
            body = [rf"\begin{{tabular}}{{{kinds}}}", r"\hline", head + r" \\", r"\hline", *page]
            parts.append("\n".join([r"\noindent", *body, r"\hline", r"\end{tabular}"]))
    opening = rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}"
    return opening + "\n" + "\n\\par\\medskip\n".join(parts) + "\\par}\n"


def _blocks(widths: Sequence[float]) -> Iterator[list[int]]:
    block = [0]
    for i in range(1, len(widths)):
        if sum(widths[j] + _GAP for j in (*block, i)) > _PAGE_WIDTH and len(block) > 1:
            yield block
            block = [0]
        block.append(i)
    yield block


def _stacked(name: str, width: float, right: bool) -> str:
    """A column's name, on as many lines as its width takes."""
    lines: list[str] = []
    for word in name.split():
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    stack = r"\\".join(map(latex_text, lines))
    return rf"\shortstack[{'r' if right else 'l'}]{{\strut {stack}}}" if len(lines) > 1 else stack


def _wrapped(text: str) -> str:
    """For a paragraph column, where even a long file name must break."""
    words = (
        r"\allowbreak{}".join(map(latex_text, word))
        if _width(word) > _WIDEST_NAME
        else latex_text(word)
        for word in unicodedata.normalize("NFC", text).split()
    )
    return r"\rightskip=0pt plus 1fil\relax " + " ".join(words)
