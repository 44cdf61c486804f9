from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sketchlda.settings import Sampling
from sketchlda.storage.forms import StoredForm
from sketchlda.training.plan import SAMPLING_FORM


def test_a_new_setting_is_stored_only_when_it_is_used():
    @dataclass(frozen=True)
    class Later(Sampling):
        momentum: float = 0.0
        schedule: list = field(default_factory=list)

    form, old = (
        StoredForm(Later, " ".join(SAMPLING_FORM.names), settle="until_converged"),
        SAMPLING_FORM.dump(Sampling(7)),
    )
    assert form.dump(Later(7)) == old and form.load(old) == Later(7)
    used = replace(Later(7), momentum=0.5)
    assert form.dump(used) == {**old, "momentum": 0.5} and form.load(form.dump(used)) == used


def test_a_renamed_field_keeps_its_stored_name():
    class Renamed(NamedTuple):
        offsets: int
        topics: int

    form = StoredForm(Renamed, "starts topics", starts="offsets")
    assert form.dump(Renamed(1, 2)) == {"starts": 1, "topics": 2}
    assert form.load({"topics": 2, "starts": 1, "other": 3}) == Renamed(1, 2)
