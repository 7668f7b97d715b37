"""The sensitivities as a LaTeX document."""

import unicodedata
from collections.abc import Mapping

import sympy

from tolgen.compiler.symbolic import Sensitivities
from tolgen.model.arguments import Expression
from tolgen.model.quantities import Dimension, Joint, Unknown

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon phi chi psi omega"
_CAPITALS = "gamma delta theta xi pi sigma upsilon phi psi omega"
_LETTERS = {unicodedata.lookup(f"greek small letter {name}"): name for name in _GREEK.split()}
_LETTERS |= {unicodedata.lookup(f"greek capital letter {name}"): name.title() for name in _CAPITALS.split()}
_LETTERS |= {"λ": "lambda", "Λ": "Lambda", "\N{MICRO SIGN}": "mu"}
# Unlike a displayed equation, a paragraph goes on in the next line where it is too long.
_FORMULA = r"\newcommand{\formula}[1]{\par\medskip\hangindent=3em $\displaystyle #1$\par}"


def document(found: Sensitivities) -> str:
    """The shared parts first, then for each output the derivatives that are not zero."""
    machine = found.machine
    kinds: list[Mapping[str, Joint | Dimension | Unknown]] = [machine.joints, machine.dimensions, machine.unknowns]
    names = {each.symbol: rf"\textit{{{_text(each.name)}}}" for kind in kinds for each in kind.values()}
    names |= {symbol: f"s_{{{symbol.name[1:]}}}" for symbol in found.shared}

    def formula(expression: Expression) -> str:
        rounded = expression.xreplace({each: sympy.Float(each, 10) for each in expression.atoms(sympy.Float)})
        text = str(sympy.latex(rounded, symbol_names=names, mul_symbol=r"\,"))
        # TeX cannot break a line within brackets that grow.
        return text if r"\frac" in text else text.replace(r"\left(", "(").replace(r"\right)", ")")

    def section(title: str, rows: list[tuple[str, Expression]]) -> list[str]:
        lines = [rf"\formula{{{left} = {formula(right)}}}" for left, right in rows]
        return [rf"\section*{{{title}}}", *lines] if rows else []

    lines = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\usepackage[margin=20mm]{geometry}"]
    lines += [_FORMULA, r"\raggedright", r"\begin{document}", rf"\section*{{Sensitivities of {_text(machine.name)}}}"]
    lines += [f"Lengths are in {machine.units} and angles in radians. Derivatives that are zero are left out."]
    lines += section("Shared parts", [(names[symbol], value) for symbol, value in found.shared.items()])
    for output, row in found.short.items():
        over = rf"\frac{{\partial\,\text{{{_text(output)}}}}}"
        slopes = [(rf"{over}{{\partial\,\text{{{_text(name)}}}}}", slope) for name, slope in row.items() if slope != 0]
        lines += section(f"Output {_text(output)}", slopes)
    return "\n".join([*lines, r"\end{document}", ""])


def _text(name: str) -> str:
    """A name stays text: no character of it can be taken for a command."""

    def spelled(character: str) -> str:
        if character.isascii() and (character.isalnum() or character in " .,:;+-/()="):
            return character
        if character in _LETTERS:
            return rf"\ensuremath{{\{_LETTERS[character]}}}"
        if character.isascii() and character.isprintable():
            return r"\_" if character == "_" else rf"\texttt{{\symbol{{{ord(character)}}}}}"
        plain = unicodedata.normalize("NFKD", character)[0]
        return plain if plain.isascii() and plain.isalpha() else f"(U+{ord(character):04X})"

    return "".join(map(spelled, name))
