"""Site checks, which test whether a device will work with a site's peers.

`catalogue` lists the checks, `runner` runs them, and `page` and `junit` write the report. `base`,
`context`, `check_exam` and `orders` hold what the checks share. The other modules hold the checks.
"""
