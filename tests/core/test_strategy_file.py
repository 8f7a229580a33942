import pytest

from otcore import DataError, Strategy
from otcore.desk.workspace import Folder, Workspace
from tests.market.account_cases import check

STRATEGY = Strategy.recommended(assets=["Nestlé", "KO"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_strategy_is_read_in_any_unicode_encoding(encoding):
    assert Strategy.from_toml(STRATEGY.to_toml().replace("\n", "\r\n").encode(encoding)) == STRATEGY


def test_a_code_page_is_refused_with_the_remedy():
    with pytest.raises(DataError, match="save it as UTF-8"):
        Strategy.from_toml(STRATEGY.to_toml().encode("cp1252"))


def test_the_command_reads_what_powershell_wrote():
    check("utf16-toml-a")


def test_a_workspace_opens_after_its_strategy_was_saved_in_utf_16(tmp_path):
    Folder(tmp_path).write(Workspace(strategy=STRATEGY))
    (tmp_path / "strategy.toml").write_bytes(STRATEGY.to_toml().encode("utf-16"))
    assert Folder(tmp_path).read().strategy == STRATEGY
