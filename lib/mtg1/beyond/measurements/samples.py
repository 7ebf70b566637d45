"""Whether a column can be a sample of one time: a row for each measurement, all of one kind.

A total or a mean among the rows is no measurement, and nor is a percentile or a count.
"""

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from .rows import some

#: Names of columns, in lower case, that tell what a table is.
STATISTIC = (
    r"percentile|quantile|\d ?(%|th\b)|(?<![a-z])(p\(?[579]\d|mean|median|average|avg)(?![a-z])"
)
SHARE = r"percent|pct|%|fraction|share|cdf|cumul|prob"
COUNT = (
    r"((cum[a-z]*|total|sample|bucket|bin|num|number|no|n)[ _.]*(of)?[ _]?)?(#|n|counts?|cnt"
    r"|freq[a-z]*|hits|occurrences|samples|observations|requests|packets|weights?|prob[a-z]*"
    r"|share|fraction|proportion|percent[a-z]*)"
)
QUANTITY = r"metric|quantity|variable|measure|statistic|^units?$"
#: Failures may be much faster or slower than the rest, and are still part of the sample.
OUTCOME = r"status|code|success|outcome|result|response|err|fail|message|note|level|retr|^ok$"
#: Kinds are named by words, or by these. Other numbers, such as sizes, may go with the time.
CODES = set("0123")
#: A number as a table of percentiles may label it: 0.99, 99%, p99, 99th.
LEVEL = r"(?i)(?:p\(?)?(\d+(?:\.\d*)?(?:e[-+]\d+)?)\)? ?(?:%|th)?"
#: Fewer rows than this show no pattern.
FEWEST_ROWS = 3
#: Hosts or routes of one system often differ by less than this factor.
PLAINLY_DIFFERENT = 5
ONE_ROW_EACH = "Give a file with one row for each measurement"

#: Found in labels that stand each on its own line, in lower case.
WORD = re.compile(
    r"\n(?=[^\d\n]*+\n) *"  # most labels have a digit, and are quickly passed
    r"(?:sum|totals|subtotal|aggregated|mean|average|avg|median|min|minimum|max|maximum|count|n"
    r"|std|sd|stdev|stddev|summe|gesamt|mittelwert|durchschnitt|anzahl|somme|moyenne|suma|promedio"
    r"|totaal|totale|gemiddelde|合计|合計|平均)[:. ]*\n"
)
TOTAL = re.compile(r"total\b(?<!\Stotal)")
#: How many rows at the end of a table may be summaries without a word that says so.
LAST_ROWS = 20
#: Relative. A summary is often rounded, but a measurement seldom comes this close by chance.
CLOSE = 1e-3
#: The sum of fewer rows than the first number is too often met by chance to mention it, and that
#: of as many as the second is a total beyond doubt.
DOUBTFUL_SUM = 3
CERTAIN_SUM = 10


def sample_doubts(times: NDArray, name: str, others: dict, where: dict) -> list:
    """Any reasons to doubt it. `others` are the columns that vary, in the same rows."""
    found = []
    for key, cells in others.items():
        heading = key.lower()
        matches = [re.fullmatch(LEVEL, cell) for cell in cells]
        numbers = np.array([match[1] if match else "nan" for match in matches], float)
        is_coded = np.isnan(numbers).mean() > 0.5 or set(cells) <= CODES
        is_label = is_coded and not re.search(OUTCOME, heading)
        seen = f"column {key!r} has {some(cells)}"
        if _are_percentiles(times, numbers, heading) or {"p50", "p99"} <= set(cells):
            return [f"it looks like a table of percentiles, since {seen}. {ONE_ROW_EACH}"]
        if _are_counts(times, numbers, heading):
            found.append(f"it looks like a table of counts, since {seen}. {ONE_ROW_EACH}")
        elif key not in where and (
            re.search(QUANTITY, heading) or (is_label and _splits(times, cells))
        ):
            choice = repr(where | {key: ...}).replace("Ellipsis", "...")
            found.append(
                f"{seen}, which look like different kinds but were read as one. Choose one with "
                f"where={choice}"
            )
    if re.search(STATISTIC, name.lower()):
        found.append(f"{name!r} sounds like a percentile or a mean of many times. {ONE_ROW_EACH}")
    return found[:1]


def _are_percentiles(times: NDArray, levels: NDArray, heading: str) -> bool:
    """They say so; or they are shares that rise or fall with the times, and not row numbers."""
    if re.search("percentile|quantile", heading):
        return True
    times = times[levels >= 0]
    levels = levels[levels >= 0]
    return (
        _is_sorted(times)
        and _is_sorted(levels)
        and (0.9 <= levels.max() <= 1 or 90 <= levels.max() <= 100)
        and len(set(levels)) > max(2, levels.size / 2)
        and bool(re.search(SHARE, heading) or set(np.diff(levels)) != {1})
    )


