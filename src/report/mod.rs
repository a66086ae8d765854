//! Results as tables, CSV, JSON, SVG and HTML.
