# A Dask scheduler that is already running
_target_: mzd.study.workers.clusters.Remote
address: null  # The scheduler, such as tls://host:8786
scheduler_file: null  # Or the file from dask scheduler --scheduler-file, which is waited for
workers: null  # Most runs at a time. null: one for each worker thread
wait: 60.0  # Seconds without any worker after which the study stops
tls_ca_file: null  # Certificate of the authority that the cluster trusts
tls_cert: null  # Your certificate
tls_key: null  # Your private key
