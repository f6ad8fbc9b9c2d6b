"""Who may ask: only the holder of the link, from the viewer's own page."""

import hmac
import re
import secrets
from collections.abc import Iterable

from seisdask.errors import InputError

# With any port, as an SSH tunnel may bring the viewer to another.
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_HOST = re.compile(r"([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?")


def _name_in(host: str) -> str | None:
    match = _HOST.fullmatch(host.lower())
    return match[1] if match else None


class Guard:
    def __init__(self, allowed_hosts: Iterable[str] = ()) -> None:
        self.token = secrets.token_urlsafe(24)
        self._proxies = set()
        for host in allowed_hosts:
            if _name_in(host) is None:
                raise InputError(
                    f"Cannot allow the host {host!r}. Give its name alone, as hub.example.org."
                )
            self._proxies.add(_name_in(host))

    def refusal(self, token: str, host: str, origin: str | None) -> str | None:
        """Why a request with this token and these headers gets no answer, if it does not."""
        if _name_in(host) not in (*_LOOPBACK, *self._proxies):
            return "The viewer does not answer under this name. Behind a proxy, use --allow-host."
        if origin is not None and not self._is_own(origin, host):
            return "The viewer answers only to its own page."
        if not hmac.compare_digest(token.encode(), self.token.encode()):
            return "This link's token is missing or old. Use the link that the viewer printed."
        return None

    def _is_own(self, origin: str, host: str) -> bool:
        """A proxy may have put its own target in Host. Another local port is another site."""
        scheme, _, site = origin.lower().partition("://")
        is_proxy = _name_in(site) in self._proxies.difference(_LOOPBACK)
        return scheme in ("http", "https") and (site == host.lower() or is_proxy)
