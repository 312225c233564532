import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from groundstation.piccolo.rules import command_schemas


def help_of(*arguments):
    result = CliRunner().invoke(main, [*arguments, "--help"], terminal_width=80)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


@pytest.mark.parametrize("group", [(), ("plan",), ("params",)])
def test_no_summary_is_cut_off(group):
    _, found, summaries = help_of(*group).partition("Commands:")
    assert found and "..." not in summaries


def test_send_lists_every_type_and_each_types_fields():
    listing = help_of("send").split()
    for name, schema in command_schemas().items():
        assert name in listing
        words = help_of("send", "1234", name).split()
        for form in schema.get("anyOf", [schema]):
            assert set(form["required"]) - {"type"} <= set(words), name


def test_a_field_is_shown_with_its_unit_and_a_hazard_is_named():
    text = help_of("send", "1234", "altimeter_setting")
    assert "pressure_pa" in text and "in Pa" in text
    assert "needs --confirm" in text and "To ask the aircraft: Give no fields" in text


@pytest.mark.parametrize("command", ["demo", "replay"])
def test_the_apis_address_has_one_flag_and_an_alias(command):
    assert "--api, --listen HOST:PORT" in help_of(command)
