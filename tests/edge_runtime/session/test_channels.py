import pytest

from edge_runtime.session.channels import choose_channels, distinct_labels
from firmware_bridge.errors import UsageError


@pytest.mark.parametrize(
    ("labels", "wanted", "columns"),
    [
        (["TP9", "AF7", "AF8", "TP10"], None, [1]),
        (["AF3", "EEG Fp2-REF", "O1"], None, [1]),
        (["O1..", "Fp1."], None, [1]),
        (["ch1", "ch2"], None, [0]),
        (["ch1", "ch2"], "2", [1]),
        (["2", "1"], "1", [0]),
        (["O1", "EEG Fp2-REF"], "fp2", [1]),
        (["a", "A"], "A", [1]),
        (["a", "b"], "ALL", [0, 1]),
    ],
)
def test_choice(labels, wanted, columns):
    assert choose_channels(labels, wanted) == columns


@pytest.mark.parametrize("wanted", ["0", "3", "-1", "Cz", "", "²"])
def test_an_unknown_channel_lists_the_choices(wanted):
    with pytest.raises(UsageError, match="1 'Fp1', 2 'O1'"):
        choose_channels(["Fp1", "O1"], wanted)


def test_equal_labels_are_told_apart():
    assert distinct_labels(["EEG", "EEG"], [0, 1]) == ("1-EEG", "2-EEG")
