"""From a solved plan to advice: rounding, reasons and options."""
