"""Readers for public surveillance data in its publishers' own layouts."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_sources() -> Sequence[type]:
    from epiblend_sources.covidtracking import CovidTracking
    from epiblend_sources.google_mobility import GoogleMobility
    from epiblend_sources.ilinet import Ilinet
    from epiblend_sources.interventions import Interventions
    from epiblend_sources.jhu import Jhu
    from epiblend_sources.nyt import Nyt
    from epiblend_sources.owid import Owid
    from epiblend_sources.pcm_dpc import PcmDpc
    from epiblend_sources.sciensano import Sciensano
    from epiblend_sources.spf import Spf

    return [
        CovidTracking,
        GoogleMobility,
        Ilinet,
        Interventions,
        Jhu,
        Nyt,
        Owid,
        PcmDpc,
        Sciensano,
        Spf,
    ]
