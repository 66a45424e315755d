from eigenkit.testing import parametrize_with_checks


@parametrize_with_checks("projections")
def test_contract(backend, check):
    check(backend)
