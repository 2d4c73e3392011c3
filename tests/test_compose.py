"""compose.yaml as Compose reads it. That takes Compose, and no engine."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from epiboletim.config.service import parse_relay

ROOT = Path(__file__).parent.parent


@pytest.fixture
def service_with(tmp_path):
    for command in (["docker-compose"], ["docker", "compose"]):
        if (
            shutil.which(command[0])
            and b"Compose version" in subprocess.run([*command, "version"], capture_output=True).stdout
        ):
            break
    else:
        pytest.skip("needs Docker Compose")

    def read(env_file, **shell):
        shutil.copy(ROOT / "compose.yaml", tmp_path)
        (tmp_path / ".env").write_text(env_file)
        text = subprocess.check_output([*command, "config", "--format", "json"], cwd=tmp_path, env=os.environ | shell)
        return json.loads(text.replace(b"$$", b"$"))["services"]["epiboletim"]

    return read


def test_the_manuals_env_file_keeps_a_dollar_in_the_password(service_with):
    example = re.search(r"```ini\n(.*?)```", (ROOT / "docs/guide/container.md").read_text(), re.DOTALL)[1]
    assert parse_relay(service_with(example)["environment"]["EPIBOLETIM_SMTP_URL"]).password == "pa$word"


@pytest.mark.parametrize(
    ("env_file", "shell", "port"),
    [("", {}, "8000"), ("EPIBOLETIM_WEB__PORT=9000", {}, "9000"), ("", {"EPIBOLETIM_WEB__PORT": "9001"}, "9001")],
)
def test_the_port_that_is_served_is_the_one_published(service_with, env_file, shell, port):
    service = service_with(env_file, **shell)
    (mapping,) = service["ports"]
    assert {mapping["published"], str(mapping["target"]), service["environment"]["EPIBOLETIM_WEB__PORT"]} == {port}
