# A Dask scheduler that is already running
_target_: mzd.study.workers.clusters.Remote
address: null
scheduler_file: null
workers: null
wait: 60.0
tls_ca_file: null
tls_cert: null
tls_key: null
