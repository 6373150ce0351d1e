"""The spool: exams, images and queued jobs on disk, and the threads that deliver them.

`spool` opens a state folder, `ledger` records each event with the jobs that it causes, `schedule`
picks the next job, and `dispatcher` runs that job through one of the `senders`.
"""
