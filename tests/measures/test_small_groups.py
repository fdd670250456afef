from tests.measures.rig import Rig, table


def test_a_small_group_is_exact_and_complete_beside_a_huge_one():
    events = [{"k": f"page{n}", "g": "us", "x": 1000} for n in range(2000)]
    events[::400] = ({"k": f"page{n % 2}", "g": "li", "x": n} for n in range(5))
    rig = Rig(3, measure=["sum(x)", "max(x)"], per="g", groups=4, group_counters=8).send(events)
    huge, small = rig.ask()["groups"]
    assert table(small) == [("page0", 6, 4), ("page1", 4, 3)]
    assert small["complete"] and small["all_listed"] and not huge["complete"]
