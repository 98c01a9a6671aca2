"""Separate findings on the cost of the solvers' designs, on their failures and on their speed."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd

from mzd.analysis.contrasts import FEWEST_INSTANCES, Comparison, Contrast
from mzd.analysis.gaps import REFERENCES, certified_gap_table
from mzd.analysis.grouping import focused
from mzd.analysis.overview import Overview
from mzd.analysis.pairing import tally
from mzd.analysis.runs import TIE, USUAL_TOLERANCE, has_answer, has_failed, is_at_limit, published_references
from mzd.analysis.wording import Finding, factor, named, percent, percent_change, uncertainty
from mzd.errors import counted

_MOST_NAMED = 3


class _Standings:
    """The solver with the lowest values, and the others that have a problem in common with it.

    Of those `rivals`, the ones `behind` are clearly worse than the `best`, and the `close` ones are not.
    """

    def __init__(self, comparison: Comparison, preference: list[str]) -> None:
        self._n_tests, self._n_solvers = math.comb(len(comparison.table.columns), 2), len(preference)
        ranking = list(map(str, comparison.ranking(preference)))
        self.best, self.rivals = ranking[0], _contrasts(comparison, ranking[0], ranking)
        # A solver that solved few problems is ranked last, but may be clearly ahead on those problems.
        if ahead := [
            name for name, one in self.rivals.items() if one.mean < 0 and one.is_clear(self._n_tests)
        ]:
            self.best, self.rivals = ahead[0], _contrasts(comparison, ahead[0], ranking)
        self.behind = [
            name for name, one in self.rivals.items() if one.mean > 0 and one.is_clear(self._n_tests)
        ]
        self.close = [name for name in self.rivals if name not in self.behind]
        self.is_clear = bool(self.rivals) and not self.close

    def verdict(self, superlative: str, describe: Callable[[str, Contrast], str]) -> str:
        """Say whether the best solver is clearly the best, and how far its rivals are from it."""
        if self.is_clear:
            compared = len(self.rivals) + 1
            among = "" if compared == self._n_solvers else f" of the {compared} that can be compared"
            return f"`{self.best}` is the {superlative}{among}: {self.details(self.behind, describe)}."
        contrasts = [self.rivals[name] for name in self.close]
        if max(one.instances for one in contrasts) < FEWEST_INSTANCES:
            opening = f"There are too few instances to say which solver is the {superlative}."
        elif any(one.low * one.high > 0 for one in contrasts):
            opening = (
                f"No solver is clearly the {superlative}, allowing for {counted(self._n_tests, 'test')}."
            )
        else:
            opening = f"No solver is clearly the {superlative}."
        return f"{opening} Against `{self.best}`, {self.details(self.close, describe)}."

    def details(self, names: list[str], describe: Callable[[str, Contrast], str]) -> str:
        """Describe the first and the last of the rivals in `names`, and count those in between."""
        ends = dict.fromkeys([names[0], names[-1]])
        text = "; ".join(describe(name, self.rivals[name]) for name in ends)
        return text if len(names) <= 2 else f"{text}; with {counted(len(names) - 2, 'solver')} in between"


def quality(overview: Overview) -> Iterator[Finding]:
    """Yield findings on whose designs are cheapest. Two solvers are compared where both have a design."""
    if not overview.runs["valid"].any():
        yield Finding("quality", "", False, "No run found a valid design.", "statuses")
        return
    standings = _Standings(overview.by_cost, overview.ranking)
    best, rivals = standings.best, standings.rivals
    if tied := [name for name, one in rivals.items() if one.is_tie]:
        counts = [rivals[name].blocks for name in tied]
        problems = counted(min(counts), "problem") + (" or more" if max(counts) > min(counts) else "")
        text = f"{named([best, *tied])} tie: their costs are the same on the {problems} that they solved."
        if others := [name for name in standings.close if name not in tied]:
            text += f" Against them, {standings.details(others, _cost_of)}."
    elif rivals:
        text = standings.verdict("best on cost", _cost_of)
    elif len(overview.ranking) > 1:
        text = f"Costs cannot be compared: no other solver has a design for a problem that `{best}` solved."
    else:
        text = ""
    if text := " ".join(filter(None, [text, _gap_to_reference(overview, best), *_open_gaps(overview)])):
        yield Finding("quality", best, standings.is_clear, text, "gap")
    if (behind := standings.behind) and not standings.is_clear:
        text = f"Clearly dearer than `{best}`: {standings.details(behind, _cost_of)}."
        yield Finding("quality", behind[-1], True, text, "compare_objective")


def reliability(overview: Overview) -> Iterator[Finding]:
    """How often each solver failed, and whether that is clearly more often than another."""
    runs = focused(overview.runs)
    tried = runs[runs["outcome"].ne("unsupported") & runs["method"].ne("quick check")]
    failed = has_failed(runs)[tried.index]
    shares = failed.groupby(tried["label"], sort=False).mean().sort_values(ascending=False, kind="stable")
    comparison = Comparison(tried, failed, tried["problem_id"], tried["label"])
    safest = (
        comparison.ranking([name for name in overview.ranking if name in shares])[0] if failed.any() else ""
    )
    failing = list(shares.index[shares > 0])
    contrasts = _contrasts(comparison, str(safest), failing)
    clear = [
        name for name, one in contrasts.items() if one.mean > 0 and one.is_clear(math.comb(len(shares), 2))
    ]
    failing.sort(key=lambda name: name not in clear)
    for label in failing[:_MOST_NAMED]:
        own = tried["label"].eq(label)
        text = (
            f"`{label}` failed in {failed[own].sum():,} of {counted(own.sum(), 'run')}: "
            f"{_tally(tried['outcome'][own & failed])}."
        )
        if label in contrasts:
            verdict = "clearly more often than" if label in clear else "not clearly more often than"
            others = tried["label"].eq(safest)
            text += f" That is {verdict} `{safest}`, with {failed[others].sum():,} of {others.sum():,}."
        yield Finding("reliability", label, label in clear, text, "statuses")
    if rest := failing[_MOST_NAMED:]:
        count = counted((failed & tried["label"].isin(rest)).sum(), "more run")
        yield Finding("reliability", rest[0], False, f"{count} failed, of {named(rest)}.", "statuses")
    if not failing:
        subject = overview.ranking[0] if len(overview.ranking) == 1 else ""
        text = f"No run failed. The outcomes of {counted(len(runs), 'run')}: {_tally(runs['outcome'])}."
        yield Finding("reliability", subject, False, text, "statuses")
    if len(refused := runs["label"][runs["outcome"].eq("unsupported")]):
        labels = list(refused.unique())
        text = f"The model is unsupported in {counted(len(refused), 'run')} of {named(labels)}."
        yield Finding("reliability", labels[0], False, text, "statuses")


def speed(overview: Overview) -> Iterator[Finding]:
    """Yield findings on which solver is fastest.

    Two solvers are compared on the problems that both solved on the same kind of processor.
    """
    runs = focused(overview.runs)[overview.runs["method"].ne("quick check")]
    if runs["label"][runs["valid"]].nunique() < 2:
        return
    comparison = Comparison(
        runs, solving_times(runs), on_one_processor(runs, runs["problem_id"]), runs["label"], True
    )
    standings, note = _Standings(comparison, overview.ranking), ""
    if len(stopped := runs["label"][is_at_limit(runs)]):
        note = (
            f" That leaves out {counted(len(stopped), 'run')} of {named(list(stopped.unique()))} at the "
            "time limit."
        )
    if not standings.rivals:
        text = (
            "Times cannot be compared: too few problems were solved by two solvers on the same kind of "
            "processor."
        )
        yield Finding("speed", "", False, text + note, "runtime")
        return
    yield Finding(
        "speed", standings.best, standings.is_clear, standings.verdict("fastest", _time_of) + note, "runtime"
    )
    if (behind := standings.behind) and not standings.is_clear:
        text = f"Clearly slower than `{standings.best}`: {standings.details(behind, _time_of)}."
        yield Finding("speed", behind[-1], True, text, "compare_seconds")


def solving_times(runs: pd.DataFrame) -> pd.Series:
    """The seconds of the runs that ended with an answer within their limit."""
    is_solved = has_answer(runs) & ~is_at_limit(runs) & runs["method"].ne("quick check")
    return runs["seconds"].astype(float).where(is_solved)


def on_one_processor(runs: pd.DataFrame, blocks: pd.Series) -> pd.Series:
    """The blocks, split by the kind of processor."""
    if "cpu" not in runs or runs["cpu"].nunique() < 2:
        return blocks
    return blocks.groupby([blocks, runs["cpu"]], dropna=False).ngroup()


def _contrasts(comparison: Comparison, base: str, others: list[str]) -> dict[str, Contrast]:
    """Contrast each other solver with `base`, if they have a block in common. The lowest mean comes first."""
    contrasts = ((name, comparison.contrast(name, base)) for name in others if name != base)
    return dict(sorted((item for item in contrasts if item[1].blocks), key=lambda item: item[1].mean))


def _cost_of(rival: str, contrast: Contrast) -> str:
    size = "infinitely" if contrast.mean == math.inf else percent(abs(math.expm1(contrast.mean)))
    return (
        f"the designs of `{rival}` cost {size} {'less' if contrast.mean < 0 else 'more'} on the "
        f"{counted(contrast.blocks, 'problem')} that both solved ({uncertainty(contrast, percent_change)})"
    )


def _time_of(rival: str, contrast: Contrast) -> str:
    return (
        f"`{rival}` takes {factor(contrast.mean)} times as long on the "
        f"{counted(contrast.blocks, 'problem')} that both solved ({uncertainty(contrast, factor)})"
    )


def _gap_to_reference(overview: Overview, label: str) -> str:
    """A sentence on a solver's gap to proved optima and to published costs, where there are any."""
    runs = overview.runs
    own = runs["label"].eq(label) & runs["gap"].notna()
    kinds = {
        "optimum": runs["gap_is_exact"],
        "published": ~runs["gap_is_exact"] & published_references(runs).notna(),
    }
    parts = []
    for reference, is_of_kind in kinds.items():
        if len(rows := runs[own & is_of_kind]):
            problems = counted(rows["problem_id"].nunique(), "problem")
            gap = rows["gap"].groupby(rows["problem_id"]).mean().mean()
            if rows["outcome"].eq("optimal").all():
                parts.append(f"proves its design optimal on {problems}")
            else:
                shown = percent(gap if abs(gap) > TIE else 0)
                parts.append(f"has a mean gap of {shown} to {REFERENCES[reference]}, over {problems}")
    return f"`{label}` {', and '.join(parts)}." if parts else ""


def _open_gaps(overview: Overview) -> Iterator[str]:
    """A sentence for each of the best solvers whose own bounds leave some of its designs unproved."""
    table = certified_gap_table(overview.runs)
    unproved = table.index[table["worst"] > USUAL_TOLERANCE]
    for label in [name for name in overview.ranking if name in unproved][:_MOST_NAMED]:
        mean, worst, problems = table.loc[label]
        yield (
            f"The certified gap of `{label}`, between its designs and its own bounds, is {percent(mean)} in "
            f"the mean over {counted(int(problems), 'problem')}, and up to {percent(worst)}."
        )


def _tally(outcomes: pd.Series) -> str:
    """Count the outcomes in words, as in "3 timeout, 1 error"."""
    return tally(Counter(outcomes))
