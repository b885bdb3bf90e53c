import pytest
from threadpoolctl import threadpool_limits

from instances import generate_instances
from tests.support import price_frame


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """On small matrices, the threads of parallel test processes only wait for each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def prices(tmp_path_factory):
    path = tmp_path_factory.mktemp("prices") / "prices.csv"
    price_frame().to_csv(path)
    return path


@pytest.fixture
def small(prices):
    """Options for six windows of eight stocks, each solved in milliseconds."""
    return {"prices": prices, "k": 3, "in_sample": 20, "step": 10, "jobs": 1, "report": False}


@pytest.fixture(scope="session")
def hard(tmp_path_factory):
    """Four full-size models that no solver finishes within a test."""
    folder = tmp_path_factory.mktemp("hard")
    generate_instances(folder, format="mps", k=12, windows="0-3", band="none")
    return folder
