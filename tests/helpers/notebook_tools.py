"""A private Jupyter for the tests: its own folders, the running interpreter as kernel, and a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

from browser_tools import PATIENCE, chromium

KERNEL = "nestex-tests"

_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "apputils-extension/themes": {"adaptive-theme": True},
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


@contextmanager
def running_notebook(folder, cells, **page_options):
    """Yields a browser's page, on which JupyterLab has run `cells`, and the output area of each by its name."""
    import nbformat

    sources = [nbformat.v4.new_code_cell(code, metadata={"tags": ["raises-exception"]}) for code in cells.values()]
    kernel = {"kernelspec": {"name": KERNEL, "display_name": "Python", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=sources, metadata=kernel), folder / "test.ipynb")
    token = secrets.token_hex()
    with _server(folder, token) as port, chromium() as browser:
        page = browser.new_page(**{"viewport": {"width": 1300, "height": 1000}, **page_options})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(f"http://127.0.0.1:{port}/lab/tree/test.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.connectionStatus === 'connected'"
        )
        page.evaluate("jupyterapp.restored.then(() => { jupyterapp.commands.execute('notebook:run-all-cells') })")
        page.locator(".jp-InputPrompt", has_text=f"[{len(cells)}]").wait_for()
        areas = page.locator(".jp-CodeCell")
        yield page, {name: areas.nth(number).locator(".jp-OutputArea") for number, name in enumerate(cells)}
