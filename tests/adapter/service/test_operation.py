"""Metrics and logs."""

import base64
import http.client
import json
import re
import ssl

from prometheus_client.parser import text_string_to_metric_families

from simstop import connect
from simstop.vocabulary.plan import Plan
from support.commands import eventually
from support.servers import TOKEN, Certificates, ServerProcess

NAME = 'a "study"\n\x1b[2J'


def get(server, path, context=None, **headers):
    port = eventually(lambda: re.search(r"serving HTTP on \S+:(\d+)", server.log))[1]
    if context:
        connection = http.client.HTTPSConnection("localhost", port, context=context)
    else:
        connection = http.client.HTTPConnection("localhost", port)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_metrics_and_json_logs(tmp_path):
    with ServerProcess(tmp_path, "--http", 0, "--log-format", "json") as server:
        server.remote.create(NAME, Plan())
        with connect(server.address, NAME) as run:
            run.metric("delay").observe_many([1, 2, 3])
            run.checkpoint()
            _, text = get(server, "/metrics")
        samples = {
            (sample.name, *sample.labels.values()): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
        }
        assert samples["simstop_values_total", NAME] == 3
        assert samples["simstop_experiments", "running"] == 1
        assert samples["simstop_connected_replications",] == 1
        assert samples["simstop_store_failing",] == 0
        assert samples["simstop_estimator_memory_bytes",] > 0
        assert samples["process_open_fds",] > 0
        assert get(server, "/metrics", Host="elsewhere.example")[0] == 403
        assert get(server, "/absent")[0] == 404
        entries = [json.loads(line) for line in server.log.splitlines()]
        assert (entries[-1]["level"], entries[-1]["experiment"]) == ("INFO", NAME)
        assert all(entry["timestamp"] for entry in entries)


def test_http_follows_the_servers_token_and_certificate(tmp_path):
    certificates = Certificates(tmp_path)
    trust = ssl.create_default_context(cafile=certificates.ca_file)
    flags = "--http", 0, *certificates.flags
    with ServerProcess(tmp_path, *flags, token=TOKEN, ca_file=certificates.ca_file) as server:
        server.remote.create(NAME, Plan())
        engines = server.remote.engine_credentials(NAME).token
        password = base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
        for authorization, status in [
            ("", 401),
            ("Basic ???", 401),
            (f"Bearer {engines}", 401),
            (f"Bearer {TOKEN}", 200),
            (f"Basic {password}", 200),
        ]:
            assert get(server, "/metrics", trust, Authorization=authorization)[0] == status
        assert "\x1b" not in server.log
