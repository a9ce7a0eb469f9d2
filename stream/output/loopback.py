"""Tells whether a server's address can be reached only from this machine."""

import ipaddress


def is_loopback(host: str) -> bool:
    """Whether `host` is `localhost`, or an address of the loopback interface."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
