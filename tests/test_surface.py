from tests.surface import promised, surface


def test_no_public_name_argument_or_flag_has_gone():
    now = surface()
    made_optional = {line.replace("=)", ")") for line in now}
    assert sorted(promised() - now - made_optional) == []


def test_every_public_name_argument_and_flag_is_listed():
    assert sorted(surface() - promised()) == [], (
        "run `python -m tests.surface` if these are meant to be permanent"
    )
