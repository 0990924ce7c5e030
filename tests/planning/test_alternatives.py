import pytest

from dispatch_gym import InputError
from dispatch_gym.planning.compare import Alternative

FLEET = {"units": 8}


@pytest.mark.parametrize(
    ("name", "dispatch", "redeploy"),
    [
        ("dmexclp", "closest", "dmexclp"),
        ("composite-sen", "composite-sen", "home"),
        ("dmexclp + dnn", "dnn", "dmexclp"),
        ("centrality:weight=1e+0+mexclp", "centrality:weight=1e+0", "mexclp"),
    ],
)
def test_a_name_gives_both_decisions(name, dispatch, redeploy):
    alternative = Alternative.named(name, FLEET)
    assert (alternative.policy, alternative.env_kwargs["redeploy"]) == (dispatch, redeploy)
    assert alternative.label == f"{name}, 8 units"


def test_alternatives_that_play_alike_are_equal():
    assert Alternative.named("closest+home", FLEET) == Alternative.named("home", FLEET)
    assert Alternative.named("home", FLEET) != Alternative.named("home", {"units": 9})


def test_two_rules_for_one_decision_are_refused():
    with pytest.raises(InputError, match="two rules for one decision"):
        Alternative.named("home+dmexclp", FLEET)
