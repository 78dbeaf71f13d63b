"""Threads and a real Dask cluster on this machine give what one thread gives."""

import os
import random
import signal
import socket

import pytest

from scfgc.cli import console


@pytest.fixture
def records(write):
    generator = random.Random(1)
    sequences = ["".join(generator.choices("ACGU", k=generator.randint(1, 60))) for _ in range(200)]
    sequences[77] = "ACGJ"
    return write("in.fa", "".join(f">r{i}\n{sequence}\n" for i, sequence in enumerate(sequences)))


@pytest.mark.parametrize("command", ["fold", "score", "posterior"])
def test_results_do_not_depend_on_where_they_are_made(run, g6, records, dask_client, command):
    alone = run(command, g6, records, "--json", "--threads", 1)
    assert (alone.status, len(alone.json)) == (1, 199)
    assert run(command, g6, records, "--json", "--threads", 3) == alone
    address = dask_client.scheduler.address
    assert run(command, g6, records, "--json", "--scheduler", address)[:2] == alone[:2]


def test_a_worker_may_be_killed(run, g6, records, dask_client, monkeypatch):
    alone = run("fold", g6, records, "--json", "--threads", 1)
    victims = list(dask_client.run(os.getpid).values())[:1]
    write = console.write

    def kill_at_the_first_result(text):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        write(text)

    monkeypatch.setattr(console, "write", kill_at_the_first_result)
    result = run("fold", g6, records, "--json", "--scheduler", dask_client.scheduler.address)
    assert not victims and result[:2] == alone[:2]
    dask_client.wait_for_workers(2)


def test_an_absent_scheduler_is_named(run, g6, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("scfgc.cli.cluster._SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        result = run("fold", g6, "-s", "ACGU", "--scheduler", address)
    assert result.status == 1
    assert f"cannot reach a Dask scheduler at {address}" in result.err
