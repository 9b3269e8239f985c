import pickle

from cosim.core.errors import InputError, Problem, suggest


def test_an_input_error_lists_where_and_what_even_from_another_process():
    error = InputError(Problem("is wrong.", ("sites", 2, "bus"), "study.yaml:22"), Problem("Oh."))
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == "study.yaml:22  sites[2].bus: is wrong.\nOh."


def test_a_wrong_name_gets_the_nearest_right_one_or_a_choice():
    assert suggest("mill lane", ["High St", "Mill Ln"]) == 'Did you mean "Mill Ln"?'
    assert suggest("zzz", ["a", "b", "a"]) == "Choose from a, b."
    assert suggest("zzz", map(str, range(99))).endswith("10, 11, ...")
    assert suggest("zzz", []) == "There are none to choose from."
