"""Text -> a frozen, validated Spec."""
