"""MEP measures, rejection, labels, recruitment curves and thresholds."""
