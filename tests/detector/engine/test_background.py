import numpy as np
import pytest

from detector.engine.background import Background


def follow(levels_db, usable=None):
    features = np.array(levels_db, np.float32).reshape(-1, 1, 1)
    usable = np.ones(len(features), bool) if usable is None else np.array(usable)
    return Background(1, 1, 2).update(features, usable[:, None]).ravel()


def test_it_works_from_the_first_epoch():
    assert follow([20, 22, 18]).tolist() == [20, 21, 20]


def test_a_ten_minute_seizure_is_not_absorbed():
    assert follow([20] * 300 + [32] * 300)[-1] == pytest.approx(23, abs=0.01)


def test_a_lasting_change_becomes_the_background():
    assert follow([20] * 300 + [26] * 1800)[-1] == pytest.approx(26, abs=0.1)


def test_a_lost_channel_teaches_it_nothing():
    assert follow([-60, 20, -60, 20], [False, True, False, True])[1:].tolist() == [20, 20, 20]
