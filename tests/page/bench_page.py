"""The page as a test uses it, without a browser."""

import io

from jinja2 import MemcachedBytecodeCache
from lxml import html
from werkzeug.datastructures import MultiDict

from tests.helpers import NO_MODELS, PLAIN, write
from viscometry.commands import lab_files
from viscometry.page.app import create_app
from viscometry.page.session import LabSession

PORT = 8765
NO_FIGURES = f"{NO_MODELS}[report]\nfigures = false\n"


class _Memory(dict):
    def set(self, key, value, timeout=None):
        self[key] = value


_COMPILED = MemcachedBytecodeCache(_Memory())  # or each test would compile the templates again


class Page:
    """A lab with the plain capillary UB, for which nu = 0.005 t. Its watcher is not started."""

    def __init__(self, lab, files=()):
        self.lab = write(lab, {"lab.toml": NO_FIGURES, "calibration/UB.toml": PLAIN, **dict(files)})
        (lab / "raw_data").mkdir(exist_ok=True)
        self.session = LabSession(lab)
        app = create_app(self.session, PORT)
        app.testing, app.config["SERVER_NAME"] = True, f"127.0.0.1:{PORT}"
        app.jinja_env.bytecode_cache = _COMPILED
        self.client = app.test_client()
        self.token = self.get("/").get_element_by_id("bar").get("data-token")

    def get(self, address, **query):
        response = self.client.get(address, query_string=query or None)
        assert response.status_code == 200, response.text
        return html.fromstring(response.text)

    def post(self, address, fields, upload=None):
        data = MultiDict(fields)
        if upload:
            name, content = upload
            data["file"] = (io.BytesIO(content.encode() if isinstance(content, str) else content), name)
        return self.client.post(address, data=data, headers={"X-Token": self.token})

    def drop(self, name, content, /, **fields):
        return Form(self, "/file", fields, (name, content))

    def open(self, name):
        form = Form(self, "/file", {"in_lab": name}, send=False)
        form.take(self.get("/file", name=name).get_element_by_id("file"))
        return form

    def check(self, name, content):
        return self.post("/api/check", {}, (name, content)).json

    def text(self, name):
        return (self.lab / name).read_text("utf-8-sig")

    def results(self):
        """Of each file, as the stages give them for the whole folder."""
        points = lab_files.whole_lab(self.lab).collation.points
        return {
            file.removeprefix("raw_data/"): [
                (row.instrument, row.T, round(row.nu * 1e6, 9)) for row in rows.itertuples()
            ]
            for file, rows in points.groupby("file")
        }


class Form:
    """Does what the page's script does: sends the form, and takes the controls of the answer into it."""

    def __init__(self, page, address, fields, upload=None, send=True):
        self.page, self.address, self.upload = page, address, upload
        self.fields, self.parts = MultiDict(fields), MultiDict()
        if send:
            self.send()

    def send(self, **button):
        data = MultiDict([*self.parts.items(multi=True)])
        for key, values in MultiDict([*self.fields.items(multi=True), *button.items()]).lists():
            data.setlist(key, values)
        self.response = self.page.post(self.address, data, self.upload)
        self.shown = self.response.text
        if self.response.status_code == 200:
            self.take(html.fragment_fromstring(self.response.text, create_parent="form"))
        return self

    def take(self, form):
        self.html, self.parts = form, MultiDict(html.fromstring(html.tostring(form)).form_values())
        self.shown = " ".join(form.text_content().split())

    def set(self, **fields):
        for key, value in fields.items():
            self.fields.setlist(key, value if isinstance(value, list) else [value])
        return self.send()

    def column(self, heading, meaning="", unit=""):
        at = self.parts.getlist("heading").index(heading)
        self.parts.setlistdefault("meaning")[at], self.parts.setlistdefault("unit")[at] = meaning, unit
        return self.send()

    def buttons(self):
        return self.html.xpath("//button[@name='setting']/text()")

    def press(self, label, typed=""):
        [button] = self.html.xpath("//button[@name='setting'][text()=$label]", label=label)
        return self.send(setting=button.get("value"), **dict.fromkeys(button.xpath("../input/@data-typed"), typed))

    def save(self):
        self.send(action="save")
        assert self.response.status_code == 201, self.shown
        return self

    def refused(self):
        """What saving answers, when it must not save."""
        assert self.send(action="save").response.status_code != 201
        return self.shown

    def cells(self, kind):
        return self.html.xpath(f"//table[@class='sheet']//td[contains(@class, '{kind}')]/span/text()")
