"""The most memory that `labcal serve` holds, with its worker, while the demonstration is used."""

import html
import json
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from web_stage import Client, Stage, inside

from tests.budgets.gum.builders import document, normal, rectangular
from tests.processes import Installation, wait_until

OF_A_KIND, MOST_PAGES = 3, 500
INPUTS = {"V": normal(5, 0.01, "V"), "I": rectangular(50, 0.1, "mA")}
BUDGET = document("V / I", INPUTS, "ohm", coverage={"method": "monte_carlo", "trials": 1_000_000})


def memory(stage: Stage) -> dict[str, float]:
    installation = stage.on_one_machine()
    installation.labcal("demo")
    credentials = inside(installation, "web_seed.credentials")
    status = Path(f"/proc/{installation.serve().child.pid}/status")

    def peak(after: str) -> float:
        megabytes = int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e6
        print(f"{megabytes:4.0f} MB after {after}", flush=True)
        return megabytes

    api = Client(installation, credentials["api"]["manager"])
    api.get("/healthz")
    peak("starting")
    browsers = [credentials["pages"][name] for name in ("technician", "manager", "auditor")]
    with ThreadPoolExecutor(len(browsers)) as threads:
        visited = sum(threads.map(lambda headers: _browse(installation, headers), browsers))
    peak(f"three users at once opened {visited} pages, exports and PDFs")

    inside(installation, "web_seed.leave_work")
    wait_until(lambda: _idle(api), "the worker")
    peak("the worker computed and signed certificates")
    for kind in ("evaluate", "pdf", "xlsx"):
        wait_until(lambda kind=kind: api.post(f"/api/v1/budgets/{kind}/", BUDGET) and _idle(api), "the budget")
    api.get("/api/v1/schema/")
    return {"memory_mb": round(peak("a budget with 10⁶ trials, its reports, and the API's schema"))}


def _idle(api: Client) -> bool:
    states = {job["state"] for job in json.loads(api.get("/api/v1/jobs/?ordering=-id").body)["results"]}
    return states == {"done"}


def _browse(installation: Installation, headers: dict[str, str]) -> int:
    """Follow the links from the home page, a few of each kind."""
    client, addresses, kinds = Client(installation, headers), ["/"], Counter[str]()
    for address in addresses:
        answer = client.send(address)
        if answer.status >= 500:
            raise RuntimeError(f"{address} answered {answer.status}")
        for link in map(html.unescape, re.findall(r'href="(/[^/"#][^"#]*)', answer.body.decode(errors="replace"))):
            kind = re.sub(r"\d+|(?<=\?)(?!.*export=).*|(?<=\?).*(?=export=)", "", link)
            if link not in addresses and kinds[kind] < OF_A_KIND and len(addresses) < MOST_PAGES:
                kinds[kind] += 1
                addresses.append(link)
    return len(addresses)
