"""The strings of an open unison, told apart with no mute.

At rest, `strings` gives them from one strike, and `whole` does that live. `outline` takes a first
look, and `baseband` cuts out the partials. `search` then tries lines in `roles` (string, false beat
or stray), each time moving them by `fit` to their best `likelihood`.

While one string turns, `follower` gives its pitch: by `apart` as it is let down, and from then on
by `match`, with the `templates` that were taken while it stood clear of the others.
"""
