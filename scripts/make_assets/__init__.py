"""Makes everything in assets/. Run `python -m scripts.make_assets [NAME...]` from the checkout."""
