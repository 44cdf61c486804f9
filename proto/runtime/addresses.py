"""HOST:PORT addresses."""

import ipaddress
import re
import socket

from sketchlda.errors import InputError

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_][A-Za-z0-9_.-]*)):([0-9]{1,5})")


def split_address(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not match or int(match[3]) > 65535:
        raise InputError(f"{address!r} is not an address: write HOST:PORT, like 127.0.0.1:7000")
    return match[1] or match[2], int(match[3])


def with_port(address: str, port: int) -> str:
    return f"{address.rpartition(':')[0]}:{port}"


def require_server_list(addresses: list[str]) -> list[str]:
    for address in addresses:
        split_address(address)
    if not addresses or len(set(addresses)) < len(addresses):
        raise InputError("the list of servers must name at least one server, and each only once")
    return addresses


def is_loopback(address: str) -> bool:
    """Whether only this machine can reach a socket that listens on `address`."""
    host, _ = split_address(address)
    try:
        entries = socket.getaddrinfo(host, None)
    except (OSError, UnicodeError):
        raise InputError(f"the host in {address} is not known: check its spelling") from None
    return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in entries)
