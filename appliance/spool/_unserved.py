"""Holds back the jobs whose peer or service has been taken out of the site file."""

import shlex

from appliance.config.site import Service, Site
from appliance.exam.record import EntryKind
from appliance.spool.jobs import JobState, PeerQueue
from appliance.spool.spool import Spool

_IF_DROPPED = {
    Service.MPPS: "The peer then hears no more of these exams.",
    Service.STORE: "The images are then kept in the folder undelivered.",
    Service.COMMIT: "The uncommitted images are then kept in the folder undelivered.",
    Service.PRINT: "These films are then not printed.",
}


def refuse_unserved(spool: Spool, site: Site) -> None:
    """Marks each live job that the site file gives no peer for as refused, and records why."""
    # A refusal can let an exam go on to its next job, which may have no peer either.
    while problems := {q: words for q in spool.jobs.queues() if (words := _problem(site, q))}:
        with spool.database.transaction():
            for queue, problem in problems.items():
                jobs = spool.jobs.live_in(queue)
                for job in jobs:
                    spool.jobs.set_state(job.id, JobState.REFUSED, problem)
                for exam in dict.fromkeys(job.exam for job in jobs):
                    spool.journal.note(exam, EntryKind.ERROR, problem)
                    spool.ledger.settle(exam)


def _problem(site: Site, queue: PeerQueue) -> str:
    """Returns why the queue's jobs cannot be sent and what to do, or "" if they can be sent."""
    service, name = queue
    if not isinstance(service, Service):
        return ""
    if name not in site.peers:
        cause = f"peers.{name}, which the site file no longer has"
    elif service not in site.peers[name].services:
        cause = f'peers.{name}, which no longer has "{service}" among its services'
    else:
        return ""
    drop = f"standin queue drop --peer {shlex.quote(name)} --service {service}"
    return (
        f"The {service} jobs are for {cause}. They are not sent, and wait until you put it back. "
        f"To give them up, run `{drop}`. {_IF_DROPPED[service]}"
    )
