# A nightly job on the cluster of cluster.yaml.
apiVersion: v1
kind: ConfigMap
metadata:
  name: seisdask-job
data:
  job.toml: |
    inputs = ["s3://my-bucket/surveys/*.sgy"]
    output = "s3://my-bucket/products/{name}.zarr"
    attributes = ["envelope", "coherence=eigenstructure:window=36"]

    [cluster]
    scheduler = "tls://seisdask-scheduler:8786"
    timeout = 600
    tls_ca_file = "/tls/ca.crt"
    tls_cert = "/tls/tls.crt"
    tls_key = "/tls/tls.key"
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: seisdask-job
spec:
  schedule: "0 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      # Each further try resumes the one before.
      backoffLimit: 2
      template:
        metadata:
          labels: {app: seisdask, role: job}
        spec:
          restartPolicy: Never
          terminationGracePeriodSeconds: 120
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: job
              image: seisdask
              args: [seisdask, run, /job/job.toml]
              envFrom:
                - secretRef: {name: seisdask-storage}
              resources:
                requests: {cpu: 500m, memory: 2Gi}
                limits: {memory: 4Gi}
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
                - {name: tls, mountPath: /tls, readOnly: true}
          volumes:
            - name: job
              configMap: {name: seisdask-job}
            - name: tls
              secret: {secretName: seisdask-tls}
