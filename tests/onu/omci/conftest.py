import pytest
from support.omci_bench import Bench


@pytest.fixture(params=[False, True], ids=["baseline", "extended"])
def bench(request):
    return Bench(extended=request.param)
