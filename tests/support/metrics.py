"""Reading a server's metrics as Prometheus would."""

from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

ANY_PORT = "127.0.0.1:0"


def scrape(server):
    """Each sample's value, by its name followed by its labels' values."""
    url = f"http://{server.wait_for('serving metrics')['address']}/metrics"
    with build_opener(ProxyHandler({})).open(url) as response:
        families = text_string_to_metric_families(response.read().decode())
    return {
        " ".join([sample.name, *sample.labels.values()]): sample.value
        for family in families
        for sample in family.samples
    }
