"""`seisdask view`: a server of slices, and the page in `static/` that colours and draws them.

The requests between the two are private, and may change in any release.
"""
