"""Lets `python -m tunerd` stand for `tunerd`."""

from tunerd.ui.cli import main

raise SystemExit(main())
