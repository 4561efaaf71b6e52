from tvws_shared.channels import number_ranges


def test_runs_of_channels_are_shortened():
    assert number_ranges([23, 14, 15, 16, 22, 30]) == "14-16, 22, 23, 30"
    assert number_ranges([]) == ""
