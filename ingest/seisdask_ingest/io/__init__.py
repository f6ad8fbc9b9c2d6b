"""The file layer of both packages: local files and URLs."""
