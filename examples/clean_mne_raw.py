"""Clean the EEG channels of an MNE `Raw`, each on its own.

python examples/clean_mne_raw.py recording.edf cleaned_raw.fif
"""

import sys

import mne

from edge_runtime import clean


def clean_raw(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    def clean_channel(volts):
        return clean(volts * 1e6, rate=raw.info["sfreq"]).clean / 1e6  # MNE works in volts

    return raw.copy().load_data().apply_function(clean_channel, picks="eeg")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    clean_raw(mne.io.read_raw(sys.argv[1])).save(sys.argv[2])