def _are_counts(times: NDArray, counts: NDArray, heading: str) -> bool:
    """No time recurs, and the rows are in order. The heading says so, or the times are bins."""
    if len(set(times)) < max(times.size, FEWEST_ROWS) or not np.ptp(np.diff(counts[:100])) > 0:
        return False  # what starts in even steps numbers the rows
    if re.fullmatch(COUNT, heading):
        return _is_sorted(times) or all(np.diff(counts) <= 0)
    steps = abs(np.diff(times))
    are_bins = steps.size > FEWEST_ROWS and np.isclose(np.median(steps), steps.min())
    # Unlike status codes and clock times, counts differ by a large factor, and go up and down.
    are_uneven = counts.max() > PLAINLY_DIFFERENT * counts.min() and not _is_sorted(counts)
    are_whole = not any(counts % 1)
    return are_whole and are_uneven and _is_sorted(times) and (are_bins or heading.isdigit())


def _is_sorted(values: NDArray) -> bool:
    """Whether they only rise, or only fall."""
    return len(set(np.sign(np.diff(values))) - {0}) == 1


def _splits(times: NDArray, labels: tuple) -> bool:
    """Whether two labels' times lie far apart on a log scale, beside the spread within a label."""
    _, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    recurs = sizes > 1
    if 2 * sizes.size > times.size or sum(recurs) < 2:
        return False
    logs = np.log(times + times[times > 0].min(initial=1) / 10)
    means = np.bincount(group, logs) / sizes
    spread = np.std(logs - means[group], ddof=sizes.size)
    means = means[recurs]
    sizes = sizes[recurs]
    # Where most of a label's times lie, widened by three standard errors.
    reach = spread * (1 + 3 / np.sqrt(sizes))
    return max(means - reach) > min(means + reach) and np.ptp(means) > np.log(PLAINLY_DIFFERENT)


def has_word(labels: list) -> bool:
    text = "\n".join(["", *labels, ""]).lower()
    return bool(WORD.search(text) or TOTAL.search(text))


def check_summaries(values: NDArray, lines: NDArray, labels: dict, are_notes: bool) -> list:
    """Refuse the rows that are summaries, and return a doubt about those that may be.

    There are three signs of one: its label is a word like "mean"; its label is of another kind than
    those above it; its value is the sum or mean of the other rows. Two signs make it certain.

    `labels` has, by place, those of the last rows and all that have a word. If they `are_notes`,
    any of them may be of its own kind.
    """
    words = [place for place in labels if has_word([labels[place]])]
    last = [place for place in list(labels)[-LAST_ROWS:] if place not in words and not are_notes]
    kinds = [list(run) for _, run in itertools.groupby(last, lambda place: _kind(labels[place]))]
    has_footer = len(kinds) == 2 and len(kinds[0]) > 1
    suspects = set(kinds[1] if has_footer else ())
    is_certain = False
    if (len(kinds) == 1 or has_footer) and _kind(labels[last[0]]) != "word":
        suspects.update(words)
        is_certain = bool(words)
    else:  # among other words, "sum" may name an operation; but those recur, and stand anywhere
        suspects.update(place for place in words if "total" in labels[place].lower())
        if len({labels[place] for place in words}) == len(words):
            suspects.update(itertools.takewhile(words.__contains__, reversed(labels)))
    others = np.delete(values, list(suspects))
    if others.size > 1:
        is_certain |= any(_is_among(values[list(suspects)], others.sum(), others.mean()))
    if block := _unlabelled_block(values):
        suspects.update(block)
        is_certain |= block.start >= CERTAIN_SUM
    if not suspects:
        return []
    first = min(suspects)
    label = labels.get(first) or "it follows from the other rows"
    cure = f"leave it out with skip_lines={lines[sorted(suspects)[:LAST_ROWS]].tolist()}"
    if is_certain:
        raise ValueError(f"line {lines[first]} is a summary ({label}), not a measurement: {cure}")
    return [f"line {lines[first]} was kept, but may be a summary ({label}): if so, {cure}"]


def _kind(label: str) -> str:
    is_number = re.match(r"\W?\d|[a-f]+\d[\da-f-]{2}", label)  # hexadecimal too
    return label and ("number" if is_number else "word")


def _is_among(values: NDArray, *statistics: float) -> NDArray:
    return np.any(np.isclose(values[:, None], statistics, CLOSE, atol=0), axis=1)


def _unlabelled_block(values: NDArray) -> range:
    """The last rows, if all are statistics of the rows above them and one of them is the sum."""
    for start in range(max(values.size - LAST_ROWS, DOUBTFUL_SUM), values.size):
        above = values[:start]
        block = values[start:]
        total = above.sum()
        # One value among zeros is no true sum.
        if any(_is_among(block, total)) and total > above.max() * (1 + 2 * CLOSE):
            spread = above.std(), above.std(ddof=1), *np.quantile(above, [0, 0.5, 1])
            if all(_is_among(block, total, total / start, start, *spread)):
                return range(start, values.size)
    return range(0)
