"""Readout calibrations as labs save them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import eigenkit as ek
from eigenkit.io.calibration import with_readout_file

pytestmark = pytest.mark.filterwarnings("error::eigenkit.EigenkitWarning")
MATRICES = np.array([[[0.98, 0.1], [0.02, 0.9]], [[0.95, 0.2], [0.05, 0.8]]])
STATES = ["00", "01", "10", "11"]
#: A row for each prepared state.
FRAME = pd.DataFrame((1e4 * np.kron(*MATRICES).T).round().astype(int), STATES, STATES)
DATA = ek.Measurements.from_counts({"XY": {"01": 5}})


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "c.txt").write_text(text)
        return with_readout_file(DATA, tmp_path / "c.txt").readout

    return read


@pytest.mark.parametrize("frame", [FRAME, FRAME.iloc[[0, 3]], FRAME / 1e4])
def test_what_pandas_saves_by_column(frame, read):
    with pytest.warns(ek.EigenkitWarning, match="Transpose"):
        assert read(frame.to_json()) == pytest.approx(MATRICES)
    assert read(frame.to_json(orient="index")) == pytest.approx(MATRICES)


def test_a_pair_that_never_occurred(read):
    found = read('{"00": {"00": 9, "01": 1, "11": null}, "11": {"11": 8, "01": 2, "00": null}}')
    assert found[:, 0].tolist() == [[1, 0.2], [0.9, 0]]


def test_unequal_shots_are_doubted_only_where_the_transpose_is_more_even():
    uneven = FRAME.mul([1, 3, 2, 1], axis=0)
    assert DATA.with_readout(uneven.to_dict("index")).readout == pytest.approx(MATRICES)
    nearly = FRAME.mul([1, 1.01, 1, 0.99], axis=0).round()
    with warnings.catch_warnings(record=True, action="always") as said:
        DATA.with_readout(nearly.to_dict())
    assert "transposed" in str(said[0].message)


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.T.to_csv(sep=";", lineterminator=";\n"),
        "Calibration of Monday\n" + (FRAME / 1e4).to_csv(sep=";", decimal=","),
        FRAME.mul([1, 3, 2, 1], axis=0).to_csv(index_label="prepared"),
        FRAME.stack().to_csv(index_label=["Prepared", "Measured"], header=["Counts"], sep="\t"),
        "Qubit,T1 (us),Prob meas0 prep1,Prob meas1 prep0\n1,80,0.2,0.05\n0,90,0.1,0.02",
        pd.DataFrame(np.kron(*MATRICES)).to_csv(index=False, header=False, sep=";"),
    ],
)
def test_tables(text, read):
    assert read(text) == pytest.approx(MATRICES)


def test_a_frame_of_counts_either_way_round():
    for frame in (FRAME, FRAME.T):
        assert DATA.with_readout(frame).readout == pytest.approx(MATRICES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME.mul([1, 3, 2, 1], axis=0).to_csv(), "rows or its columns"),
        ("qubit,p01,p10\n0,0.1,0.02\n1,0.2,0.05", "prob_meas1_prep0"),
        ("prepared,seen,count\n#REF!,00,5\n00,01,1\n11,11,4", "'#REF!'"),
        ("prepared;seen;count\n00;00;9.800\n11;11;40", "no mark for thousands"),
        (FRAME.mask(FRAME > 9000).to_json(), "None is no count"),
        ("prepared,seen,count\n00,00,many", "row 2: 'many'"),
        ("prepared,seen,count\n00,00\n11,11,4", "row 2 has 2 cells"),
    ],
)
def test_unclear_tables(text, message, read):
    with pytest.raises(ek.InputError, match=message):
        read(text)


def test_exchanged_rows():
    with pytest.warns(ek.EigenkitWarning, match="qubit 1 wrongly more often"):
        DATA.with_readout([MATRICES[0], MATRICES[1, ::-1]])
