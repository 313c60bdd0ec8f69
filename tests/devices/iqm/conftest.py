import pytest


@pytest.fixture(autouse=True)
def the_token_is_stored_nowhere(project, server):
    yield
    files = [path for path in project.folder.rglob("*") if path.is_file() and path.name != "tokens.json"]
    assert not [path for path in files if server.token.encode() in path.read_bytes()]
