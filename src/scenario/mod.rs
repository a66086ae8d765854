//! Scenario files: from TOML and JMVA to a validated model.
