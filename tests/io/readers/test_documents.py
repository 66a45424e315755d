import json
from types import SimpleNamespace

import numpy as np
import oracle
import pytest

import eigenkit as ek

EXPECTED = {("XZ", "01"): 7, ("YY", "10"): 2}


@pytest.mark.parametrize(
    "text",
    [
        '{"XZ": {"01": 7}, "YY": {"10": 2}}',
        '{"XZ": {"01": 3}, "YY": {"10": 1, "10": 1}, "XZ": {"01": 4}}',
        '{"shots": 9, "metadata": {"a": 1}, "X Z": [0, 7, 0, 0], "yy": {"0x2": "2"}}',
        '{"device": {"name": "a"}, "counts": {"XZ": {"1": 7}, "YY": {"2": 2}}}',
        '[{"basis": "XZ", "counts": {"01": 7}}, {"basis": "YY", "counts": {"10": 2}}]',
        '{"basis": "XZ", "outcome": [0, 1], "count": 7}\n'
        '{"basis": "YY", "outcome": "10", "count": 2}',
        '[["basis", "outcome", "count"], ["XZ", "01", 7], ["YY", "10", 2]]',
        '{"basis": ["XZ", "YY"], "outcome": ["01", "10"], "count": [7, 2]}',
    ],
)
def test_forms_of_json(write, counts_of, text):
    assert counts_of(ek.load(write(text))) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"XZ": {"01": 7},\n}', "line [12], column"),
        ('{"XZ": {"01": NaN}}', "basis XZ, outcome 01"),
        ('{"XZ": {"01": true}}', "not a number"),
        ('{"01": 7, "10": 2}', "no key is a basis"),
        ('{"counts": {"X": {"0": 1}}, "counts": {"X": {"1": 1}}}', "counts"),
    ],
)
def test_bad_json(write, text, message):
    with pytest.raises(ek.InputError, match=message):
        ek.load(write(text))


def test_a_stated_bit_order_is_not_passed_over_in_silence():
    with pytest.warns(ek.EigenkitWarning, match="little_endian=True"):
        ek.load({"bit_order": "little", "counts": {"XZ": {"01": 1}}})


def record(counts, **metadata):
    return {"counts": counts, "metadata": {"clbits": [0, 1], "m_idx": [1, 0], **metadata}}


def test_qiskit_records_as_objects_and_json(write, counts_of):
    records = [
        record({"10 0": 4, "10 1": 3}, clbits=[1, 2], cond_clbits=None),
        record({"0x2": 1, "0xb": 1}, clbits=[1, 2], m_idx=[2, 2]),
    ]
    for source in (records, SimpleNamespace(data=lambda: records), write(json.dumps(records))):
        assert counts_of(ek.load(source)) == EXPECTED


def test_mitigated_records_say_what_was_left_out(counts_of):
    records = [
        {"counts": {"10": 7}, "metadata": {"composite_metadata": [inner], "composite_index": [i]}}
        for i, inner in enumerate([{"state_label": "01"}, record({})["metadata"]])
    ]
    with pytest.warns(ek.EigenkitWarning, match="calibration"):
        assert counts_of(ek.load(records)) == {("XZ", "01"): 7}


@pytest.mark.parametrize(
    ("metadata", "options", "message"),
    [
        ({"p_idx": [0]}, {}, "as many qubits in as out"),
        ({"p_idx": [0, 4]}, {}, "record 0: p_idx"),
        ({"m_idx": [0, 3]}, {}, "record 0: m_idx"),
        ({"clbits": [1, 2]}, {}, "record 0: bits"),
        ({"composite_metadata": [{}, {}]}, {}, "composite_clbits"),
        ({}, {"little_endian": True}, "does not apply"),
    ],
)
def test_records_that_are_refused(metadata, options, message):
    with pytest.raises(ek.InputError, match=message):
        ek.load([record({"01": 1}, **metadata)], **options)


def test_real_qiskit_experiments():
    import qiskit_aer as aer
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector
    from qiskit_experiments import library

    from eigenkit.states.conversion import as_mixture

    circuit = QuantumCircuit(3, 2)
    circuit.ry(0.7, 0)
    circuit.rx(1.9, 1)
    circuit.cx(0, 2)
    circuit.s(0)
    run = library.StateTomography(circuit).run(
        aer.AerSimulator(seed_simulator=1), shots=4000, analysis=None
    )
    data = ek.load(run.block_for_results())
    rho = as_mixture(Statevector(circuit)).density_matrix()
    born = [oracle.born(rho, basis) for basis in data.bases]
    assert data.n_settings == 27
    np.testing.assert_allclose(data.frequencies(), born, atol=0.04)


@pytest.mark.parametrize("readout", [None, [[[0.9, 0.2], [0.1, 0.8]], np.eye(2)]])
def test_flip_y_and_reverse_qubits(rho, readout):
    data = oracle.measured(rho, oracle.bases(2)).with_readout(readout)
    data = data.with_counts(oracle.record_probabilities(rho, data))
    swap = np.eye(4)[[0, 2, 1, 3]]
    for option, state in {"flip_y": rho.conj(), "reverse_qubits": swap @ rho @ swap}.items():
        other = ek.load(data, **{option: True})
        assert other.exact
        np.testing.assert_allclose(other.counts, oracle.record_probabilities(state, other))


@pytest.mark.parametrize(
    "options",
    [
        {"little_endian": "no"},
        {"bits": "01"},
        {"bits": [0, 0]},
        {"radix": 3},
        {"shots": 0},
        {"shots": 5, "exact": True},
        {"decimal": ";"},
        {"columns": {"bassis": "a"}},
        {"sheet": "a"},
    ],
)
def test_bad_options(options):
    with pytest.raises(ek.InputError, match=r"bassis|" + next(iter(options))):
        ek.load({"XZ": {"01": 1}}, **options)
