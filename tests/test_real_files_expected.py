import os
import subprocess
import sys
from pathlib import Path


def test_the_tests_fail_when_the_real_files_are_expected_and_absent(tmp_path):
    command = [sys.executable, "-m", "pytest", "--collect-only", Path(__file__)]
    environment = os.environ | {"EPIBOLETIM_TEST_DATA": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode and "the real files are not there" in done.stderr
