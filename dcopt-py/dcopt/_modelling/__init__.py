"""The modelling language. It only records operations; the core gives them meaning."""
