import numpy as np
import scipy.signal

import seisdask


def test_the_ground_truth_describes_the_amplitudes():
    survey = seisdask.synthetic_survey((64, 80, 160), noise=0)
    amplitude = survey.amplitude.values
    envelope = np.abs(scipy.signal.hilbert(amplitude))
    assert envelope[survey.gas].mean() > 2 * envelope[survey.brine].mean()

    step = np.abs(np.diff(amplitude, axis=1))
    broken = survey.fault.values[:, 1:] & survey.fault.values[:, :-1]
    assert step[broken].mean() > 2 * step[~broken].mean()

    _, along, down = np.gradient(amplitude)
    quiet = ~(survey.fault | survey.karst | survey.channel).values
    assert np.corrcoef(along[quiet], -(down * survey.true_inline_dip.values)[quiet])[0, 1] > 0.6

    top = survey.amplitude.sel(time=survey.sand_horizon, method="nearest")
    assert (top < 0).mean() > 0.95
