import re
from io import BytesIO
from typing import IO, Any, cast

from django.contrib.auth.models import User
from django.http import FileResponse, HttpRequest

from common.files.models import Download


def safe_name(name: str) -> str:
    """Users' text in a file name: no folder, control character or quote, and no leading dot or sign."""
    return re.sub(r"[^\w.-]+", "_", name)[-150:].lstrip("._-") or "file"


def send(request: HttpRequest, name: str, content: bytes | IO[Any], subject: str) -> FileResponse:
    """Answer with a private file, and log who took it. The caller has checked the permission."""
    name = safe_name(name)
    Download.objects.create(user=cast(User, request.user), name=name, subject=subject[:300])
    return FileResponse(BytesIO(content) if isinstance(content, bytes) else content, as_attachment=True, filename=name)
