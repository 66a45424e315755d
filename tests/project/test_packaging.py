"""The package as users get it: built, installed away from the checkout, with plugins beside it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile

import oracle
import pytest

import eigenkit as ek

PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*words, **options):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def isolated(site, *words, **variables):
    """Python with `site` and the dependencies, but not the editable install's hook."""
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": path} | variables
    return run(sys.executable, "-S", *words, env=environment, cwd=site.parent)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in ("eigenkit", "backends", "baselines"):
        shutil.copytree(
            oracle.ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(oracle.ROOT / name, copy)
    return copy


@pytest.mark.slow
def test_the_wheel_holds_every_file_under_one_name(source, tmp_path):
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    folders = {"eigenkit": "", "backends": "eigenkit/", "baselines": "eigenkit/"}
    assert names == {
        prefix + file.relative_to(source).as_posix()
        for folder, prefix in folders.items()
        for file in (source / folder).rglob("*.*")
    }


@pytest.mark.slow
def test_the_demo_runs_from_a_git_url(source, tmp_path):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
        run("git", *words, cwd=source)
    run(*PIP, "install", "--no-deps", "--target", tmp_path / "site", f"git+{source.as_uri()}")
    assert ".html" in isolated(tmp_path / "site", "-m", "eigenkit", "demo")


@pytest.mark.slow
def test_an_installed_plugin_recovers_a_mixed_state_and_a_broken_one_harms_nothing(tmp_path, rng):
    site = tmp_path / "site"
    shutil.copytree(oracle.ROOT / "examples/plugin", tmp_path / "plugin")
    run(*PIP, "install", "--no-deps", "--target", site, tmp_path / "plugin")
    (site / "broken-1.dist-info").mkdir()
    (site / "broken-1.dist-info/METADATA").write_text("Name: broken\nVersion: 1\n")
    (site / "broken-1.dist-info/entry_points.txt").write_text(
        "[eigenkit.backends]\nbroken = broken:Backend\ndense = broken:Backend\n"
    )
    (site / "broken.py").write_text("raise RuntimeError('no licence server')")
    command, options = (
        [sys.executable, "-m", "eigenkit"],
        {"env": os.environ | {"PYTHONPATH": str(site)}},
    )

    listing = run(*command, "methods", **options)
    assert "projections (backend)" in listing and "iterations=100" in listing
    assert listing.count("UNAVAILABLE") == 1 and "no licence server" in listing

    rho, vectors = oracle.random_density(3, [0.7, 0.3], rng)
    oracle.measured(rho, oracle.bases(3), 2000, rng).save(tmp_path / "data.csv")
    words = ["fit", tmp_path / "data.csv", "--method", "projections", "--out", tmp_path / "r.npz"]
    printed = json.loads(run(*command, *words, "--json", **options))
    assert printed["eigenvalues"] == pytest.approx([0.7, 0.3], abs=0.02)
    for state, vector in zip(
        ek.Reconstruction.load(tmp_path / "r.npz").eigenstates, vectors.T, strict=True
    ):
        assert oracle.overlap(state, vector) > 0.99


def test_heavy_libraries_load_only_when_used():
    script = """
import sys, eigenkit as ek
assert "numpy" not in sys.modules
[getattr(ek, name) for name in ek.__all__]
ek.plugin.registry.describe_methods()
ek.reconstruct(ek.simulation.measure([1, 1j], ["X", "Y", "Z"], 50))
print(*{"jax", "netket", "quimb", "cvxpy", "matplotlib"} & set(sys.modules))
"""
    assert run(sys.executable, "-c", script).strip() == ""


@pytest.mark.slow
def test_compiled_code_is_cached_when_the_install_cannot_be_written(tmp_path):
    site = tmp_path / "site"
    shutil.copytree(
        oracle.ROOT / "eigenkit", site / "eigenkit", ignore=shutil.ignore_patterns("__pycache__")
    )
    (site / "eigenkit/kernels/__pycache__").touch()  # a file in the folder's place stops even root
    script = """
import numpy as np
from eigenkit.kernels.simd import aligned
aligned(2, np.ones(2))
print(sum(aligned.made.stats.cache_hits.values()))
"""
    variables = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    assert [isolated(site, "-c", script, **variables).strip() for _ in range(2)] == ["0", "1"]


def test_the_version_is_stated_consistently():
    project = tomllib.loads((oracle.ROOT / "pyproject.toml").read_text())["project"]
    assert project["version"] == ek.__version__


@pytest.mark.slow
def test_a_cached_kernel_is_renewed_when_only_a_file_that_it_calls_has_changed(tmp_path):
    site = tmp_path / "site"
    shutil.copytree(
        oracle.ROOT / "eigenkit", site / "eigenkit", ignore=shutil.ignore_patterns("__pycache__")
    )
    script = """
import numpy as np
from eigenkit.kernels.outer import outer
print(len(outer(np.ones((4, 1), complex), np.arange(4, dtype=np.uint64), np.ones(1))[0]))
"""
    assert isolated(site, "-c", script, NUMBA_CACHE_DIR="").strip() == "16"
    called = site / "eigenkit/kernels/simd.py"
    called.write_text(called.read_text().replace("first + size]", "first + size + 1]"))
    assert isolated(site, "-c", script, NUMBA_CACHE_DIR="").strip() == "17"


FITS = """
import eigenkit as ek
from eigenkit import simulation as sim
for n, method, draw, shots in [
    (5, "dense", sim.random_bases, 1000),
    (5, "dense", sim.random_unitaries, 300),
    (13, "mps", sim.random_bases, 100),
]:
    data = sim.measure(sim.noisy_circuit(n, 2, 0.3), draw(n, 81), shots)
    result = ek.reconstruct(data, method, 1, ek.RefinedScheme(noise="local"))
    print(result.eigenvalues.tolist(), result.qubit_errors.tolist())
"""
MORE_FITS = """
line = sim.depolarise(sim.graph_state(sim.device_edges("line", 13, 0)), 0.02, local=True)
for truth, settings, shots, method, scheme in [
    (line, sim.random_bases(13, 300), 30, "mps", "refined"),
    (line, sim.random_unitaries(13, 100), 10, "mps", "refined"),
    (sim.noisy_w_state(5), sim.all_bases(5), None, "dense", "paper"),
    (sim.noisy_w_state(5), sim.all_bases(5), 100, "mle-apg", "refined"),
    (sim.noisy_w_state(5), sim.all_bases(5), 100, "rbm", "refined"),
    (sim.random_state(9, [0.8]), sim.random_unitaries(9, 50), 100, "dense", "refined"),
]:
    ek.reconstruct(sim.measure(truth, settings, shots), method, 1, scheme)
"""


@pytest.mark.slow
def test_kernels_compile_once_with_a_notice_and_the_same_digits_or_all_ahead(tmp_path):
    def python(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, *words], capture_output=True, env=environment)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode(), done.stderr.count(b"is compiling kernels")

    digits, notices = python("-c", FITS)
    assert len(digits.splitlines()) == 3 and notices == 1
    said, notices = python("-m", "eigenkit", "compile")
    assert str(tmp_path) in said and notices == 0
    assert python("-c", FITS + MORE_FITS) == (digits, 0)
