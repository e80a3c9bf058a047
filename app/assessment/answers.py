"""From a query to the bytes that answer it. This runs in a child process."""

import contextlib
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from tempfile import TemporaryFile
from xml.etree.ElementTree import Element

import numpy as np
import pydantic_core

from app.assessment import check_figures, draw_figures
from app.assessment.markup import as_svg
from app.assessment.report import POLICY, write_report
from app.assessment.schemas import AssessmentQuery, ComparisonQuery, Counting, FigureQuery, LikelihoodQuery
from app.assessment.stored import assessment_of, assessor_for
from app.assessment.subject import Subject, plotted, plotted_every
from app.assessment.summary_table import summary_csv
from app.children.inside import child_database
from app.config import Config
from app.errors import ConflictError
from app.jobs.schemas import Job
from app.jobs.store import get_inputs, get_job, get_layout, get_tuning_report
from app.traces.caching import cache_headers
from app.traces.schemas import SummaryQuery
from app.traces.selection import select
from app.traces.store import StoredTrace
from app.traces.summarising import summary_of
from app.web.work import Answer
from sampler.errors import LimitError, SettingsError
from sampler.judging.assessment import Assessor, compare
from sampler.notices import Notice

# For each figure of draws: its function, the scalars that it shows by default, and the most that it can.
_OF_DRAWS = {
    "forest": (draw_figures.forest, 40, 500),
    "pairs": (draw_figures.pairs, 4, 6),
    "autocorrelation": (draw_figures.autocorrelation, 9, 60),
}
_OF_ASSESSMENT = {
    "predictive": check_figures.predictive,
    "prior": check_figures.priors,
    "pareto-k": check_figures.pareto_k,
}
_CONSECUTIVE_DRAWS = 32_000  # Of all chains, for an autocorrelation.
_MOST_JSON_VALUES = 20_000_000
_SENT_BYTES = 1 << 20


def _title(job: Job) -> str:
    return job.name or f"Job {job.id[-6:]}"


def _svg(figure: Element, headers: dict[str, str]) -> Answer:
    return Answer([as_svg(figure)], "image/svg+xml", headers | {"Content-Security-Policy": POLICY})


def answer_assessment(config: Config, job: Job, query: AssessmentQuery) -> Answer:
    found = assessment_of(child_database(config.database), job, query)
    return Answer.json(found if query.pointwise else replace(found, pointwise=None), cache_headers(job))


def answer_log_likelihood(config: Config, job: Job, query: LikelihoodQuery) -> Answer:
    assessor = assessor_for(child_database(config.database), job, query)
    if query.format == "npz":
        return Answer.file(_npz(assessor), "application/octet-stream", f"log-likelihood-{job.id}.npz")
    if assessor.draws * len(assessor.observations) > _MOST_JSON_VALUES:
        raise LimitError("There are too many log likelihoods for JSON. Ask for format=npz.")
    draws, values = (assessor.subsample.draws + 1).tolist(), assessor.log_likelihood().tolist()
    return Answer.json({"observations": assessor.names, "draws": draws, "values": values})


def _npz(assessor: Assessor) -> Iterator[bytes]:
    """The array is in Fortran order, so that it is written a block of observations at a time."""
    shape = (assessor.chains, len(assessor.subsample.draws), len(assessor.observations))
    with TemporaryFile() as file:
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open("log_likelihood.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(
                    member, {"descr": "<f8", "fortran_order": True, "shape": shape}
                )
                for block in assessor.log_likelihoods():
                    member.write(block.swapaxes(1, 2).astype("<f8").tobytes())
            for name, values in ("observations", assessor.names), ("draws", assessor.subsample.draws + 1):
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, values)
        file.seek(0)
        while piece := file.read(_SENT_BYTES):
            yield piece


def answer_comparison(config: Config, owner: str, query: ComparisonQuery) -> Answer:
    database = child_database(config.database)
    with database.connect() as connection:
        jobs = [get_job(connection, owner, job_id) for job_id in dict.fromkeys(query.job)]
    uses = Counter(map(_title, jobs))
    named = {_title(job) + f" ({job.id[-6:]})" * (uses[_title(job)] > 1): job for job in jobs}
    found = compare({name: assessment_of(database, job, query) for name, job in named.items()})
    if query.format == "svg":
        return _svg(check_figures.differences(found), {})
    unsound = [
        Notice("unsound_job", f"{name}: {job.verdict.message}", "doubt")
        for name, job in named.items()
        if job.verdict.level != "sound"
    ]
    models = [replace(each, id=named[each.name].id) for each in found.models]
    return Answer.json(replace(found, models=models, warnings=unsound + found.warnings))


def answer_figure(config: Config, job: Job, query: FigureQuery) -> Answer:
    database, kind = child_database(config.database), query.kind
    if kind in _OF_ASSESSMENT:
        found = assessment_of(database, job, Counting(variable=query.variable))
        return _svg(_OF_ASSESSMENT[kind](found), cache_headers(job))
    with database.connect() as connection:
        layout = get_layout(connection, job.id)
    draw, usual, most = _OF_DRAWS[kind]
    rows = list(select(layout, query.variable).rows) if query.variable else layout.top_first()[:usual]
    if len(rows) > most:
        raise SettingsError(
            f"This plot shows at most {most} scalars, and {len(rows):,} were named. "
            f"Choose some of them, as in b[1:{most}]."
        )
    if not job.draws:
        raise ConflictError(f"The job is {job.status}, and has stored no draws to plot.")
    draws, every = job.draws, plotted_every(job.chains, job.draws)
    if kind == "autocorrelation":
        draws, every = min(draws, max(200, _CONSECUTIVE_DRAWS // job.chains)), 1
    trace = StoredTrace(database, job.id, job.scalars, job.chains)
    return _svg(draw(*plotted(layout, trace, rows, draws, every)), cache_headers(job))


def answer_summary_csv(config: Config, job: Job, query: SummaryQuery) -> Answer:
    rows = summary_of(child_database(config.database), job, query).variables
    return Answer.file([summary_csv(row.model_dump() for row in rows)], "text/csv", f"summary-{job.id}.csv")


def answer_report(config: Config, job: Job) -> Answer:
    database, found = child_database(config.database), None
    summary = summary_of(database, job, SummaryQuery(traced=True))
    with database.connect() as connection:
        inputs, layout = get_inputs(connection, job.id), get_layout(connection, job.id)
        tuning = get_tuning_report(connection, job.id)
    with contextlib.suppress(ConflictError):  # There is nothing to assess.
        found = assessment_of(database, job, Counting())
    subject = Subject(
        name=_title(job),
        model=inputs.text,
        job=job.model_dump() | {"draws": summary.draws},
        summary=pydantic_core.from_json(pydantic_core.to_json(summary.variables, inf_nan_mode="null")),
        layout=layout,
        trace=StoredTrace(database, job.id, job.scalars, job.chains),
        warm_up=tuning.iterations if tuning else None,
        assessment=found,
        release=job.release,
    )
    return Answer.file([write_report(subject)], "text/html; charset=utf-8", f"report-{job.id}.html")
