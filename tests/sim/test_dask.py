import importlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from mock_links import SlowFading, Waterfall, counts, uncoded_bpsk

from sionna_bombe import sim

distributed = pytest.importorskip("distributed")


class Fatal(Waterfall):
    """Kills the first worker that reaches 5.5 dB."""

    def count_errors(self, batch_size, ebno_db, seed):
        if ebno_db == 5.5:
            try:
                os.mkdir(self.marker)
            except FileExistsError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
        return super().count_errors(batch_size, ebno_db, seed)


def loopback_cluster(workers, protocol="tcp://", **options):
    options |= {"threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    options |= {"dashboard_address": "127.0.0.1:0", "silence_logs": 50, "protocol": protocol}
    return distributed.LocalCluster(n_workers=workers, **options)


@pytest.fixture(scope="module")
def client():
    with loopback_cluster(2) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_cluster_gives_the_counts_of_local_threads(client):
    from sionna_bombe.links import BombeLink

    links = {
        "bombe": BombeLink(32, 64, backend="numpy"),
        "bpsk": lambda size, ebno_db, rng: uncoded_bpsk(size, ebno_db, rng),
    }
    options = {"errors": 30, "target_bler": 0.05}
    remote = sim.sweep(links, scheduler=client.scheduler.address, **options)
    assert counts(remote) == counts(sim.sweep(links, **options))


class BuiltOnFirstCall:
    """Its first call draws from the global generator, and makes what cannot be pickled."""

    lock = None

    def __call__(self, batch_size, ebno_db):
        draw = np.random.random
        if self.lock is None:
            self.lock, self.share = threading.Lock(), draw(4)
        return np.zeros((batch_size, 4)), draw((batch_size, 4)) < self.share


def test_a_link_that_builds_itself_on_its_first_call_gives_local_counts(client):
    link = BuiltOnFirstCall()
    remote = sim.sweep(link, [0, 1], errors=9000, scheduler=client)
    assert counts(remote) == counts(sim.sweep(link, [0, 1], errors=9000))
    with pytest.raises(TypeError, match="pass it before that call"):
        sim.sweep(link, 0, scheduler=client)


def test_sionnas_source_draws_from_the_workers_generator_and_not_from_a_copy():
    source = pytest.importorskip("sionna.phy.mapping").BinarySource()

    def link(batch_size, ebno_db):
        b = source([batch_size, 4])
        return b, 0 * b

    with loopback_cluster(1, processes=False) as cluster:
        assert counts(sim.sweep(link, 0, scheduler=cluster)) == counts(sim.sweep(link, 0))


def test_a_link_whose_generator_would_repeat_on_every_worker_is_named(client):
    rng = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="every worker repeats the same noise"):
        sim.sweep(lambda size, ebno_db: uncoded_bpsk(size, ebno_db, rng), 0, scheduler=client)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl for a certificate")
def test_a_cluster_with_tls_keeps_its_security_settings(tmp_path):
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    files = {"tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": key}
    security = distributed.Security(require_encryption=True, **files)
    with loopback_cluster(1, "tls://", processes=False, security=security) as cluster:
        assert cluster.scheduler_address.startswith("tls://127.0.0.1")
        remote = sim.sweep(Waterfall(), 5, scheduler=cluster)
    assert counts(remote) == counts(sim.sweep(Waterfall(), 5))


def test_paired_draws_and_undetected_errors_are_those_of_local_threads(client):
    links, options = [SlowFading(), SlowFading("mlc", 4.5)], {"paired": True, "undetected": True}
    remote, local = (sim.sweep(links, [12, 16], scheduler=x, **options) for x in (client, None))
    assert remote.table(0.1, points=True) == local.table(0.1, points=True)


class WithConfig:
    """Fails every block unless a stand-in for Sionna, imported on its first call, is set up."""

    def __init__(self, folder):
        self.folder = str(folder)

    def __call__(self, batch_size, ebno_db):
        sys.path.append(self.folder)
        config = importlib.import_module("stand_in").config
        vars(self).setdefault("built_in", config.precision)
        is_set = config.xla_compat and (self.built_in, config.device) == ("double", "cpu")
        return np.zeros((batch_size, 1)), np.full((batch_size, 1), not is_set)


STAND_IN = """
import sys
class Config:
    xla_compat, precision, device, available_devices = False, "single", "gpu", ("cpu", "gpu")
config = Config()
sys.modules["sionna.phy.config"] = sys.modules[__name__]
"""


def test_workers_get_the_global_settings_of_every_sionna(tmp_path, monkeypatch):
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    monkeypatch.setitem(sys.modules, "sionna.phy.config", None)
    with loopback_cluster(1) as cluster:
        monkeypatch.syspath_prepend(tmp_path)
        config = importlib.import_module("stand_in").config
        config.xla_compat, config.precision, config.device = True, "double", "cpu"
        (curve,) = sim.sweep(WithConfig(tmp_path), 0, max_blocks=100, scheduler=cluster)
    assert curve.points[0].block_errors == 0


def test_a_scheduler_is_found_by_its_file(client, tmp_path):
    path = tmp_path / "scheduler"
    path.write_text(json.dumps({"type": "Scheduler", "address": client.scheduler.address}))
    local = counts(sim.sweep(Waterfall(), 5))
    for scheduler in (path, str(path)):
        assert counts(sim.sweep(Waterfall(), 5, scheduler=scheduler)) == local
    path.write_text("[]")
    with pytest.raises(ConnectionError, match="holds no address"):
        sim.sweep(Waterfall(), 5, scheduler=path)


def test_a_killed_worker_loses_nothing(client, tmp_path):
    link = Fatal()
    link.marker = tmp_path / "killed"
    remote = sim.sweep(link, [5, 5.5], scheduler=client, out=tmp_path / "r.csv")
    assert link.marker.exists()
    assert not link.simulated
    assert counts(remote) == counts(sim.sweep(Waterfall(), [5, 5.5]))


def test_a_links_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(TypeError, match="NoneType"):
        sim.sweep(Waterfall(slope=None), 5, scheduler=client)


def test_a_sweep_waits_for_workers_and_ends_clearly_when_the_scheduler_goes(capsys):
    with loopback_cluster(0, processes=False) as cluster:
        threading.Timer(1.0, cluster.close).start()
        with pytest.raises(ConnectionError, match="went away; the sweep can be resumed"):
            sim.sweep(Waterfall(), 5, scheduler=cluster.scheduler_address)
    assert capsys.readouterr().err.count("waiting for a Dask worker") == 1


@pytest.mark.parametrize(
    ("address", "cause"),
    [("http://127.0.0.1:1", "scheme"), ("127.0.0.1:port", "port"), ("none.json", "No such file")],
)
def test_a_malformed_address_is_refused_with_its_cause(address, cause):
    with pytest.raises(ConnectionError, match=rf"\(.*{cause}"):
        sim.sweep(Waterfall(), 5, scheduler=address)


def test_without_dask_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="pip install"):
        sim.sweep(Waterfall(), 5, scheduler="tcp://127.0.0.1:8786")
