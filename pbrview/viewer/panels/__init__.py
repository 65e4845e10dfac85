"""The bars, the side panel and the dialogs."""
