def test_relaxation(relaxation, case, limits):
    limits.check(relaxation(case), max=0.004)
