"""From trips to the demand model: the paper's section 4."""
