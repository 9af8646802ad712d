"""Software images for upgrade tests, with the names, sizes and version that VOLTHA's system tests expect."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

_VERSION = b"BBSM_IMG_00002"
_FILLER = b"# An emulated ONU checks an image, reads its version, and keeps nothing else of it.\n"
_SIZES = {"software-image.img": 31668, "software-image-small.img": 929}


class Images:
    """Serves the images, and counts the requests, so that a test can tell whether VOLTHA has fetched one twice."""

    def __init__(self) -> None:
        self._requests = 0

    async def image(self, request: Request) -> Response:
        size = _SIZES.get(request.path_params["name"])
        if size is None:
            raise HTTPException(404, f"there is no such image; allowed: {', '.join(_SIZES)}")
        self._requests += 1
        content = _VERSION + _FILLER * (size // len(_FILLER) + 1)
        return Response(content[:size], media_type="application/octet-stream")

    async def count(self, _: Request) -> Response:
        return JSONResponse({"requests": self._requests})
