"""The tolerance classes of ISO 286, such as H7 and g6: the fundamental deviations, and the rules that give limits."""

import re

from tolgen.errors import InputError
from tolgen.model.standards import ISO_286_LARGEST_SIZE, in_range, iso286_widths

# Fundamental deviations in micrometres, by the largest size of each range. A dash is one that the standard leaves out.
# Shafts a to h: how far the upper limit lies below the nominal.
_BELOW = """
  mm    a   b   c  cd   d   e  ef   f  fg   g  h
   3  270 140  60  34  20  14  10   6   4   2  0
   6  270 140  70  46  30  20  14  10   6   4  0
  10  280 150  80  56  40  25  18  13   8   5  0
  18  290 150  95  70  50  32  23  16  10   6  0
  30  300 160 110  85  65  40  28  20  12   7  0
  40  310 170 120 100  80  50  35  25  15   9  0
  50  320 180 130 100  80  50  35  25  15   9  0
  65  340 190 140   - 100  60   -  30   -  10  0
  80  360 200 150   - 100  60   -  30   -  10  0
 100  380 220 170   - 120  72   -  36   -  12  0
 120  410 240 180   - 120  72   -  36   -  12  0
 140  460 260 200   - 145  85   -  43   -  14  0
 160  520 280 210   - 145  85   -  43   -  14  0
 180  580 310 230   - 145  85   -  43   -  14  0
 200  660 340 240   - 170 100   -  50   -  15  0
 225  740 380 260   - 170 100   -  50   -  15  0
 250  820 420 280   - 170 100   -  50   -  15  0
 280  920 480 300   - 190 110   -  56   -  17  0
 315 1050 540 330   - 190 110   -  56   -  17  0
 355 1200 600 360   - 210 125   -  62   -  18  0
 400 1350 680 400   - 210 125   -  62   -  18  0
 450 1500 760 440   - 230 135   -  68   -  20  0
 500 1650 840 480   - 230 135   -  68   -  20  0
 630    -   -   -   - 260 145   -  76   -  22  0
 800    -   -   -   - 290 160   -  80   -  24  0
1000    -   -   -   - 320 170   -  86   -  26  0
1250    -   -   -   - 350 195   -  98   -  28  0
1600    -   -   -   - 390 220   - 110   -  30  0
2000    -   -   -   - 430 240   - 120   -  32  0
2500    -   -   -   - 480 260   - 130   -  34  0
3150    -   -   -   - 520 290   - 145   -  38  0
"""
# Shafts k to zc: how far the lower limit lies above the nominal. The column k holds for IT4 to IT7.
_ABOVE = """
  mm k  m   n   p   r    s    t    u   v   x    y    z   za   zb   zc
   3 0  2   4   6  10   14    -   18   -  20    -   26   32   40   60
   6 1  4   8  12  15   19    -   23   -  28    -   35   42   50   80
  10 1  6  10  15  19   23    -   28   -  34    -   42   52   67   97
  14 1  7  12  18  23   28    -   33   -  40    -   50   64   90  130
  18 1  7  12  18  23   28    -   33  39  45    -   60   77  108  150
  24 2  8  15  22  28   35    -   41  47  54   63   73   98  136  188
  30 2  8  15  22  28   35   41   48  55  64   75   88  118  160  218
  40 2  9  17  26  34   43   48   60  68  80   94  112  148  200  274
  50 2  9  17  26  34   43   54   70  81  97  114  136  180  242  325
  65 2 11  20  32  41   53   66   87 102 122  144  172  226  300  405
  80 2 11  20  32  43   59   75  102 120 146  174  210  274  360  480
 100 3 13  23  37  51   71   91  124 146 178  214  258  335  445  585
 120 3 13  23  37  54   79  104  144 172 210  254  310  400  525  690
 140 3 15  27  43  63   92  122  170 202 248  300  365  470  620  800
 160 3 15  27  43  65  100  134  190 228 280  340  415  535  700  900
 180 3 15  27  43  68  108  146  210 252 310  380  465  600  780 1000
 200 4 17  31  50  77  122  166  236 284 350  425  520  670  880 1150
 225 4 17  31  50  80  130  180  258 310 385  470  575  740  960 1250
 250 4 17  31  50  84  140  196  284 340 425  520  640  820 1050 1350
 280 4 20  34  56  94  158  218  315 385 475  580  710  920 1200 1550
 315 4 20  34  56  98  170  240  350 425 525  650  790 1000 1300 1700
 355 4 21  37  62 108  190  268  390 475 590  730  900 1150 1500 1900
 400 4 21  37  62 114  208  294  435 530 660  820 1000 1300 1650 2100
 450 5 23  40  68 126  232  330  490 595 740  920 1100 1450 1850 2400
 500 5 23  40  68 132  252  360  540 660 820 1000 1250 1600 2100 2600
 560 0 26  44  78 150  280  400  600   -   -    -    -    -    -    -
 630 0 26  44  78 155  310  450  660   -   -    -    -    -    -    -
 710 0 30  50  88 175  340  500  740   -   -    -    -    -    -    -
 800 0 30  50  88 185  380  560  840   -   -    -    -    -    -    -
 900 0 34  56 100 210  430  620  940   -   -    -    -    -    -    -
1000 0 34  56 100 220  470  680 1050   -   -    -    -    -    -    -
1120 0 40  66 120 250  520  780 1150   -   -    -    -    -    -    -
1250 0 40  66 120 260  580  840 1300   -   -    -    -    -    -    -
1400 0 48  78 140 300  640  960 1450   -   -    -    -    -    -    -
1600 0 48  78 140 330  720 1050 1600   -   -    -    -    -    -    -
1800 0 58  92 170 370  820 1200 1850   -   -    -    -    -    -    -
2000 0 58  92 170 400  920 1350 2000   -   -    -    -    -    -    -
2240 0 68 110 195 440 1000 1500 2300   -   -    -    -    -    -    -
2500 0 68 110 195 460 1100 1650 2500   -   -    -    -    -    -    -
2800 0 76 135 240 550 1250 1900 2900   -   -    -    -    -    -    -
3150 0 76 135 240 580 1400 2100 3200   -   -    -    -    -    -    -
"""
# The classes j and J follow no rule. A figure is how far a shaft's lower limit lies below the nominal, or a hole's
# upper limit above it.
_J_CLASSES = """
 mm j5 j6 j7 j8 J6 J7 J8
  3  2  2  4  6  2  4  6
  6  2  2  4  -  5  6 10
 10  2  2  5  -  5  8 12
 18  3  3  6  -  6 10 15
 30  4  4  8  -  8 12 20
 50  5  5 10  - 10 14 24
 80  7  7 12  - 13 18 28
120  9  9 15  - 16 22 34
180 11 11 18  - 18 26 41
250 13 13 21  - 22 30 47
315 16 16 26  - 25 36 55
400 18 18 28  - 29 39 60
500 20 20 32  - 33 43 66
"""
_CLASS = re.compile(r"([a-z]{1,2}|[A-Z]{1,2}|Js) ?([0-9]{1,2})")


