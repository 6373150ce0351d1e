"""Load tests: many devices that perform exams at once, run on Locust.

`plan` describes a load, `master` runs it, and `result` holds its figures. Each `worker` process
runs a share of the devices, with one thread for each `device`.
"""
