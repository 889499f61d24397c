"""Serves the live view to this computer alone, and keeps Solara off the network."""

import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec

from experiments.inputs.errors import InputError, missing_extra

LOOPBACK = "127.0.0.1"
# Solara reads these when it is first imported.
SOLARA = {
    "SOLARA_APP": "experiments.questions.replay.live.viewer:Page",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",  # it reports its use unless told not to
    "SOLARA_MODE": "production",  # in development, its page calls solara.dev
    "SOLARA_ASSETS_PROXY": "true",  # the browser asks us for the scripts that the extra installed,
    "SOLARA_ASSETS_CDN": "",  # and we have nowhere else to look
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1m",  # or a lost tab's meadow is kept for a day
}


def serve(port: int, ready: Callable[[str], None]) -> None:
    """Until interrupted, which ends the process. `ready` is given the address."""
    if not all(map(find_spec, ("solara", "solara_assets", "uvicorn"))):
        raise missing_extra("`espionage app`", "app")
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot listen on port {port}: {cause}. Choose another --port.") from None
    os.environ.update(SOLARA)
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # only matters in a frame
    import uvicorn
    from solara.server.starlette import app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    # A site elsewhere can point its own name at 127.0.0.1, so check the name too.
    guarded = TrustedHostMiddleware(app, allowed_hosts=[LOOPBACK, "localhost"])
    server = uvicorn.Server(uvicorn.Config(guarded, log_level="warning"))
    # Solara's orderly shutdown can hang while a model plays, and there is nothing to save.
    server.handle_exit = lambda *_: os._exit(0)  # type: ignore[method-assign]
    ready(f"http://{LOOPBACK}:{listener.getsockname()[1]}")
    server.run([listener])
