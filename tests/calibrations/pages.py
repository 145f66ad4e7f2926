"""Reading a page as its user would."""

from lxml import html


def document(response):
    return html.fromstring(response.text)


def text(response):
    return " ".join(document(response).text_content().split())


def as_shown(response, form_id):
    """What a browser would send for the form, untouched."""
    sent = {}
    for name, value in document(response).get_element_by_id(form_id).form_values():
        sent.setdefault(name, []).append(value)
    return sent
