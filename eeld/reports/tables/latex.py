"""Tables as LaTeX. A file needs only booktabs when it is input, and is a whole document when compiled alone."""

import re
import unicodedata

from eeld.reports.tables.table import Cell, Number, Table, shown

_LINES_A_PAGE = 46
_MATHS = {"−": "-", "×": r"\times", "≤": r"\leq", "≥": r"\geq", "±": r"\pm", "²": "^2", "³": "^3", "₂": "_2"}
_MATHS |= {"°": r"^\circ", "µ": r"\mu", "λ": r"\lambda", "Λ": r"\Lambda"}
_MATHS |= {letter: "\\" + unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"}
_MATHS |= {letter: "\\" + unicodedata.name(letter).split()[-1].title() for letter in "ΓΔΘΞΠΣΦΨΩ"}
_COMMANDS = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "`": "textasciigrave"}
_COMMANDS |= {"<": "textless", ">": "textgreater", "|": "textbar", "…": "ldots", "€": "texteuro", "£": "pounds"}
_COMMANDS |= {"¥": "textyen", "ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L", "ı": "i"}
_LETTERS = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # at the start of a row, these would be read as options
    **{letter: f"${maths}$" for letter, maths in _MATHS.items()},
    **{letter: f"\\{command}{{}}" for letter, command in _COMMANDS.items()},
    **{'"': "''", "’": "'", "–": "--", "—": "---"},
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))


def escape(text: str) -> str:
    """`text` in plain ASCII that pdflatex sets as text. A letter that it has no font for shows as its code point."""
    letters = unicodedata.normalize("NFC", " ".join(text.split()))
    parts = re.split("(?<=-)(?=-)", letters)  # TeX would join two hyphens into a dash
    return "{}".join("".join(map(_letter, part)) for part in parts)


def _letter(letter: str) -> str:
    if letter in _LETTERS or " " <= letter <= "~":
        return _LETTERS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def _cell(cell: Cell) -> str:
    match = re.fullmatch(r"([≤<+-]?[\d.]+)(?:e(-?\d+))?", cell.text) if isinstance(cell, Number) else None
    if not match:
        return escape(shown(cell))
    digits = match[1].replace("≤", r"{\leq}").replace("<", "{<}")
    if match[2]:
        digits = re.sub(r"(?<=})1{\\times}", "", rf"{digits}{{\times}}10^{{{match[2]}}}")
    return f"${digits}$"


def _pages(table: Table) -> list[list[str]]:
    """The lines of the body, page by page. A group is split only if no page can hold it, and repeats its heading."""
    pages: list[list[str]] = [[]]
    for heading, rows in table.groups():
        title = [rf"\multicolumn{{{len(rows[0])}}}{{l}}{{\itshape {escape(heading)}}} \\"] if heading else []
        for start in range(0, len(rows), _LINES_A_PAGE):
            lines = title + [" & ".join(map(_cell, row)) + r" \\" for row in rows[start : start + _LINES_A_PAGE]]
            if pages[-1] and len(pages[-1]) + len(lines) > _LINES_A_PAGE:
                pages.append([])
            pages[-1] += [r"\addlinespace"] * bool(pages[-1]) + lines
    return pages


def latex(table: Table) -> str:
    """A long table continues in a new float on each page."""
    columns = table.columns
    floats = [
        "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                r"\caption{Continued.}" if index else rf"\caption{{{escape(table.caption)}}}\label{{tab:{table.name}}}",
                r"\smallskip\begin{tabular}{" + "".join("r" if right else "l" for _, right in columns) + "}",
                r"\toprule",
                " & ".join(escape(title) for title, _ in columns) + r" \\",
                r"\midrule",
                *page,
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{table}",
            ]
        )
        for index, page in enumerate(_pages(table))
    ]
    return (
        "% \\input this file in a document that loads booktabs, or compile it alone.\n"
        rf"\ifdefined\section\def\eeldend{{}}\else\documentclass{{article}}\usepackage{{booktabs}}"
        rf"\usepackage[paperwidth={_paper_width(table)}mm,paperheight=297mm,margin=15mm]{{geometry}}"
        "\\def\\eeldend{\\end{document}}\\begin{document}\\fi\n" + "\n\\clearpage\n".join(floats) + "\n\\eeldend\n"
    )


def _paper_width(table: Table) -> int:
    """In millimetres: that of A4, or enough for the table."""
    lengths = [[len(shown(cell)) for cell in row[table.grouped :]] for row in (table.header, *table.rows)]
    return min(max(210, round(30 + sum(1.7 * max(column) + 5 for column in zip(*lengths, strict=True)))), 5000)
