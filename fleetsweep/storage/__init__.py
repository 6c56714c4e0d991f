"""Results and checkpoints, in a folder or on S3. Only `s3` touches fsspec."""
