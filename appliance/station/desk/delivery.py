"""Requests about queued work and past exams."""

import time

from appliance.control import requests as asked
from appliance.control.state import JobRow, Traced
from appliance.plain import count, size
from appliance.spool.jobs import JobKind
from appliance.station.desk.base import carry_out
from appliance.station.host import Caller, Host
from appliance.station.rows import job_rows
from appliance.station.station import Station, chosen_jobs, still_waiting
from appliance.station.summary import exam_summary

_PROGRESS_SECONDS = 0.2


@carry_out.register
def _await_delivery(request: asked.AwaitDelivery, host: Host, caller: Caller) -> None:
    station, deadline = host.station(), time.monotonic() + request.seconds
    while not caller.gone.is_set() and (left := deadline - time.monotonic()) > 0:
        caller.progress(_progress_words(station))
        if station.courier.wait(request.exam, min(left, _PROGRESS_SECONDS)):
            return


def _progress_words(station: Station) -> str:
    calls = [
        f"{one.job.kind} to {one.job.peer}"
        + (f" {size(one.watch.sent)}" if one.job.kind in (JobKind.STORE, JobKind.EXPORT) else "")
        for one in station.courier.attempts()
    ]
    return f"{count(station.spool.jobs.count(), 'job')} left: {', '.join(calls) or 'waiting'} ..."


@carry_out.register
def _stop_waiting(request: asked.StopWaiting, host: Host, caller: Caller) -> asked.Leftovers:
    station = host.station()
    advice = still_waiting(station, station.spool.jobs.all(request.exam))
    host.rest()
    return asked.Leftovers(job_rows(station.spool, request.exam), tuple(advice))


@carry_out.register
def _list_jobs(request: asked.ListJobs, host: Host, caller: Caller) -> tuple[JobRow, ...]:
    return job_rows(host.spool(own=False))


@carry_out.register
def _flush(request: asked.Flush, host: Host, caller: Caller) -> None:
    station = host.station()
    caller.follow()
    if retry := request.retry:
        jobs = chosen_jobs(station.spool, retry.ids, retry.exam, retry.everything)
        station.spool.ledger.revive(jobs)
    if request.deliver and station.spool.jobs.count():
        station.courier.flush()
        host.deliver()


@carry_out.register
def _drop_jobs(request: asked.DropJobs, host: Host, caller: Caller) -> int:
    spool, named = host.spool(own=True), request.jobs
    caller.follow()
    jobs = chosen_jobs(spool, named.ids, named.exam, named.everything)
    spool.ledger.drop(jobs)
    return len(jobs)


@carry_out.register
def _list_exams(request: asked.ListExams, host: Host, caller: Caller) -> list[asked.Summary]:
    spool = host.spool(own=False)
    return [exam_summary(spool, exam) for exam in reversed(spool.exams.newest(request.limit))]


@carry_out.register
def _show_exam(request: asked.ShowExam, host: Host, caller: Caller) -> asked.Summary:
    spool = host.spool(own=False)
    with spool.database.changed:
        return exam_summary(spool, spool.exams.get(request.exam), with_record=request.with_record)


@carry_out.register
def _show_record(request: asked.ShowRecord, host: Host, caller: Caller) -> tuple[Traced, ...]:
    entries = host.spool(own=False).journal.entries(request.exam)
    return tuple(Traced.of(entry, request.exam) for entry in entries)
