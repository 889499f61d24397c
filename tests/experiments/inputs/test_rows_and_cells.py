"""No row is lost in silence, and no cell is read under another's heading."""

import pytest

from experiments import InputError

HARES = [(0, 100), (7, 150), (14, 220)]


@pytest.mark.parametrize(
    ("file", "hares", "notice"),
    [
        ("trap-labels.csv", [*HARES, (21, 330), (28, 480)], "ignored: trap"),
        ("r-row-names.txt", [(0, 30), (5, 47.2), (10, 70.2)], "R's row name"),
        ("trap,day,hare|A,0,100|#2b,7,150|C,14,220", HARES, "the row is read: line 3"),
        ("trap day hare|#1 0 100|#2b 7 150|#3 14 220", HARES, "ignored: trap"),
        ("site,day,hare|a,0,100|#a,3,9|a,7,150|a,14,220", HARES, "as remarks: line 3"),
        ("site,day,hare|#old,3,9|a,0,100|a,7,150|a,14,220", HARES, "as remarks: line 2"),
        ("day,hare,temp|1,30,9,|2,47,8,", [(1, 30), (2, 47)], "as the header: lines 2 to 3"),
        ("day,hare,effort|0,30,120|7,47,", [(0, 30), (7, 47)], "ignored: effort"),
        ("day hare|0 100|# 3 9|7 150|% 9 9|14 220", HARES, "as remarks: lines 3, 5"),
        ("-7,60|day,hare|0,100|7,150|14,220", HARES, "above the header: line 1"),
        ("day,temp|0,11|day,hare|0,100|7,150|14,220", HARES, "above the header: line 2"),
        ("# SITE,day,hare||1,0,100|1,7,150|1,14,220", HARES, "ignored: # SITE"),
        ("day,hare|0,100|7,150|14,220|Total,470|Mean,157", HARES, "rows above: lines 5 to 6"),
        ("day,hare|0,100|7,150|14,220|Counted in 2020", HARES, "as remarks: line 5"),
        ("day,hare|0,100|3,|7,150|14,220", HARES, "for want of a count: line 3"),
        ("day,hare,lynx|0,100,-|7,150,4|14,220,-", HARES, "not counted: lines 2, 4"),
        (
            'day,hare,n|0,100,"|3,9,"|7,150,|14,220,',
            HARES,
            "quoted cell, or outside the table: line 3",
        ),
        ("day,hare,notes|0,100|7,150,rain|14,220", HARES, "as the header: lines 2, 4"),
        ("day,hare,temp|0,100,9,|7,150,8,|14,220,7,", HARES, "as the header: lines 2 to 4"),
        ("day,hare,area|0,100,|7,150,100|14,220,100", HARES, "ignored: area"),
        ("day,species,n,by|0,hare,100,A|7,hare,150,A|9,NA,5,A|14,hare,220,A", HARES, "line 4"),
        ("day,species,n,by|0,hare,100,A|7,hare,150,A|14,hare,220,A", HARES, "ignored: by"),
        ("day,hare,,day,lynx|0,100,,0,4|7,150,,7,5|14,220,,14,6", HARES, "read from day"),
        ("day\thare|0\t30|7\t47.213", [(0, 30), (7, 47.213)], "'47.213' is taken as a decimal"),
        ("day\thare\ttemp|0\t600\t9.5|7\t1.200\t8", [(0, 600), (7, 1.2)], "ignored: temp"),
    ],
)
def test_what_is_left_out_is_named(census, file, hares, notice):
    counts, notices = census(file)
    assert counts["hare"] == hares
    assert notice in notices


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("two-headers.csv", "line 6 begins a second table"),
        ("day,hare,lynx|0,9,4||day,hare|7,15", "line 4 begins a second table"),
        ("day,hare|0,9|# day,lynx|7,15", "line 3 begins a second table"),
        ("day,hare,,day,lynx|0,9,,0,4|7,15,,8,5", "column 4 begins a second table"),
        ("day,hare,,week,lynx|0,9,,0,4|8,15,,1,5", "column 4 begins a second table"),
        ("blank-cell.txt", "line 3 has 3 cells, and the header has 4"),
        ("day hare temp notes|0 9 11 dry|7 12 light rain", "line 3 seems to lack a number"),
        ("day,hare,lynx,temp|0,9,4,11|7,5,12", "line 3 has 3 cells"),
        ("day air temp hare voles|0 11 9 4|7 12 15 3", "line 2 has 4 cells"),
        ("day,hare,lynx,notes|0,9,4,|7,5,", "line 3 has 3 cells"),
        ("day\thare\tlynx|\t9\t4|7\t15\t6", "line 2 has values but no time"),
        ("thousands.csv", "line 4, column hare: '1,200'"),
        ("day,hare|0,600|7,1,200", "line 3, column hare: '1,200'"),
        ("day,hare|1,1,200|2,2,540|3,3,100", "line 2, column hare: '1,200'"),
        ("day,hare,lynx|0,600,4|7,1,200,", "line 3, column hare: '1,200'"),
        ("day,hare,observer|0,600,Ann|7,1,200", "line 3, column hare: '1,200'"),
        ("day,hare,observer|0,1,100,|7,1,200,", "line 2, column hare: '1,100'"),
        ("day hare notes|0 600 dry|7 1 200", "line 3, column hare: '1 200'"),
        ("day,hare,notes|0,30,5,|7,47,2,", "'5' may have slid to notes"),
        ("day,hare|1,30,5|2,47,2|3,70,2", "one cell more than the header"),
        ("day\thare|0\t100\t5|7\t150\t6", "'5', in a column without a name"),
        ("thousands-points.tsv", "line 4, column hare: '1.200' could be a decimal or thousands"),
        ("day hare|0 950|7 1.234", "'1.234' could be a decimal or thousands"),
        ("day\thare|0\t1.200|7\t1.540", "'1.200' could be a decimal or thousands"),
        ("day\thare\ttemp|0\t1.234\t9,5", "'1.234' could be a decimal or thousands"),
    ],
)
def test_what_may_have_slid_is_refused(census, file, cause):
    with pytest.raises(InputError) as refusal:
        census(file)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("day,hare,temp|0,850,20|1,1,200|2,1,900", "'1,200' could be one number"),
        ("time,hare|0,1|5,2||Lynx|0,20|5,30", "line 5 seems to begin a second table"),
        (",Tag,hare|0,0,10|1,3,12|2,7,14|3,14,20", "--column time=Tag"),
        ("month,hare|201911,1|201912,2|202001,3", "a year and a month"),
    ],
)
def test_what_would_be_read_into_the_wrong_place_is_refused(census, file, cause):
    with pytest.raises(InputError, match=cause):
        census(file)


def test_a_runs_parameter_is_no_count_of_its_agents(census):
    rows = "RunId,Step,n,AgentID,species|0,0,2,1,hare|0,0,2,2,hare|0,0,2,3,lynx|0,1,2,3,lynx"
    assert census(rows)[0] == {"hare": [(0, 2), (1, 0)], "lynx": [(0, 1), (1, 1)]}


@pytest.mark.parametrize(
    "file", ["hour,hare|0,1|12,2|24,3|12,4|24,5", "yr,month,hare|19,1,1|19,7,2|20,1,3|20,7,4"]
)
def test_a_round_that_might_be_replicates_gets_a_notice(census, file):
    assert "goes back on" in census(file)[1]
