"""The deployment files against their schemas, and against what docs/deploy.md promises."""

import json
import re
import subprocess
import sys

import kubernetes_validate
import pytest
import yaml


def test_the_compose_file_fits_its_schema(root):
    check = [
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        root / "docker/compose.yaml",
    ]
    checked = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_stack_publishes_to_localhost_only_and_has_no_password_of_its_own(root):
    services = yaml.safe_load((root / "docker/compose.yaml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    variables = [pair for service in services.values() for pair in service["environment"].items()]
    secrets = {value for name, value in variables if re.search("KEY|PASSWORD|TOKEN", name)}
    required = {re.fullmatch(r"\$\{(\w+):\?.*\}", value)[1] for value in secrets}
    assert [name for name in required if name not in (root / "docs/deploy.md").read_text()] == []
    assert list(services["ray-worker"]["environment"]) == ["RAY_AUTH_TOKEN"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["bucket"]


def test_the_launcher_file_and_the_runtime_environment_fit_rays_schemas(root):
    # In a process of its own, since Ray reads its switches once, as it is imported.
    check = """
import json, yaml
from ray.autoscaler._private.util import prepare_config, validate_config
from ray.runtime_env import RuntimeEnv

validate_config(config := prepare_config(yaml.safe_load(open("jobs/cluster.yaml"))))
environment = RuntimeEnv(**yaml.safe_load(open("jobs/runtime-env.yaml")))
print(json.dumps([config["auth_mode"], sorted(set(environment) - RuntimeEnv.known_fields)]))
"""
    checked = subprocess.run([sys.executable, "-c", check], cwd=root, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
    assert json.loads(checked.stdout.splitlines()[-1]) == ["token", []]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_rayjobs_pods_fit_the_kubernetes_schema_and_only_the_head_has_credentials(root):
    cluster = yaml.safe_load((root / "jobs/rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    groups = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
    for group in groups:
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "ray"}, **group["template"]}
        kubernetes_validate.validate(pod, "1.35", strict=True)
    assert ["secret" in json.dumps(group) for group in groups] == [True, False]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"RAY_VERSION={cluster['rayVersion']}\n" in (root / "docker/Dockerfile").read_text()
