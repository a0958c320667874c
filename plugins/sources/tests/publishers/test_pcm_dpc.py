"""The layout that `pcm_dpc` reads, and its traps, on made-up rows."""

from support.tables import assert_values


def test_pcm_dpc(read):
    text = """data,codice_regione,denominazione_regione,totale_positivi
        2001-01-01T18:00:00,04,P.A. Bolzano,1
        2001-01-01T18:00:00,04,P.A. Trento,2
        2001-01-01T17:00:00,03,Lombardia,4"""
    assert_values(read("pcm_dpc", text)["active"], {"IT-25": [4], "IT-BZ": [1], "IT-TN": [2]})
