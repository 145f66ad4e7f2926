"""A work order's round trip, as a maintenance system makes it. It needs only Python's standard library.

    LABCAL_TOKEN=labcal_… python example_client.py http://localhost:8000 000040012345

It registers an invented gauge, opens the order, and waits until the laboratory has issued the certificate.
"""

import json
import os
import sys
import time
import uuid
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

TRIES = 5
POLL_SECONDS = 2
CURSOR = Path("labcal-cursor")

EQUIPMENT = {
    "positions": [{"external_id": "1000-BLR-01", "tag": "PT-901"}],
    "systems": [
        {
            "external_id": "000010000123",
            "position_external_id": "1000-BLR-01",
            "name": "Drum pressure",
            "unit": "kPa",
            "pressure_kind": "gauge",
            "range_low": "0",
            "range_high": "1000",
            "resolution": "1",
            "mpe_percent_span": "0.5",
        }
    ],
    "instruments": [
        {"external_id": "000010000124", "system_external_id": "000010000123", "make": "Alder", "serial": "0042"}
    ],
}


class Labcal:
    def __init__(self, address: str, token: str) -> None:
        self.base, self.token = f"{address.rstrip('/')}/api/v1/", token

    def fetch(self, path: str, body: Any = None, *, again_on: tuple[int, ...] = (429, 502, 503, 504)) -> bytes:
        """GET, or POST if there is a body. Every try carries the same key, so the work is done only once."""
        headers = {"Content-Type": "application/json", "Idempotency-Key": str(uuid.uuid4())}
        request = Request(self.base + path, None if body is None else json.dumps(body).encode(), headers)
        request.add_unredirected_header("Authorization", f"Bearer {self.token}")
        for attempt in range(TRIES):
            try:
                with urlopen(request, timeout=60) as response:
                    return response.read()
            except HTTPError as error:
                cause = f"{error.code} {error.read().decode(errors='replace')}"
                if error.code not in again_on:
                    break
            except OSError as error:
                cause = str(error)
            time.sleep(2**attempt)
        sys.exit(f"{path}: {cause}")

    def call(self, path: str, body: Any = None) -> Any:
        return json.loads(self.fetch(path, body))


def follow_feed(labcal: Labcal, order_id: int) -> None:
    """Book results until this order has one. The cursor is kept after the booking, so a crash loses none."""
    cursor, answered = CURSOR.read_text() if CURSOR.exists() else "0", False
    while True:
        page = labcal.call(f"results/?cursor={cursor}")
        for result in page["results"]:
            book(labcal, result)
            if result["work_order"] == order_id:
                answered = result["kind"] != "withdrawn"
        cursor = page["cursor"]
        CURSOR.write_text(cursor)
        if page["next"] is None:
            if answered:
                return
            time.sleep(POLL_SECONDS)


def book(labcal: Labcal, result: dict[str, Any]) -> None:
    """Where a real client would confirm the order in its own system."""
    certificate, found, left = result["certificate"], result["as_found"] or {}, result["as_left"]
    print(f"order {result['order_number']}: certificate {certificate['number']} {result['kind']}")
    if result["kind"] == "withdrawn":
        return
    print(f"  calibrated on {result['date']} by {', '.join(result['technicians'])}")
    print(f"  as found: {found.get('verdict')}, as left: {left['verdict']}, next due: {result['next_due_date']}")
    if error := left["largest_error"]:
        print(f"  largest error: {error['value']} {error['unit']}")
    pdf = labcal.fetch(f"certificates/{certificate['id']}/pdf/", again_on=(409, 429, 503))  # 409: not made yet
    Path(f"{certificate['number']}.pdf").write_bytes(pdf)


def main(address: str, number: str) -> None:
    labcal = Labcal(address, os.environ["LABCAL_TOKEN"])
    labcal.call("bulk/", EQUIPMENT)
    order = labcal.call("work-orders/upsert/", {"external_id": number, "position_external_id": "1000-BLR-01"})
    print(f"order {order['number']} for {order['tag']} is {order['status']}", flush=True)
    if order["status"] == "open":
        follow_feed(labcal, order["id"])


if __name__ == "__main__":
    if len(sys.argv) != 3 or "LABCAL_TOKEN" not in os.environ:
        sys.exit(__doc__)
    main(*sys.argv[1:])
