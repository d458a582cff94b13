"""Uploads blobs side by side: `upload.py <prefix> <count> <bytes each>`."""

import contextlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from azure.core.exceptions import ResourceExistsError
from azure.storage.blob import ContainerClient

prefix, count, content = sys.argv[1], int(sys.argv[2]), os.urandom(int(sys.argv[3]))
container = ContainerClient.from_connection_string(os.environ["AzureWebJobsStorage"], "arrivals")  # noqa: SIM112
with contextlib.suppress(ResourceExistsError):
    container.create_container()
with ThreadPoolExecutor(8) as pool:
    list(pool.map(lambda number: container.upload_blob(f"{prefix}{number}", content), range(count)))
