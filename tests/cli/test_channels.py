"""``--channel`` and ``--design-channel``."""

import sys
from pathlib import Path

import numpy as np
import pytest

from sionna_bombe import BombeCode, sim
from sionna_bombe.cli import _channels, main
from sionna_bombe.links import BombeLink

COMPARE = "compare --n 64 --k 32 --schemes bombe --backend numpy --errors 20"
OWN = """
import numpy as np

class Weak:
    name = "weak"

    def __call__(self, x, no, rng):
        return x + np.sqrt(5 * no) * (rng.normal(size=(*x.shape, 2)) @ [1, 1j]), 10 * no
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(OWN)


def test_compare_keeps_each_channel_apart_and_shows_the_limit_for_awgn_alone(capsys, monkeypatch):
    plot = sim.Results.plot
    monkeypatch.setattr(sim.Results, "plot", lambda *_, **__: None)
    channels = "--channel awgn,rayleigh,mimo-ofdm,mine.py:Weak --target-bler 0.1"
    assert main(f"{COMPARE} {channels}".split()) == 0
    tables = [table for table in capsys.readouterr().out.split("\n\n") if "needs" in table]
    assert sorted("limit" in table for table in tables) == [False, False, False, True]
    for name in ("rayleigh", "mimo-ofdm", "weak"):
        (table,) = (table for table in tables if name in table.splitlines()[0])
        assert "limit" not in table
    results = sim.read_results("results.csv")
    awgn, weak = (results.select(channel=c)[0].required_ebno_db(0.1) for c in ("awgn", "weak"))
    assert (weak - awgn).value == pytest.approx(10, abs=0.5)

    _, on_awgn, _, on_rayleigh = plot(results.select(channel=["awgn", "rayleigh"]), "c.svg").axes
    assert "Rayleigh" in on_rayleigh.get_title()
    assert (len(on_awgn.lines), len(on_rayleigh.lines)) == (2, 1)


def test_a_channel_from_a_file_travels_to_a_cluster_as_its_code():
    (channel,) = _channels.channels("mine.py:Weak")
    cloudpickle = pytest.importorskip("cloudpickle")
    stored = cloudpickle.dumps(channel)
    Path("mine.py").unlink()
    assert cloudpickle.loads(stored)(np.ones((1, 2)), 0.5, np.random.default_rng())[1] == 5


def test_design_takes_a_channel_or_a_file_of_samples():
    gains = np.random.default_rng(0).exponential(size=(50, 16))
    np.save("gains.npy", gains)
    for source, expected in [
        ("gains.npy", BombeCode(32, 64, design_ebno_db=6, design_channel=gains)),
        ("mimo-ofdm", BombeLink(32, 64, design_ebno_db=6, channel="mimo-ofdm").code),
    ]:
        line = f"design --n 64 --k 32 --design-ebno 6 --out c.json --design-channel {source}"
        assert main(line.split()) == 0
        assert BombeCode.load("c.json") == expected


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--channel raleigh", "the nearest is 'rayleigh'"),
        ("--channel mine.py", "FILE.py:NAME"),
        ("--channel mine.py:Strong", "no function or class named 'Strong'"),
        ("--channel lost.py:Weak", "No such file"),
        ("--channel lost:Weak", "No module named 'lost'"),
        ("--channel mine.py:np", "no function or class"),
        ("--design-channel mine.npy", "numpy.save"),
    ],
)
def test_a_mistake_gets_one_line(option, words, capsys):
    Path("mine.npy").write_text("1,2,3")
    assert main(f"{COMPARE} {option}".split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_compare_sends_a_code_for_any_channel_twice_on_paired_draws(capsys, monkeypatch):
    monkeypatch.setattr(sim.Results, "plot", lambda *_, **__: None)
    more = "--channel notch --design-channel any --transmissions 1,2 --ebno 0,3 --paired"
    assert main(f"{COMPARE} {more} --undetected --throughput t.svg".split()) == 0
    once, twice = sim.read_results("results.csv")
    assert twice.settings == {**once.settings, "transmissions": "2"}
    assert (once.settings["design_channel"], once.settings["paired"]) == ("any", "1")
    assert twice.points[0].bler.high < once.points[0].bler.low
    assert 0 <= once.points[0].undetected_errors < once.points[0].block_errors
    assert "<svg" in Path("t.svg").read_text()
    assert "design" not in capsys.readouterr().err


def test_compare_reads_a_constellation_and_refuses_an_empty_value(capsys, monkeypatch):
    monkeypatch.setattr(sim.Results, "plot", lambda *_, **__: None)
    np.save("psk.npy", np.exp(2j * np.pi * np.arange(8) / 8))
    command = "compare --symbols 16 --k 20 --schemes bicm --backend numpy --ebno 2"
    assert main(f"{command} --constellation psk.npy".split()) == 0
    assert sim.read_results("results.csv")[0].n == 48
    assert main([*command.split(), "--design-channel", ""]) == 2
    assert "--design-channel" in capsys.readouterr().err
