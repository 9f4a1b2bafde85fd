"""The definition of a legal duty and plan, and of what they cost. It shares no code with the kernels."""
