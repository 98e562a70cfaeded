# The default, docs/, holds the pages on the project itself.
destination: .cache/site

template:
  bootstrap: 5

reference:
  - title: Start here
    contents: [spatialroots-package, diagnose_roots, report_methods, fit_robust, placebo_test]
  - title: Glossary
    contents: [spatialroots_glossary]
  - title: Pictures
    contents: [spatialroots_plots]
  - title: Input
    contents: [spatialroots_input, spatialroots_regressions]
  - title: Tests on a weights matrix
    contents:
      - twostep_test
      - root_wald_test
      - lowfreq_test
      - root_interval
      - impulse_test
      - integration_order
      - cointegration_test
      - spurious_check
      - test_methods
  - title: Differences, parts and impulses
    contents: [spatial_diff, root_decompose, spatial_impulse, spatial_variance, lattice_nb]
  - title: Models
    contents:
      - fit_sar
      - fit_sem
      - fit_sarar
      - fit_sadl
      - long_run
      - spatial_effects
      - restriction_test
      - influence.spatialroots_robust
      - fit_methods
      - fit_augment
      - other_packages
      - from_spatialreg
      - event_studies
      - predict.spatialroots_fit
      - predict.spatialroots_robust
  - title: Varying dependence
    contents: [stability_test, fit_varying, fit_zoom, rho_surface]
  - title: Data with coordinates
    contents: [i1_test, half_life, spatial_transform, fit_scpc]
  - title: Panels and grids
    contents: [spatialroots_panels, fit_sdpd, panel_root_test, panel_cointegration_test, fit_unilateral]
  - title: Simulation
    contents: [spatialroots_studies, starts_with("study_"), starts_with("simulate_")]

articles:
  - title: Guides
    navbar: ~
    contents:
      - spurious
      - tests
      - estimation
      - studies
      - applied
      - paper
      - panels
      - cointegration
      - varying
      - coordinates
      - methods
