# The tests of a release's plugins need those plugins installed, so test_old_plugins.py runs them.
collect_ignore_glob = ["*/vendor"]
