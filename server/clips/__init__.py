"""The EEG that is kept with each seizure alarm."""
