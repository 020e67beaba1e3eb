"""Files on web servers and in object storage. Its libraries are imported only for a URL."""