def _columns(table: str) -> dict[str, dict[int, int | None]]:
    (_, *headings), *rows = (line.split() for line in table.strip().splitlines())
    return {
        heading: {int(row[0]): None if row[place] == "-" else int(row[place]) for row in rows}
        for place, heading in enumerate(headings, 1)
    }


_CLEARANCE_LETTERS = _columns(_BELOW)
_DEVIATIONS = _CLEARANCE_LETTERS | _columns(_ABOVE) | _columns(_J_CLASSES)
_LETTERS = {"js", "j", *filter(str.isalpha, _DEVIATIONS)}


class _NotDefinedError(Exception):
    """The standard has no such class at this size."""


def is_fit(text: str) -> bool:
    """Whether a text has the form of a tolerance class."""
    match = _CLASS.fullmatch(text)
    return match is not None and match[1].lower() in _LETTERS


def iso286_limits(fit: str, size_mm: float) -> tuple[float, float]:
    """The upper and the lower deviation, in millimetres, of a hole (capital letters) or a shaft (small ones)."""
    match = _CLASS.fullmatch(fit) if isinstance(fit, str) else None
    if match is None or not is_fit(fit):
        raise InputError(f"{fit!r} is not the ISO 286 class of one part, such as 'H7' for a hole or 'g6' for a shaft")
    widths = {grade: round(1000 * width, 1) for grade, width in iso286_widths(size_mm).items()}
    if not widths:
        raise InputError(f"ISO 286 covers sizes above 0 and up to {ISO_286_LARGEST_SIZE} mm, not {size_mm:g} mm")
    letter, grade = match[1], int(match[2])
    if (width := widths.get(f"IT{match[2]}")) is None:
        raise InputError(f"the grade of {fit!r} must be from 1 to {len(widths)} at {size_mm:g} mm")
    try:
        if letter.lower() in ("a", "b") and in_range(size_mm, 1):
            raise _NotDefinedError
        if letter.lower() == "js":
            upper = width / 2
        elif letter.islower():
            upper = _upper_of_shaft(letter, grade, size_mm, width)
        else:
            upper = _upper_of_hole(letter.lower(), grade, size_mm, widths)
    except _NotDefinedError:
        raise InputError(f"ISO 286 does not define {fit} at {size_mm:g} mm") from None
    return round(upper / 1000, 6) + 0.0, round((upper - width) / 1000, 6) + 0.0


def _listed(column: str, size_mm: float) -> int:
    values = (value for largest, value in _DEVIATIONS.get(column, {}).items() if in_range(size_mm, largest))
    if (found := next(values, None)) is None:
        raise _NotDefinedError
    return found


def _upper_of_shaft(letter: str, grade: int, size_mm: float, width: float) -> float:
    if letter in _CLEARANCE_LETTERS:
        return -_listed(letter, size_mm)
    if letter == "j":
        return width - _listed(f"j{grade}", size_mm)
    return width if letter == "k" and not 4 <= grade <= 7 else width + _listed(letter, size_mm)


def _upper_of_hole(letter: str, grade: int, size_mm: float, widths: dict[str, float]) -> float:
    if letter in _CLEARANCE_LETTERS:
        return _listed(letter, size_mm) + widths[f"IT{grade}"]
    if letter == "j":
        return _listed(f"J{grade}", size_mm)
    mirrored = -_listed(letter, size_mm)
    small, large = in_range(size_mm, 3), not in_range(size_mm, 500)
    if grade > 8 and ((letter == "k" and not small) or (letter == "n" and in_range(size_mm, 1))):
        raise _NotDefinedError
    if small or large:
        return mirrored
    if grade > (8 if letter in ("k", "m", "n") else 7):
        return 0 if letter == "n" else mirrored
    if grade < 3:
        raise _NotDefinedError
    if (letter, grade) == ("m", 6) and in_range(size_mm, 315) and not in_range(size_mm, 250):
        return -9  # the standard's one exception; its rule gives -11
    # A fine hole moves up by one step of grade, so that P7/h6 is the same fit as H7/p6.
    return mirrored + widths[f"IT{grade}"] - widths[f"IT{grade - 1}"]
