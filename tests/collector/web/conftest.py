from contextlib import ExitStack

import pytest

from support.web import Site


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:
        yield lambda *profile, **options: stack.enter_context(Site(tmp_path, *profile, **options))


def _shared(profile):
    """For tests that take no lease and change no map."""

    @pytest.fixture(scope="session")
    def fixture(tmp_path_factory):
        with Site(tmp_path_factory.mktemp(profile), profile) as site:
            yield site

    return fixture


paper, us, eu = _shared("paper"), _shared("us"), _shared("eu")
