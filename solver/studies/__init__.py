"""The studies of Deshpande et al., "Beamforming with hybrid reconfigurable parasitic antenna arrays"."""
