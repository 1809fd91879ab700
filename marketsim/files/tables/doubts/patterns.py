"""Patterns in a table's numbers that valuations seldom have.

Each function takes a `sample` of rows by columns, none negative. Most give positions of columns.
"""

import re

import numpy as np

from marketsim._types import Floats, Indices, Mask

_CHANCE = 5e-3  # a pattern counts if chance would give it less often, by a cautious estimate
_MOST_IN_RUNS = 400  # columns among which runs are looked for
_MOST_ROWS = 40  # that are enough to prove a sum


def close(stated: Floats, expected: Floats) -> Mask:
    """Equal, but for the rounding of the numbers that a spreadsheet shows."""
    same: Mask = np.isclose(stated, expected, rtol=0.01, atol=0)
    for scale in (10, 100):
        rounded = np.isclose(stated * scale, np.rint(stated * scale), rtol=1e-9, atol=0)
        same |= rounded & (stated != 0) & (np.abs(stated - expected) * scale < 0.501)
    return same


def _beyond_chance(stated: Floats, expected: Floats, telling: Mask, tries: int) -> Mask:
    """The columns that are as `expected`, where only the `telling` cells are evidence of a rule."""
    unit = next((u for u in (1, 0.1, 0.01) if np.allclose(stated / u, np.rint(stated / u))), 0)
    rounding = np.minimum(1.01 * unit, 0.04 * stated)
    fits = close(stated, expected) | (np.abs(stated - expected) <= rounding)
    # A small whole number fits by chance about one time in seven, and any other one in 25.
    odds = np.where(fits & telling, np.where((unit == 1) & (stated < 20), 0.15, 0.04), 1.0)
    return np.asarray((fits.mean(axis=0) > 0.9) & (odds.prod(axis=0) * tries < _CHANCE))


def _running(sample: Floats | Mask) -> Floats:
    """Sums along each row, from the sum of no column to that of all."""
    return np.hstack([np.zeros((len(sample), 1)), sample.cumsum(axis=1)])


def sums(sample: Floats) -> Indices:
    """The columns that are the sum of all the others, or of a run of others."""
    sample, count = sample[:_MOST_ROWS], sample.shape[1]
    running, parts = _running(sample), _running(sample > 0)
    several = parts[:, -1:] - (sample > 0) > 1
    found = _beyond_chance(sample, running[:, -1:] - sample, several, count)
    totals, starts = running.sum(axis=0), np.arange(count if count <= _MOST_IN_RUNS else 0)
    for i in starts:  # totals only rise, so one run from each start comes nearest
        wanted = totals[starts] + (total := sample[:, i].sum())
        stops = np.searchsorted((totals[1:] + totals[:-1]) / 2, wanted)
        near = (np.abs(totals[stops] - wanted) <= 0.05 * total) & (stops > starts + 1)
        near &= (i < starts) | (i >= stops)
        run, terms = (each[:, stops[near]] - each[:, starts[near]] for each in (running, parts))
        found[i] |= near.any() and _beyond_chance(sample[:, [i]], run, terms > 1, count**2).any()
    return np.flatnonzero(found)


def means(sample: Floats) -> list[int]:
    """The one column, if any, that is the mean of all the others or of those before it."""
    sample, count = sample[:_MOST_ROWS], sample.shape[1]
    running = _running(sample)
    others = (running[:, -1:] - sample) / max(count - 1, 1)
    before = running[:, :-1] / np.maximum(np.arange(count), 1)
    # Columns that are all alike are each other's mean, which tells nothing.
    fits = _beyond_chance(sample, others, sample.std(axis=1, keepdims=True) > 0.08 * sample, count)
    fits |= _beyond_chance(sample, before, ~close(sample, np.roll(sample, 1, axis=1)), count**2)
    return [int(fits.argmax())] if count > 2 and fits.sum() == 1 else []


def _add_up(totals: Floats, tries: int) -> Mask:
    """Whether the rows' totals are all 1, 100 or 1,000."""
    fits = [(np.abs(totals / whole - 1) < 0.0151).all(axis=0) for whole in (1, 100, 1000)]
    return np.asarray(np.any(fits, axis=0) & (0.1 ** len(totals) * tries < _CHANCE))


def are_shares(sample: Floats) -> bool:
    return sample.shape[1] > 2 and bool(_add_up(sample.sum(axis=1), 1))


def outside_shares(sample: Floats) -> list[int]:
    """The columns beside the longest run of shares."""
    count = sample.shape[1]
    running = _running(sample[:20, : count if count <= _MOST_IN_RUNS else 0])
    runs = np.argwhere(_add_up(running[:, None, :] - running[:, :, None], count**2)).tolist()
    start, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    return [*range(start), *range(stop, count)] if stop - start > 2 else []


def covering(sample: Floats) -> Indices:
    """An income beside what was spent of it."""
    spent = sample.sum(axis=1, keepdims=True) / sample - 1
    fits = ((spent > 0.6) & (spent <= 1) & (sample > 20)).all(axis=0)
    return np.flatnonzero(fits & (min(sample.shape) > 3 and sample.size > 19))


