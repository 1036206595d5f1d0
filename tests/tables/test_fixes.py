"""A printed fix works: each is taken from the message as a user would, and run."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import ahm
from tests.tables.small_program import make_program
from tests.tables.test_reading import workbook

OFFERED = re.compile(
    r"""--(?:sum\b|(?:column|where|sheet|decimal|level|plus-minus) (?:"[^"]*"|'[^']*'|[^\s,;])+)"""
)
MANY = ",".join(["Year", *["N", "SE"] * 7])
DOUBTS = {
    "decimal mark": 'year,estimate\n2013,"1,065"\n',
    "two estimates": "year,count,abundance\n2012,100,120\n",
    "a letter that is also a header": "year,count,abundance,b\n2012,100,120,x\n",
    "seven surveys": f"{MANY}\n2015{',200,10' * 7}\n",
    "misspelt column": "year,estimate,harvst\n2012,100,5\n",
    "spanning heading": "Year,Estimate,Harvest,\n,,Hunt,Trap\n2012,899,128,97\n",
    "regions": "Game unit,year,count\nSt. Joe's $1,2012,50\nB,2012,60\n",
    "a total": "unit,year,count\nA,2012,50\nB,2012,60\nAll units,2012,110\n",
    "plus or minus": "year,estimate\n2015,400 +/-120\n",
    "two levels": "year,estimate,lcl90,ucl95\n2015,400,300,500\n",
    "bounds beside a number": "year,Number seen,lower,upper\n2015,400,300,500\n",
    "two sheets": workbook(
        **{name: [["year", "count"], [2012, 90]] for name in ("Old (2019)", "New")}
    ),
}


def write_counts(folder, content):
    path = folder / "counts.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def follow(run, arguments, tries=3):
    """Run each option that an error offers, and then those of any error that comes next."""
    finished = run(*arguments)
    if finished.code == 0:
        return 0
    offers = [each for each in OFFERED.findall(finished.err) if each not in arguments]
    assert offers and tries, finished.err
    for offer in offers:
        words = shlex.split(offer.removesuffix("."))
        assert run(*arguments, *words).err != finished.err
        follow(run, [*arguments, *words], tries - 1)
    return len(offers)


@pytest.mark.parametrize("doubt", DOUBTS)
@pytest.mark.parametrize("command", [("weights", "--counts"), ("update", "--dry-run")])
def test_every_option_that_an_error_offers_works(run, tmp_path, doubt, command):
    folder, path = make_program(tmp_path / "p"), write_counts(tmp_path, DOUBTS[doubt])
    assert follow(run, [command[0], folder, command[1], path])


@pytest.mark.parametrize("doubt", DOUBTS)
def test_the_key_that_is_offered_for_the_programs_own_counts_works(run, tmp_path, doubt):
    folder = make_program(tmp_path, counts="")
    write_counts(folder, DOUBTS[doubt])
    before = run("weights", folder).err
    with (folder / "program.toml").open("a") as file:
        file.write("[monitoring.table]\n" + re.search("`(.*)` under .monitoring.table", before)[1])
    after = run("weights", folder)
    assert after.code == 0 or (after.err != before and "`" in after.err)


@pytest.mark.parametrize(
    "where, years",
    [("kind!=b", [2010]), ("kind=a", [2010]), ("kind=x", [2012]), ("year>2010", [2011])],
)
def test_a_filter_adds_to_what_the_program_leaves_out(run, tmp_path, where, years):
    table = '[monitoring.table]\nwhere = { "kind!=" = "x" }\n'
    folder = make_program(tmp_path, table, "kind,year,count\na,2010,90\nb,2011,95\nx,2012,99\n")
    found = run("weights", folder, "--where", where, "--format", "json").json
    assert [each["year"] for each in found["years"]] == years


def test_a_filter_does_not_bring_back_a_unit_that_the_program_leaves_out(run, tmp_path):
    rows = [f"{unit},{year},90" for unit in "abx" for year in (2010, 2011, 2012)]
    table, folder = tmp_path / "counts.csv", tmp_path / "p"
    table.write_text("\n".join(["zone,year,count", *rows]))
    run("init", table, folder, "--target", "150:250", "--floor", "50", "--where", "zone!=x")
    words = ["--where", "year>2010", "--set", "sampling.particles=100", "--format", "json"]
    years = run("weights", folder, *words).json["years"]
    assert [(each["year"], *each["units"]) for each in years] == [
        (2011, "a", "b"),
        (2012, "a", "b"),
    ]


def test_a_mistyped_filter_is_offered_the_nearest_header_and_no_key(run, tmp_path):
    folder = make_program(tmp_path, counts="year,estimate,Status\n2012,90,final\n")
    error = run("weights", folder, "--where", "Stat=final").err
    assert "Did you mean 'Status'?" in error and "In the program" not in error


def test_an_offered_column_joins_those_that_the_program_names(run, tmp_path):
    table = '[monitoring.table]\ncolumns = { estimate = "FG" }\nwhere = { unit = "A" }\n'
    folder = make_program(tmp_path / "p", table, "unit,year,FG,harvst\nA,2012,90,5\nB,2012,9,1\n")
    assert follow(run, ["weights", folder, "--where", "year>=2000"])
    other = write_counts(tmp_path, "year,seen,harvest\n2012,90,5\n")
    assert (
        run(
            "weights",
            make_program(tmp_path / "q", table.split("where")[0]),
            "--counts",
            other,
            "--column",
            "estimate=seen",
        ).code
        == 0
    )


def test_harvests_alone_are_sent_to_update_which_joins_them_to_the_counts(run, tmp_path):
    folder = make_program(tmp_path / "p", counts="year,estimate\n2015,400\n2016,430\n2017,420\n")
    take = write_counts(tmp_path, "year,harvest\n2016,40\n2017,45\n")
    assert "`ahm update`" in run("recommend", folder, "--counts", take).err
    assert run("update", folder, take).code == 0
    stored = run("history", folder, "--format", "json").json["observations"]
    found = [(each["estimate"], each["harvest"]) for each in stored]
    assert found == [(400, None), (430, 40), (420, 45)]


def test_a_misspelt_method_in_the_record_is_named_until_it_is_revised(run, tmp_path):
    folder = make_program(tmp_path, counts="year,estimate,method\n2015,400,aerial\n2016,430,\n")
    typed = ["update", folder, "--year", 2017, "--estimate", 420, "--method"]
    assert "'arial', differs from the 'aerial'" in run(*typed, "arial").err
    assert "--revise" in run("recommend", folder).err
    assert "differs" not in run(*typed, "aerial", "--revise").err + run("weights", folder).err


def test_no_message_advises_deleting_a_row():
    advice = re.compile(
        r"\b(delete|remove|drop) (the|this|that|its|a|one) (row|line)|or delete", re.I
    )
    found = [
        f"{path.name}: {node.value}"
        for path in Path(ahm.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and advice.search(str(node.value))
    ]
    assert found == []
