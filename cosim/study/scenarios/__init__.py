"""Studies with a `[scenarios]` table: policies designed on some scenarios, and tried on others."""
