"""The names of columns in words, for the page, LaTeX and figures. The CSV files keep the names."""

from mzd.analysis.runs import STATUSES

_WORDS = {
    "objective": "cost",
    "n_hubs": "number of hubs",
    "n_nodes": "nodes",
    "ci_low": "95% interval from",
    "ci_high": "to",
    "ci_rough": "rough interval",
    "worst": "worst problem",
    "at_best": "runs at the reference",
    "no_design": "runs without a design",
    "geomean": "geometric mean",
    "longest": "longest problem",
    "at_limit": "at the time limit",
    "over_limit": "over the time limit",
    "p_value": "p",
    "p_holm": "p after Holm",
    "spread": "range over mean",
    "behind": "behind the winner",
    "seconds": "time",
    "local_mean": "mean local leg",
    "lane_mean": "mean lane",
    "point_to_point_mean": "mean point to point",
    "point_to_point_max": "longest point to point",
    "circuity_mean": "mean circuity",
    "circuity_max": "worst circuity",
    "imbalance_mean": "mean imbalance",
    "imbalance_max": "worst imbalance",
    "direct_share": "share sent direct",
    "home_daily_share": "share within a day of home",
    "flow_hours_mean": "mean flow time",
    "tour_variation": "variation of tours",
    "mzd_version": "version of mzd",
    "cpu": "processor",
}
_UNITS = {"seconds": " (s)", "flow_hours_mean": " (h)"}


def words_for(column: str) -> str:
    """A setting or a metric keeps its name, since that is what one types."""
    return (
        column
        if "." in column or "=" in column or column in STATUSES
        else _WORDS.get(column, column.replace("_", " "))
    )


def heading(column: str) -> str:
    words = words_for(column) + _UNITS.get(column, "")
    is_literal = "." in column or "=" in column or column in ("ci_high", "p_value", "p_holm", *STATUSES)
    return words if is_literal else words[:1].upper() + words[1:]
