name: windsolar6
description: "Three thermal units, two wind farms and a solar plant, without losses. wind_solar.py adds their expected costs."
source: >-
  P. P. Biswas, P. N. Suganthan, G. A. J. Amaratunga, Energy Convers. Manag. 148, 2017, 1194-1207.
  Read in the authors' code, github.com/P-N-Suganthan/CODES, 2017-ECM-OPF-WS.zip (pflow.m, case30.m,
  weibullplot.m, lognplot.m, and SHADESF.m for the limits of the renewables, which case30.m gives
  otherwise). The paper solves an AC optimal power flow; here the network is dropped and the demand
  is the sum of its loads, so its costs, which include losses, do not compare. Emission is converted
  from per unit to MW. As in that code, solar output is not capped at p_max; it estimates the solar
  expectations from 8000 unseeded draws in 30 bins, where this system means the exact integrals. The
  wind and solar parameters agree with IEEE_30_WindSolar of the MToP platform, which draws afresh at every evaluation. Variant: the authors'
  2018-Energy-MOEED-WSH.zip has surplus_cost 1.4 and cost_lin 1.7 for wind. shortfall_cost is the
  literature's reserve cost, on E[max(P - available, 0)]; surplus_cost is its penalty cost, on
  E[max(available - P, 0)].
units: {power: MW, cost: $/h, emission: t/h}
demand: 283.4
generators:
  - {name: T1, p_min: 50.0, p_max: 140.0, cost_const: 0.0, cost_lin: 2.0, cost_quad: 0.00375, valve_amp: 18.0, valve_freq: 0.037, em_const: 0.04091, em_lin: -0.0005554, em_quad: 0.00000649, em_exp_amp: 0.0002, em_exp_rate: 0.06667}
  - {name: T2, p_min: 20.0, p_max: 80.0, cost_const: 0.0, cost_lin: 1.75, cost_quad: 0.0175, valve_amp: 16.0, valve_freq: 0.038, em_const: 0.02543, em_lin: -0.0006047, em_quad: 0.000005638, em_exp_amp: 0.0005, em_exp_rate: 0.03333}
  - {name: W5, p_min: 0.0, p_max: 75.0, cost_lin: 1.6}
  - {name: T8, p_min: 10.0, p_max: 35.0, cost_const: 0.0, cost_lin: 3.25, cost_quad: 0.00834, valve_amp: 12.0, valve_freq: 0.045, em_const: 0.05326, em_lin: -0.000355, em_quad: 0.00000338, em_exp_amp: 0.002, em_exp_rate: 0.02}
  - {name: W11, p_min: 0.0, p_max: 60.0, cost_lin: 1.75}
  - {name: S13, p_min: 0.0, p_max: 50.0, cost_lin: 1.6}
