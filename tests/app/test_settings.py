import re

from ulamquest.app.problems import STATUS
from ulamquest.app.settings import Settings

from support import ROOT


def test_the_manual_has_every_setting_and_no_other():
    documented = set(re.findall(r"ULAMQUEST_([A-Z_]+)", (ROOT / "docs/deployment.md").read_text()))
    assert documented == {name.upper() for name in Settings.model_fields}


def test_the_manual_has_every_error_code():
    assert [code for code in STATUS if f"`{code}`" not in (ROOT / "docs/interface.md").read_text()] == []
