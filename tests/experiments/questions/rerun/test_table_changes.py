import pytest

from experiments.questions.rerun.table_changes import change

BEFORE = b"role,x\nmain,1.0\nbeside,2.0\n"


@pytest.mark.parametrize(
    ("before", "after", "told"),
    [
        (
            b"x\n1.0\n2.0\n",
            b"x\n1.0\n2.000002\n",
            "other values of x, by up to 1e-06 of the largest",
        ),
        (b"x\n1\n", b"x,y\n1,2\n", "new columns y; the same values"),
        (b"x\n1\n", b"x\n1\n2\n", "2 rows instead of 1"),
        (b"x\na\n", b"y\nb\n", "other values of x"),
        (
            BEFORE,
            BEFORE.replace(b"2.0", b"4.0"),
            "main, the same values; in the rows with role beside, other",
        ),
        (None, BEFORE, "missing from the recorded folder"),
        (b"", BEFORE, "cannot be read"),
        (b"\xff\xfe\x00", BEFORE, "cannot be read"),
    ],
)
def test_a_changed_table_is_described(before, after, told):
    assert told in change(before, after)
