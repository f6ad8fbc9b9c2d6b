"""How an attribute is declared, validated and called."""
