from affychem.estimation.arrays.controls import find_controls


def test_both_generations_of_control_names_are_found_and_antisense_ones_are_not():
    names = [
        "AFFX-CreX-5_at",
        "AFFX-BioB-M_at",
        "AFFX-r2-Ec-bioB-3_at",
        "AFFX-BioDn-3_at",
        "AFFX-r2-P1-cre-3_at",
        "AFFX-BioB-3_st",
        "AFFX-DapX-5_at",
        "1000_at",
    ]
    assert list(find_controls(names).items()) == [("bioB", [1, 2]), ("bioD", [3]), ("cre", [0, 4])]
