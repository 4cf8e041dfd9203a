"""A private Jupyter for the tests: its own folders, the running interpreter as kernel, and a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from browser_tools import PATIENCE, chromium

KERNEL = "nestex-tests"

_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}


def _write_json(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value))


def jupyter_environment(folder):
    """The variables that keep Jupyter inside `folder`, where KERNEL is this interpreter."""
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "Python", "language": "python"}
    _write_json(folder / "data" / "kernels" / KERNEL / "kernel.json", spec)
    names = {"JUPYTER_DATA_DIR": "data", "JUPYTER_CONFIG_DIR": "config", "JUPYTER_RUNTIME_DIR": "runtime"}
    names |= {"JUPYTERLAB_SETTINGS_DIR": "settings", "JUPYTERLAB_WORKSPACES_DIR": "spaces", "IPYTHONDIR": "ipython"}
    return {name: str(folder / part) for name, part in names.items()}


@contextmanager
def _server(folder, token):
    """Yields the port of a JupyterLab that listens on loopback and fetches nothing."""
    for plugin, settings in _SETTINGS.items():
        _write_json(folder / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings", settings)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--ServerApp.jpserver_extensions", "jupyter_lsp=False"]
    environment = {**os.environ, **jupyter_environment(folder), "JUPYTER_TOKEN": token}
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        (details,) = (folder / "runtime").glob("jpserver-*.json")
        yield json.loads(details.read_text())["port"]
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()


class Server(NamedTuple):
    folder: Path
    browser: object
    address: str

    def window(self, name, cells):
        """A laptop's, in which a new notebook of `cells` has been run."""
        page = self.browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE * 1000 / 3)
        page.on("dialog", lambda dialog: dialog.accept())  # leaving a notebook that is not saved
        return Lab(self.folder / f"{name}.ipynb", cells, page, self.address.format(name=name))


class Lab:
    """Indexing by a cell's name gives its output area."""

    def __init__(self, path, cells, page, address):
        import nbformat

        sources = [nbformat.v4.new_code_cell(code, metadata={"tags": ["raises-exception"]}) for code in cells.values()]
        kernel = {"kernelspec": {"name": KERNEL, "display_name": "Python", "language": "python"}}
        self.path, self.folder, self.page, self._address, self._names = path, path.parent, page, address, list(cells)
        nbformat.write(nbformat.v4.new_notebook(cells=sources, metadata=kernel), self.path)
        self.reload()
        self.command("notebook:run-all-cells")
        self.page.locator(".jp-InputPrompt", has_text=f"[{len(cells)}]").wait_for(timeout=PATIENCE * 1000)

    def reload(self):
        self.page.goto(self._address)
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.connectionStatus === 'connected'"
        )
        self.page.evaluate("jupyterapp.restored.then(() => {})")

    def __getitem__(self, name):
        return self.page.locator(".jp-CodeCell").nth(self._names.index(name)).locator(".jp-OutputArea")

    def command(self, name, **arguments):
        self.page.evaluate("(both) => { jupyterapp.commands.execute(...both) }", [name, arguments])

    def notebook(self, expression):
        """Evaluate JavaScript on the notebook's panel, as in `context.save()`."""
        return self.page.evaluate(f"async () => await jupyterapp.shell.currentWidget.{expression}")

    def execute(self, code, wait=True):
        """Run code in the kernel, outside any cell, and fail if it raises."""
        request = f"sessionContext.session.kernel.requestExecute({json.dumps({'code': code})})"
        if not wait:
            return self.notebook(f"{request}.msg.header.msg_id")
        reply = self.notebook(f"{request}.done")["content"]
        assert reply["status"] == "ok", reply

    def theme(self, name):
        self.command("apputils:change-theme", theme=f"JupyterLab {name.title()}")
        self.page.locator(f"body[data-jp-theme-light={str(name == 'light').lower()}]").wait_for(state="attached")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")


@contextmanager
def jupyterlab(folder):
    token = secrets.token_hex()
    with _server(folder, token) as port, chromium() as browser:
        address = f"http://127.0.0.1:{port}/lab/workspaces/{{name}}/tree/{{name}}.ipynb?token={token}"
        yield Server(folder, browser, address)
