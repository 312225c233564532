"""Runs a test again, in a network that has only loopback."""

import os
import shutil
import subprocess
import sys

import pytest

IN_NAMESPACE = "GROUNDSTATION_TEST_NAMESPACE"


def rerun_in_a_network_namespace(request):
    if not all(map(shutil.which, ("unshare", "ip"))):
        pytest.skip("needs unshare and ip")
    if subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a network namespace")
    inner = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", request.node.nodeid]
    result = subprocess.run(
        ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *inner],
        env=os.environ | {IN_NAMESPACE: "1"},
        cwd=request.config.rootpath,
        capture_output=True,
        text=True,
    )
    assert "1 passed" in result.stdout, result.stdout + result.stderr
