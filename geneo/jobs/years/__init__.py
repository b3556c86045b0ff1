"""The commands `update`, which maps another year from the last, and `change`, which measures change."""
