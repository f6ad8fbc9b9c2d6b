# A dask cluster with mutual TLS. Push the image, put its name in kustomization.yaml, then:
#
#   deploy/make-certificates.sh tls
#   kubectl create secret generic seisdask-tls --from-file=tls
#   kubectl create secret generic seisdask-storage --from-env-file=aws.env
#   kubectl apply -k deploy/kubernetes
apiVersion: v1
kind: Service
metadata:
  name: seisdask-scheduler
spec:
  selector: {app: seisdask, role: scheduler}
  ports:
    - {name: tls, port: 8786}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: seisdask-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: seisdask, role: scheduler}
  template:
    metadata:
      labels: {app: seisdask, role: scheduler}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: scheduler
          image: seisdask
          args:
            - dask
            - scheduler
            - --protocol=tls
            - --port=8786
            - --dashboard-address=127.0.0.1:8787
            - --tls-ca-file=/tls/ca.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
          ports:
            - {name: tls, containerPort: 8786}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: seisdask-tls}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: seisdask-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: seisdask, role: worker}
  template:
    metadata:
      labels: {app: seisdask, role: worker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: worker
          image: seisdask
          args:
            - dask
            - worker
            - tls://seisdask-scheduler:8786
            - --nthreads=4
            - --memory-limit=8GiB
            - --dashboard-address=127.0.0.1:0
            - --tls-ca-file=/tls/ca.crt
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
          envFrom:
            - secretRef: {name: seisdask-storage}
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {memory: 8Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: seisdask-tls}
