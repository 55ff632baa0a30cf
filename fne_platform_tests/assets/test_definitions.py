from datetime import date

import dagster as dg
import pytest

from fne_platform.assets.assembly import asset_definitions
from fne_platform.assets.automation import automation
from fne_platform.assets.instance import fail_orphans, mark_as_ours
from fne_platform.pipeline.graph import Graph
from fne_platform_tests.projects import empty_project, put, rais_year, reconfigured


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return empty_project(
        tmp_path_factory.mktemp("definitions"), 'states = ["CE"]\nfirst_year = 2020\n'
    )


@pytest.fixture(scope="module")
def assets(project):
    definitions = dg.Definitions.merge(asset_definitions(Graph(project)), automation(project.root))
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def test_every_asset_has_a_description_and_columns(assets):
    for node in assets.asset_nodes:
        assert node.description, node.key
        assert node.metadata["dagster/column_schema"], node.key


def test_lineage_runs_from_the_inbox_through_every_asset_to_the_report(assets):
    everything = assets.get_all_asset_keys()

    assert (
        dg.AssetSelection.assets("report").upstream().resolve(assets)
        >= assets.materializable_asset_keys
    )
    assert {key.path[0] for key in everything if not assets.get(key).parent_keys} == {"inbox"}


@pytest.mark.parametrize("source", ["contracts", "rais", "municipal"])
def test_partitions_are_year_by_state_with_one_key_for_other_states(assets, source):
    keys = assets.get(dg.AssetKey(["raw", source])).partitions_def.get_partition_keys()

    years = range(2020, date.today().year + 1)
    assert set(keys) == {f"{state}|{year}" for state in ("CE", "other") for year in years}


def test_every_table_shows_its_schema_as_a_check(assets):
    checked = {key.asset_key for key in assets.asset_check_keys if key.name == "schema"}

    unchecked = {key.path[0] for key in assets.materializable_asset_keys - checked}
    assert unchecked == {"staging", "snapshot", "report"}


def test_a_setting_changes_only_the_recipes_that_depend_on_it(project):
    before = Graph(project).nodes
    after = Graph(reconfigured(project, append="[efficacy]\nlast_year = 2017\n")).nodes

    changed = {key for key in before if before[key].recipe != after[key].recipe}
    assert "efficacy/cs" in changed
    assert not {key for key in changed if key.startswith(("core/", "effectiveness/"))}


def test_the_sensor_asks_once_for_a_batch_of_files_that_have_stopped_growing(project):
    sensor = automation(project.root).sensors[0]
    context = dg.build_sensor_context(instance=dg.DagsterInstance.ephemeral())

    def requests():
        return isinstance(sensor(context), dg.RunRequest)

    put(project, "rais/2020.csv", rais_year(2020).head(10))
    assert not requests()
    put(project, "rais/2020.csv", rais_year(2020))
    second = put(project, "rais/2021.csv", rais_year(2021))
    assert [requests() for _ in range(3)] == [False, True, False]
    second.unlink()
    assert [requests() for _ in range(3)] == [False, True, False]


def test_only_runs_whose_process_is_gone_are_failed():
    instance = dg.DagsterInstance.ephemeral()
    started = dg.DagsterRunStatus.STARTED
    alive = instance.add_run(dg.DagsterRun("refresh", status=started))
    mark_as_ours(instance, alive.run_id)
    dead = instance.add_run(dg.DagsterRun("refresh", status=started, tags={".fne/process": "1 0"}))

    fail_orphans(instance)

    assert instance.get_run_by_id(alive.run_id).status == started
    assert instance.get_run_by_id(dead.run_id).is_failure
