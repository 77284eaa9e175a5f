import pytest

from cgc._diagram.notation.links import EMBEDDED
from cgc_studio._state.comments import with_comments


@pytest.mark.parametrize(
    ("typed", "written", "merged"),
    [
        ("y=2*x # gain", "z = 2*x\n", "z = 2*x  # gain\n"),
        ("y = 2*x  # law", "y = exp(-u^3) + sin(v)\n", "y = exp(-u^3) + sin(v)  # law\n"),
        ("# top\n\nb = a\n# of d\nd = c", "d = c\nb = a\n", "# top\n# of d\nd = c\nb = a\n"),
        ("y = x\n# end", "y = x\nu = y\n", "y = x\nu = y\n# end\n"),
        ("u = y + 1  # gone\nv = y + 1", "v = y + 1\n", "# u = y + 1  # gone\nv = y + 1\n"),
        ('title "No #1"', 'title "No #2"\n', 'title "No #2"\n'),
        (f"table k  {EMBEDDED}", f"table k  {EMBEDDED}\n", f"table k  {EMBEDDED}\n"),
        ("# alone", "", "# alone\n"),
    ],
)
def test_comments_follow_their_lines_and_none_is_dropped(typed, written, merged):
    assert with_comments(written, typed) == merged
    assert with_comments(written, merged) == merged
