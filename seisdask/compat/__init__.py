"""What exists only so that the stores and exports of an earlier release are still recognised."""
