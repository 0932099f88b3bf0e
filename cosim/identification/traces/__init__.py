"""Models of zones from recorded traces: ARX and grey-box RC, validated against persistence."""
