"""The WKB theory: the instanton, its action, and how that depends on the landscape."""
