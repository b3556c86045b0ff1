"""Reads STAC documents from a file or a URL. One item of a collection is named as COLLECTION#ID."""

import functools
import json
import os
import re
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

from geneo import limits
from geneo.errors import GeneoError, excerpt, suggest
from geneo.options.sources import Source, as_source, is_url
from geneo.raster.gdal import HTTP_PAUSE, HTTP_RETRIES, HTTP_SILENCE
from geneo.text.decode import read_text

Item = dict[str, Any]
_SNIFFED_BYTES = 4096
_STAC_KEY = re.compile(rb'"(stac_version|assets|stac_extensions|features)"')
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)  # HTTP errors that are worth a retry
_REMOTE_SCHEMES = ("http", "https", "s3", "gs", "az")


def _split(source: Source) -> tuple[Source, str | None]:
    """Split COLLECTION#ID into the document and the item's id, which is None if the source names no item."""
    document, mark, item_id = str(source).rpartition("#")
    if not mark or os.path.exists(source):
        return source, None
    return as_source(document), item_id


def is_stac(source: Source) -> bool:
    """Whether a source looks like a STAC document, by its URL or by the first bytes of its file."""
    document, _ = _split(source)
    if is_url(str(document)):
        return document.suffix.lower() in (".json", ".geojson", "") or "/items" in urlsplit(str(document)).path
    if not isinstance(document, Path) or not document.is_file() or document.suffix.lower() in (".tif", ".jp2"):
        return False
    with open(document, "rb") as file:
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"{", b"[")) and (document.suffix.lower() == ".json" or bool(_STAC_KEY.search(start)))


def _download(url: str) -> bytes:
    import http.client  # slow to import
    import urllib.error
    import urllib.request

    for attempt in range(HTTP_RETRIES + 1):
        time.sleep(HTTP_PAUSE * attempt)
        try:
            with urllib.request.urlopen(url, timeout=HTTP_SILENCE) as reply:
                data: bytes = reply.read(limits.CSV_BYTES)
                if not reply.length:
                    return data
                cause = "its reply was cut off"
        except urllib.error.HTTPError as error:
            cause = f"HTTP {error.code} {error.reason}"
            if error.code not in _TRANSIENT_STATUSES:
                break
        except (OSError, http.client.HTTPException, ValueError) as error:
            cause = excerpt(str(getattr(error, "reason", error)), 100)
    raise GeneoError(f"{url}: could not be fetched ({cause}); check the address, your access and the network")


def _parse_items(document: Source, content: str | bytes) -> list[Item]:
    try:
        parsed = json.loads(content)
    except (ValueError, RecursionError):
        raise GeneoError(f"{document}: is not whole JSON, as a STAC item is; save it again") from None
    if isinstance(parsed, dict):
        parsed = parsed.get("features", [parsed])
    if not isinstance(parsed, list) or not all(map(_is_item, parsed)):
        raise GeneoError(f"{document}: is not a STAC item or item collection; save one with stac-client search")
    if not parsed:
        raise GeneoError(f"{document}: has no items; widen the search")
    return parsed


def _is_item(value: object) -> bool:
    if not isinstance(value, dict) or not isinstance(value.get("id"), str):
        return False
    return isinstance(value.get("assets"), dict) and isinstance(value.get("properties"), dict)


@functools.lru_cache(maxsize=1)
def _items_on_disk(path: Path, changed_at: int) -> list[Item]:
    """The items of a local document. They are cached, since each scene of a large collection asks for them."""
    return _parse_items(path, read_text(path, limits.CSV_BYTES))


def _items(document: Source) -> list[Item]:
    if isinstance(document, Path):
        return _items_on_disk(document.absolute(), document.stat().st_ctime_ns)
    return _parse_items(document, _download(str(document)))


def item_sources(source: Source) -> list[Source]:
    """A COLLECTION#ID source for each item of a document, or just the source if it names one item."""
    document, item_id = _split(source)
    if item_id is not None:
        return [source]
    ids = dict.fromkeys(item["id"] for item in _items(document))
    return [as_source(f"{document}#{each}") for each in ids]


def item_name(source: Source) -> str | None:
    """The id in COLLECTION#ID, made safe for a file name. None if the source names no item."""
    _, item_id = _split(source)
    return re.sub(r"[^\w.-]", "_", item_id) if item_id else None


def read_item(source: Source) -> tuple[Item, Source]:
    """Read one item, and return it with the document that its relative addresses start from."""
    document, item_id = _split(source)
    by_id = {item["id"]: item for item in _items(document)}
    if item_id is None and len(by_id) > 1:
        raise GeneoError(
            f"{document}: holds {len(by_id)} items; give it to composite or apply --each, train on it with --every, "
            f"or name one as {document}#{next(iter(by_id))}"
        )
    if item_id is not None and item_id not in by_id:
        raise GeneoError(f"{document}: has no item '{item_id}'; {suggest(item_id, by_id)}")
    return by_id[item_id or next(iter(by_id))], document


def read_items(source: Source) -> tuple[dict[Source, Item], Source]:
    """Read every item that a source stands for, each under a source of its own, and return them with their document."""
    document, item_id = _split(source)
    items = _items(document) if item_id is None else [read_item(source)[0]]
    if len(items) == 1:
        return {source: items[0]}, document
    return {as_source(f"{document}#{item['id']}"): item for item in items}, document


def asset_location(href: str, document: Source) -> str:
    """The path or URL at which GDAL finds an asset. An item from the network may not point at local files."""
    if isinstance(document, Path):
        if urlsplit(href).scheme in _REMOTE_SCHEMES or href.startswith("/vsi"):
            return href
        return str(document.parent / (unquote(urlsplit(href).path) if href.startswith("file:") else href))
    location = urljoin(str(document), href)
    if urlsplit(location).scheme not in _REMOTE_SCHEMES:
        raise GeneoError(f"{document}: its asset '{excerpt(href)}' is not on the network; save the item and check it")
    return location
