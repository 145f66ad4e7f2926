from playwright.sync_api import expect

from instruments.models import System
from labcal.imports import services
from tests.browser.driving import sign_in

REGISTER = """Inventario de equipos (invented)

TAG;Descripción;Marca;Modelo;Placa;Rango;Resolución;Exactitud;Próxima calibración
PI-101;Manómetro de vapor;Alder;G100;00123;0-10 bar;0,1;±0,25 % FE;03/04/2030
TI-102;Termómetro de caldera;Alder;T20;A-2;-50…150 ºC;0,1;±0,5 ºC;05/06/2030
"""


def test_a_large_spanish_register_goes_from_upload_to_the_registry(page, technician, monkeypatch):
    monkeypatch.setattr(services, "LARGE", 10)
    sign_in(page, technician)
    page.goto("/imports/new/")
    page.set_input_files(
        "[name=upload]", {"name": "equipos.csv", "mimeType": "text/csv", "buffer": REGISTER.encode("cp1252")}
    )
    page.fill("[name=customer_name]", "Planta Sur")
    page.get_by_role("button", name="Preview").click()

    page.get_by_label("2030-04-03").check()
    page.get_by_label("E Placa").select_option("serial")
    page.get_by_role("button", name="Preview again").first.click()
    expect(page.get_by_role("cell", name="-50 … 150 °C")).to_be_visible(timeout=30_000)
    page.get_by_role("button", name="Import it").click()

    expect(page.get_by_text("What was imported")).to_be_visible(timeout=30_000)
    gauge = System.objects.get(tag="PI-101")
    assert (gauge.customer.name, str(gauge.due_date), gauge.elements.get().serial) == (
        "Planta Sur",
        "2030-04-03",
        "00123",
    )
