"""Tests in a network namespace of their own, where nothing exists but loopback.

Aravis's fake camera also listens on the broadcast address, so it and its clients run only there:

    @isolated
    def test_frames(tmp_path):
        with fake_camera() as address:
            ...                       # processes started here are inside too
"""

import functools
import importlib
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

FAKE_CAMERA = "arv-fake-gv-camera-0.8"
needs_aravis = pytest.mark.skipif(
    not shutil.which(FAKE_CAMERA), reason=f"{FAKE_CAMERA} is missing (Debian: aravis-tools)"
)

_IP = shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin")
_READ_VERSION = bytes.fromhex("4201 0080 0004 0001 00000000")
_inside = False


@functools.cache
def _unshare():
    if _IP and shutil.which("unshare"):
        for command in (["unshare", "-n"], ["unshare", "-rn"]):
            trial = subprocess.run([*command, _IP, "link", "set", "lo", "up"], capture_output=True)
            if trial.returncode == 0:
                return command
    return None


def isolated(test):
    """Run the test's body in a new process and namespace. Its fixtures must survive pickling."""

    @functools.wraps(test)
    def outside(**fixtures):
        command = _unshare()
        if command is None:
            pytest.skip("no network namespace can be made here (needs Linux, unshare and ip)")
        code = f"import {__name__} as namespaces; namespaces._run_inside()"
        with subprocess.Popen(
            [*command, sys.executable, "-W", "error", "-c", code],
            cwd=Path(__file__).parents[1],
            stdin=subprocess.PIPE,
            start_new_session=True,
        ) as child:
            try:
                child.communicate(pickle.dumps((test.__module__, test.__name__, fixtures)))
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        assert child.returncode == 0, "it failed inside its namespace: see the captured stderr"

    return outside


def _run_inside():
    global _inside

    module, name, fixtures = pickle.load(sys.stdin.buffer)
    subprocess.run([_IP, "link", "set", "lo", "up"], check=True)
    _inside = True
    getattr(importlib.import_module(module), name).__wrapped__(**fixtures)


@contextmanager
def fake_camera(*, lost_per_thousand=0, genicam=None):
    """Aravis's fake camera, by its address. Leaving the block pulls its plug."""
    assert _inside, "the fake camera may only run in an @isolated test"
    command = [FAKE_CAMERA, "-i", "127.0.0.1", "-r", str(lost_per_thousand)]
    command += ["-g", str(genicam)] if genicam else []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as camera:
        try:
            _wait_for_answer(camera)
            yield "127.0.0.1"
        finally:
            camera.kill()


def _wait_for_answer(camera):
    deadline = time.monotonic() + 60
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(0.02)
        while camera.poll() is None and time.monotonic() < deadline:
            probe.sendto(_READ_VERSION, ("127.0.0.1", 3956))
            with suppress(TimeoutError):
                probe.recv(64)
                return
    raise RuntimeError("the fake camera does not answer")
