import json
import subprocess
import sys
from pathlib import Path

from groundstation.api.openapi import encoded_document
from groundstation.piccolo.rules import command_schemas
from tests.support.api import station_with_api

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,"
    "negative_data_rejection"
)


def test_every_command_has_a_schema_and_hazards_are_marked():
    schemas = json.loads(encoded_document())["components"]["schemas"]
    assert {each["$ref"].rpartition("/")[2] for each in schemas["AnyCommand"]["oneOf"]} == set(
        command_schemas()
    )
    assert "engine" in schemas["ENGINE_KILL"]["x-hazard"] and "x-hazard" not in schemas["LIGHTS_CMD"]
    assert {"ttl_s", "confirm"} < schemas["LIGHTS_CMD"]["properties"].keys()


def test_the_running_server_keeps_to_its_document(tmp_path):
    # Requests name the real aircraft, or they would all stop at "no such vehicle".
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.vehicle" = "1234"\n"path.link" = "radio"\n'
    )
    with station_with_api(tmp_path) as station:
        options = f"--checks {CHECKS} --phases fuzzing --max-examples 12 --seed 1 --generation-database none"
        result = subprocess.run(
            [
                Path(sys.executable).with_name("schemathesis"),
                *("run", f"{station.url}/api/v1/openapi.json", *options.split()),
                *("--header", f"Authorization: Bearer {station.token}"),
                # Each call listens for seconds. test_diagnosis.py holds its answer to the schema.
                *("--exclude-path-regex", "/diagnosis$"),
                *("--suppress-health-check", "all", "--no-color"),
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stdout[-6000:]
        assert not [line for line in station.process.log() if "exception" in line]
