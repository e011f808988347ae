"""The one way to start HiGHS."""

import highspy


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """The first model run in a process fixes its number of threads; one that asks for another is never solved."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options, "threads": 1}.items():
        highs.setOptionValue(name, value)
    return highs
