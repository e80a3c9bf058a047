import json


def test_a_valid_model_lists_its_variables(steptune, where):
    result = steptune("check", "m.bug", "-d", "d.R", "-d", "spare=1", *where)
    assert ["y", "observed", "3", "0"] in [line.split() for line in result.stdout.splitlines()]
    assert "nodes, 1 of them sampled" in result.stdout
    assert "spare" in result.stderr


def test_json_is_the_same_alone_and_on_a_service_which_keeps_nothing(steptune, service):
    flags = ("check", "m.bug", "-d", "d.R", "--json")
    before = service.client.get("/v1/models").json()["total"]
    assert json.loads(steptune(*flags).stdout) == json.loads(steptune(*flags, "--server", service.url).stdout)
    assert service.client.get("/v1/models").json()["total"] == before


def test_missing_data_fail_the_check(steptune, where):
    assert "m.bug, line 2" in steptune("check", "m.bug", *where, code=2).stderr


def test_initial_values_are_checked(steptune):
    assert "mu" in steptune("check", "m.bug", "-d", "d.R", "-i", "mu=c(1, 2)", code=2).stderr
