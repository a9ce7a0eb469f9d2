"""Downloading one large file over HTTP, going on from where an earlier try stopped."""

import hashlib
import http.client
import logging
import time
import urllib.error
import urllib.request
from importlib.metadata import version
from pathlib import Path

from stream.inputs.fetch.client import PAUSES_S, DownloadFailed

log = logging.getLogger(__name__)

TIMEOUT_S = 330  # Overpass may think for five minutes before it answers
MAX_BYTES = 2 << 30  # four times ETOPO 2022
REPORT_BYTES = 32 << 20
_CHUNK_BYTES = 1 << 16


def download(url: str, folder: Path) -> Path:
    """The whole file at `url`, in `folder`. The caller deletes it.

    Raises `DownloadFailed` after several tries. What has come is then kept for the next call.
    """
    if not url.startswith(("http://", "https://")):
        raise DownloadFailed(f"{url} is not an http or https address")
    part = folder / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.part"
    for pause_s in (*PAUSES_S, None):
        try:
            _continue(url, part)
            part.with_suffix(".tag").unlink()
            return part
        except (OSError, http.client.HTTPException) as error:
            status = error.code if isinstance(error, urllib.error.HTTPError) else None
            if status == 416:  # what is kept is no part of this file
                part.unlink(missing_ok=True)
            elif pause_s is None or status in (400, 401, 403, 404, 410):
                kept = ". Run it again to resume" if part.exists() else ""
                raise DownloadFailed(f"{url}: {error}{kept}") from None
            log.warning("%s: %s. Trying again", url, error)
            time.sleep(pause_s or 0)
    raise DownloadFailed(f"{url} could not be resumed. Run it again")


def _continue(url: str, part: Path) -> None:
    """Appends the rest of the file. It starts afresh unless the server says that it is the same."""
    tag_file = part.with_suffix(".tag")
    tag = tag_file.read_text() if tag_file.exists() and part.exists() else ""
    have = part.stat().st_size if tag else 0
    headers = {"User-Agent": f"shiptwin/{version('shiptwin')}"}
    if have:
        headers |= {"Range": f"bytes={have}-", "If-Range": tag}
    request = urllib.request.Request(url, headers=headers)
    with urllib.request.urlopen(request, timeout=TIMEOUT_S) as response:
        if response.status != 206:
            have = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
            part.unlink(missing_ok=True)
            raise http.client.HTTPException("it answered with another part than was asked for")
        size = None if response.length is None else have + response.length
        with part.open("ab" if have else "wb") as file:
            tag_file.write_text(response.headers["ETag"] or response.headers["Last-Modified"] or "")
            while chunk := response.read(_CHUNK_BYTES):
                have += file.write(chunk)
                if have > MAX_BYTES:
                    part.unlink()
                    raise DownloadFailed(f"{url} is larger than {MAX_BYTES >> 30} GB")
                if have % REPORT_BYTES < len(chunk):
                    log.warning("%d MB%s", have >> 20, f" of {size >> 20}" if size else "")
    if size is not None and have < size:
        raise http.client.HTTPException(f"it stopped after {have:,} of {size:,} bytes")
