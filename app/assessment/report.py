"""One HTML file with all that a reader needs. It has no script, and loads nothing."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element

from app.assessment import check_figures, draw_figures
from app.assessment.markup import Child, as_html, tag
from app.assessment.methods import methods_paragraph
from app.assessment.subject import Subject, plotted, plotted_every
from sampler.judging.assessment import Assessment

POLICY = "default-src 'none'; style-src 'unsafe-inline'"

_MOST_ROWS = 200
_MOST_TRACES = 10
_MOST_FORESTS = 4
_FOREST_SIZES = range(3, 61)  # A shorter vector has its traces, and a longer one would fill pages.


def write_report(subject: Subject) -> bytes:
    job, verdict = subject.job, subject.job["verdict"]
    about = f"{job['chains']:,} chains of {job['draws']:,} draws · seed {job['seed']}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", subject.name),
        tag("style", files("app.assessment").joinpath("report.css").read_text()),
    )
    lead = tag("strong", f"{verdict['level'].capitalize()}. ")
    body = tag(
        "body",
        tag("h1", subject.name),
        tag("p", f"{about} · steptune {subject.release}", class_="muted"),
        tag("p", lead, verdict["message"], class_=f"verdict {verdict['level']}"),
        _warnings(job["warnings"]),
        _estimates(subject),
        _assessment(subject.assessment) if subject.assessment else None,
        tag("h2", "Model"),
        tag("pre", subject.model),
        tag("h2", "For a methods section"),
        tag("p", methods_paragraph(subject)),
    )
    return as_html(tag("html", head, body, lang="en"))


def _warnings(warnings: Iterable[dict[str, Any]]) -> Element:
    return tag(
        "ul",
        (
            tag(
                "li",
                tag("strong", f"{each['severity'].capitalize()}. "),
                each["message"],
                class_=each["severity"],
            )
            for each in sorted(warnings, key=lambda each: each["severity"] != "doubt")
        ),
    )


def _number(value: float | None, spec: str = ".3g") -> str:
    return "–" if value is None or math.isnan(value) else format(value, spec).replace("-", "−")


def _near(value: float | None, spread: float | None) -> str:
    """To the third digit of `spread`, however far from zero the value is."""
    if not spread or not 1e-6 < spread < 1e9:
        return _number(value, ".6g")
    return _number(value, f",.{max(0, 2 - math.floor(math.log10(spread)))}f")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Element:
    head = tag("thead", tag("tr", (tag("th", title, scope="col") for title in header)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="scroller")


def _estimates(subject: Subject) -> Iterator[Child]:
    def cells(row: dict[str, Any]) -> list[str]:
        places = [_near(row[name], row["sd"]) for name in ("mean", "sd", "q2_5", "q50", "q97_5")]
        sizes = [_number(row[name], ",.0f") for name in ("ess_bulk", "ess_tail")]
        name = f"{row['name']} {row['label'] or ''}".strip()
        return [name, *places, _number(row["mcse_mean"], ".2g"), *sizes, _number(row["r_hat"], ",.3f")]

    layout, trace, draws = subject.layout, subject.trace, subject.job["draws"]
    order, every = layout.top_first(), plotted_every(subject.job["chains"], draws)
    rows = [subject.summary[row] for row in order if row < len(subject.summary)][:_MOST_ROWS]
    header = ["Scalar", "Mean", "SD", "2.5%", "Median", "97.5%", "MCSE", "Bulk ESS", "Tail ESS", "R-hat"]
    yield tag("h2", "Estimates"), _table(header, map(cells, rows))
    if len(rows) < layout.size:
        yield tag(
            "p", f"These are {len(rows):,} of {layout.size:,}, from the smallest variables.", class_="muted"
        )
    for vector in [each for each in layout.rows.values() if len(each) in _FOREST_SIZES][:_MOST_FORESTS]:
        yield draw_figures.forest(*plotted(layout, trace, list(vector), draws, every))
    yield tag("h2", "Traces")
    yield tag("p", "Up to four chains, thinned, beside the posterior. They should overlap, with no trend.")
    yield draw_figures.traces(*plotted(layout, trace, order[:_MOST_TRACES], draws, every), every)


def _assessment(found: Assessment) -> Iterator[Child]:
    criteria = [
        ["LOO elpd (higher is better)", found.loo.elpd, found.loo.se, found.loo.p],
        ["WAIC elpd (higher is better)", found.waic.elpd, found.waic.se, found.waic.p],
        ["DIC (lower is better)", found.dic.value, None, found.dic.p],
    ]
    yield tag("h2", "Model checks")
    yield tag("p", f"{found.observations:,} observations, and {found.draws:,} draws. {found.unit}")
    yield _warnings(map(asdict, found.warnings))
    yield _table(["Criterion", "Value", "SE", "Effective parameters"], map(_criterion, criteria))
    yield check_figures.pareto_k(found)
    if found.checks:
        yield tag("h3", "The data beside replicates from the model"), check_figures.predictive(found)
        yield _table(
            ["Statistic", "Observed", "90% of replicates", "Share above"],
            (
                [
                    f"{each.name} of {check.variable}",
                    _number(each.observed, ".4g"),
                    " to ".join(_number(end, ".4g") for end in each.replicated[::2]),
                    _number(each.p, ".2f") + " (extreme)" * each.is_extreme,
                ]
                for check in found.checks
                for each in check.statistics
            ),
        )
    if found.priors:
        yield tag("h3", "Prior against posterior"), check_figures.priors(found)


def _criterion(row: Sequence[Any]) -> list[str]:
    return [row[0], *(_number(value, ",.1f") for value in row[1:])]