def codes(sample: Floats) -> Indices:
    """Whole numbers that repeat beside amounts, or only 1 and 2 beside a longer scale."""
    filled, ordered = np.count_nonzero(sample, axis=0), np.sort(sample, axis=0)
    kinds = np.count_nonzero(np.diff(ordered, axis=0, prepend=0), axis=0)
    whole, top = (sample % 1 == 0).all(axis=0), ordered[-1]
    fine = np.count_nonzero(sample % 0.5, axis=0) > 0.6 * filled
    amounts = fine | ((top > 40) & (kinds >= 0.8 * np.minimum(filled, 30)))
    coded = whole & (kinds < filled) & ((top <= 8) | ((4 * kinds <= filled) & (kinds <= 6)))
    if len(sample) > 3 and amounts.sum() >= max(2, 0.7 * (~coded).sum(), coded.sum()):
        return np.flatnonzero(coded)
    return np.flatnonzero(whole & (top <= 2) & (len(sample) > 15) & (np.median(kinds) >= 5))


def other_scale(sample: Floats, leeway: float) -> Indices:
    """Sort the columns by size, cut at each wide gap, and give all but the largest group."""
    filled = np.count_nonzero(sample, axis=0)
    places = len(sample) - filled + np.rint(np.outer([0.1, 0.5, 0.9], filled - 1)).astype(int)
    quantiles = np.take_along_axis(np.sort(sample, axis=0), places, axis=0)
    order = np.argsort(quantiles[1])
    (low, middle, high), filled = quantiles[:, order], filled[order]
    below, above = np.maximum.accumulate(high)[:-1], np.minimum.accumulate(low[::-1])[::-1][1:]
    rows = np.minimum(filled[1:], filled[:-1])
    ratio = leeway * np.maximum(5, np.exp(4.2 / np.sqrt(rows)))  # 20 for two rows, 5 from seven
    gaps = (above > 1.5 * below) & (middle[1:] > ratio * middle[:-1]) & (rows > 1)
    # Ratings have a top, so above them a narrower gap tells: ages beside scores out of 10.
    is_rating = ((sample % 1 == 0) & (sample <= 10)).all(axis=0)[order]
    ratings = np.logical_and.accumulate(is_rating)[:-1]
    gaps[1:] |= (ratings & (above > 14) & (rows > 2))[1:] & (leeway == 1)
    groups = np.r_[0, (gaps & (~ratings | (above > 10))).cumsum()]
    return np.asarray(order[groups != np.bincount(groups).argmax()])


def are_ranks(sample: Floats) -> bool:
    """Whether most rows are 1, 2, 3... in some order, with 0 for the unranked."""
    ordered = np.sort(sample, axis=1)
    ranked = (ordered == (ordered > 0).cumsum(axis=1)).all(axis=1)
    return bool(ranked.mean() >= 0.75 and ranked.sum() > 1 and (sample[ranked] > 1).sum() >= 6)


def missing_codes(sample: Floats) -> list[str]:
    """The few largest values, if they repeat and a gap parts them from the rest."""
    levels, counts = np.unique(sample[sample > 0], return_counts=True)
    for cut in range(max(len(levels) - 3, 3), len(levels)):
        found = [f"{level:.15g}" for level in levels[cut:]]
        gap, uses, rest = levels[cut] / levels[cut - 1], counts[cut:].sum(), counts[:cut].sum()
        # A code such as 9, 98 or 999 needs less proof.
        nines = re.fullmatch(r"((9*[6-9]|(\d)\3+) )*9[9.]*", " ".join(found))
        repeated = counts[cut:].max() > 1 and (nines or counts[cut:].min() > 1)
        telling = (gap > 1.7 and rest > 14 and repeated) or (gap > 8 and rest > 7)
        if uses < 3 * rest and ((gap > 4 and repeated and rest > 5) or (nines and telling)):
            return found
    return []


def _logs(sample: Floats) -> Floats:
    """Of the rows that are mostly filled, with a row's mean for its gaps. None of a small table."""
    logs = np.log(np.where(sample > 0, sample, np.nan))
    logs = logs[np.isnan(logs).mean(axis=1) < 0.4]
    logs = logs if min(logs.shape) > 2 else logs[:0]
    return np.asarray(np.where(np.isnan(logs), np.nanmean(logs, axis=1, keepdims=True), logs))


def rows_differ_in_size(sample: Floats) -> int:
    """1 if the rows differ in size more than the columns do, 2 if they do so clearly, or else 0."""
    if not (logs := _logs(sample)).size:
        return 0
    by_row, by_column = logs.mean(axis=1).var(), logs.mean(axis=0).var()
    noise = abs(logs.var() - by_row - by_column)
    freedom = (len(logs) - 1) * (logs.shape[1] - 1.5)
    if by_row < max(0.05, by_column) or (noise / (noise + by_row)) ** (freedom / 2) > _CHANCE:
        return 0
    is_smooth = noise * logs.size / freedom < 0.05  # as the averages of groups are
    return 1 + int(by_row > (1.5 * by_column if is_smooth else 8 * (by_column + noise)))


def rise_along_rows(sample: Floats) -> int:
    """1 if nearly every step along the rows is up, 2 if eight or more all are, or else 0."""
    rises = np.diff(_logs(sample), axis=1) > 0
    return int(rises.sum() > 0.85 * rises.size) + int(rises.size > 7 and rises.all())
