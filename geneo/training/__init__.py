"""From scenes and labels to examples, and through a trainer to a scored model."""
