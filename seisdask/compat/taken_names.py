"""The names that release 1.1.0 refused for a user's attribute. Never add to them."""

_NAMES = """
aberrancy aberrancy_azimuth agc along_horizon along_polyline amplitude amplitude_spectrum
apparent_polarity around_horizon at_wells attenuation_gradient azimuth bandpass between_horizons
calc cepstral_slope cepstrum_contrast cepstrum_high cepstrum_low chaos check_halo cosine_phase
cross_correlation crossline_dip curvature curvedness dip dip_angle dip_spread dominant_frequency
eigenstructure emd emd_tke_cepstrum energy_ratio envelope envelope_derivative explore fault_dip
fault_likelihood fault_score fault_strike fault_thinned faults flatten frequency_shadow glcm
glcm_contrast glcm_correlation glcm_dissimilarity glcm_energy glcm_entropy glcm_homogeneity
glcm_mean glcm_variance inline_dip instantaneous_bandwidth instantaneous_frequency
instantaneous_phase instantaneous_q k1 k2 k_gaussian k_mean k_negative k_positive map_overlap
mean_azimuth mean_dip pc_corner pc_edge pc_orientation peak_frequency phase_congruency
phase_rotation plot plot_dip_azimuth plot_rgb plot_spectrum plot_time_frequency quadrature
relative_impedance response_frequency response_phase rms semblance shape_index sobel
spectral_decomposition stratal_slices structural_smoothing surface_curvature surface_dip
surface_voting sweetness teager_kaiser tecva tensor_coherence thin_bed tkv to_csv to_grid vmd
weighted_frequency wigner_radon_spectrum
"""
TAKEN = frozenset(_NAMES.split())
