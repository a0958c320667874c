"""Readers for public surveillance data in its publishers' own layouts."""

from collections.abc import Sequence

from epiblend import hookimpl


@hookimpl
def epiblend_sources() -> Sequence[type]:
    from epiblend_sources.publishers.covidtracking import CovidTracking
    from epiblend_sources.publishers.google_mobility import GoogleMobility
    from epiblend_sources.publishers.ilinet import Ilinet
    from epiblend_sources.publishers.interventions import Interventions
    from epiblend_sources.publishers.jhu import Jhu
    from epiblend_sources.publishers.nhsn import Nhsn
    from epiblend_sources.publishers.nssp import Nssp
    from epiblend_sources.publishers.nyt import Nyt
    from epiblend_sources.publishers.owid import Owid
    from epiblend_sources.publishers.pcm_dpc import PcmDpc
    from epiblend_sources.publishers.sciensano import Sciensano
    from epiblend_sources.publishers.spf import Spf

    return [
        CovidTracking,
        GoogleMobility,
        Ilinet,
        Interventions,
        Jhu,
        Nhsn,
        Nssp,
        Nyt,
        Owid,
        PcmDpc,
        Sciensano,
        Spf,
    ]
