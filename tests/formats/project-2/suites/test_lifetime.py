def test_lifetime(lifetime, case, limits):
    limits.check(lifetime(case))
