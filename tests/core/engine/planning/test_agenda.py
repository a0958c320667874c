"""Any hub gets a whole entry, or each part that it lacks is named."""

import numpy as np
import pytest
from hypothesis import given

from epiblend import Fit, InputError, Model
from epiblend.contracts.steps import shifted
from epiblend.hub import validate
from epiblend_ensemble import forecast
from support import drawn_hubs
from support.hubs import read_submission

QUICK = {"jobs": 0, "report": False}


class Noise(Model):
    name, steps = "noise", ("day", "week", "month")

    def fit(self, history):
        rng = np.random.default_rng(0)
        return Fit(paths=rng.poisson(history.values[-1], (history.samples, history.ahead)) * 1.0)


def is_defined(output):
    return drawn_hubs.UNDEFINED not in output.get("output_type_id", {}).values()


@given(drawn_hubs.hubs())
def test_an_entry_is_valid_and_whole_but_for_what_is_named(tmp_path_factory, drawn):
    folder = tmp_path_factory.mktemp("drawn")
    hub, out = drawn.write(folder / "hub"), folder / "out"
    possible = {
        target.name: [name for name, output in target.outputs.items() if is_defined(output)]
        for target in drawn.targets
    }
    possible["covid"] = []
    if not possible["inc flu"]:
        possible["cum flu"] = []
    options = {"round": drawn_hubs.ROUND, "models": {"a": Noise, "b": Noise}, "out": out}
    if not any(possible.values()):
        with pytest.raises(InputError) as error:
            forecast(hub, all_targets=True, **options, **QUICK)
        assert all(target.name in str(error.value) for target in drawn.targets)
        return
    runs = forecast(hub, all_targets=True, **options, **QUICK).runs
    named = {(e["target"], e.get("output_type")) for run in runs for e in run["left_out"]}
    [file] = out.glob("model-output/*-ensemble/*.csv")
    entry = read_submission(file)
    for target in drawn.targets:
        for name in target.outputs:
            rows = entry[(entry.target == target.name) & (entry.output_type == name)]
            if name not in possible[target.name]:
                assert rows.empty
                assert named & {(target.name, None), (target.name, name)}
                continue
            if "horizon" in rows:
                steps = {drawn.end(int(horizon)) for horizon in rows.horizon}
            else:
                steps = set(shifted(list(rows[drawn.end_column]), drawn.step, 0).tolist())
            assert steps == set(map(drawn.end, target.horizons))
            assert len(rows[list(target.series[0])].drop_duplicates()) == len(target.series)
    problems = validate(out, [file]).problems
    lacking = [target.name for target in drawn.targets if not possible[target.name]]
    # A hub may require what cannot be made. Nothing else may be wrong.
    assert [p for p in problems if not (lacking and p.check == "required")] == []
