from tests.builders import PASSWORD

CHROMIUM_ARGUMENTS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def watch(page):
    """A list that collects the page's script errors and breaches of the content security policy."""
    problems = []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
    return problems


def sign_in(page, user, password=PASSWORD):
    page.goto("/sign-in/")
    page.fill("[name=username]", getattr(user, "username", user))
    page.fill("[name=password]", password)
    page.click("main button.primary")
    page.wait_for_url(lambda url: "/sign-in/" not in url)
